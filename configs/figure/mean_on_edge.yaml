title: "The mean on the prior's edge"
setting: "N((10, ..., 10), I), d = 50, R = 10√d, ρ = 0.5"
caption: >
  Figure 3 with the true mean as far from the prior's centre as the prior allows. The authors ran this
  experiment but did not print it.
section: further
runs:
  main:
    data: edge
    methods: [non_private, naive, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4]
    grid: {n: "lin(1000, 10000, 12)", d: 50}
panels:
  - {title: "All methods, up to 1.5", ymax: 1.5}
  - {title: "The best", series: [non_private, symq, coinpress_t2]}
  - {title: "Excess error", y: excess, series: [naive, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4]}
published:
  - run: main
    files: "synthetic_mean/{}-5.txt"
    x: n
    x_file: counters
    series: {nonpr: non_private, naive: naive, kv: karwa_vadhan, t1: coinpress_t1, t2: coinpress_t2, t3: coinpress_t3, t4: coinpress_t4, dfmbg: symq}
