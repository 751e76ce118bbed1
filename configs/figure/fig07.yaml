title: "Figure 7. Mean error against the privacy budget"
setting: "N(0, I), d = 50, n = 2000, R = 10√d"
caption: >
  The coordinatewise baselines, as published, break down at small budgets.
runs:
  main:
    methods: [non_private, naive, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4]
    grid: {n: 2000, d: 50, rho: "geo(0.005, 0.5, 10)"}
panels:
  - {title: "All budgets, up to 3", x: rho, ymax: 3}
  - {title: "The five smallest budgets", x: rho, last: 5, xscale: log}
  - {title: "The five largest budgets", x: rho, first: 5, xscale: log}
published:
  - run: main
    files: "synthetic_mean/{}-6.txt"
    x: rho
    x_file: counters
    series: {nonpr: non_private, naive: naive, kv: karwa_vadhan, t1: coinpress_t1, t2: coinpress_t2, t3: coinpress_t3, t4: coinpress_t4, dfmbg: symq}
