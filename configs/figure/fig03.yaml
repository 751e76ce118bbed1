title: "Figure 3. Mean error against sample size"
setting: "N(0, I), d = 50, R = 10√d, ρ = 0.5"
caption: >
  CoinPress against the baselines as published. The curves for t = 2, 3 and 4 nearly coincide.
runs:
  main:
    methods: [non_private, naive, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4]
    grid: {n: "lin(1000, 10000, 12)", d: 50}
panels:
  - {title: "All methods, up to 1.5", ymax: 1.5}
  - {title: "The best", series: [non_private, symq, coinpress_t2]}
  - {title: "Excess error", y: excess, series: [naive, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4]}
published:
  - run: main
    files: "synthetic_mean/{}-1.txt"
    x: n
    x_file: counters
    series: {nonpr: non_private, naive: naive, kv: karwa_vadhan, t1: coinpress_t1, t2: coinpress_t2, t3: coinpress_t3, t4: coinpress_t4, dfmbg: symq}
