title: "The baselines as published (solid) and with fair accounting (dotted)"
setting: "mean of N(0, I); d = 50, R = 10√d and ρ = 0.5 unless varied"
caption: >
  Each fair form has the same guarantee as the published one. The naive method takes Gaussian noise,
  Karwa-Vadhan scales its noise to the range that it clamps to, and SYMQ is charged the tight zCDP cost of the
  exponential mechanism (Cesar and Rogers 2021).
section: findings
runs:
  n:
    methods: [non_private, naive, naive_fair, karwa_vadhan, karwa_vadhan_fair, symq, symq_fair, coinpress_t1, coinpress_t2]
    grid: {n: "lin(1000, 10000, 12)", d: 50}
  R:
    methods: [non_private, naive, naive_fair, karwa_vadhan, karwa_vadhan_fair, symq, symq_fair, coinpress_t2, coinpress_t10]
    grid: {n: 1000, d: 50, looseness: "lin(1, 10000, 10)"}
  rho:
    methods: [non_private, naive, naive_fair, karwa_vadhan, karwa_vadhan_fair, symq, symq_fair, coinpress_t2, coinpress_t3, coinpress_t4]
    grid: {n: 2000, d: 50, rho: "geo(0.005, 0.5, 10)"}
  plane:
    trials: 1000
    trim: 0
    methods: [non_private, naive, naive_fair, karwa_vadhan, karwa_vadhan_fair, symq, symq_fair, coinpress_t1, coinpress_t2]
    grid: {n: "lin(1000, 10000, 12)", d: 2}
  doubled:
    methods: [symq_fair]
    grid: {n: 2000, d: 50, looseness: "lin(1, 10000, 10)"}
panels:
  - {title: "Against n", run: n, series: [non_private, naive, naive_fair, karwa_vadhan, karwa_vadhan_fair, symq, symq_fair, coinpress_t2]}
  - {title: "Against R, n = 1000", run: R, x: R}
  - {title: "Against ρ, n = 2000", run: rho, x: rho, series: [non_private, naive, naive_fair, karwa_vadhan, karwa_vadhan_fair, symq, symq_fair, coinpress_t2, coinpress_t4]}
  - {title: "Against n, d = 2, untrimmed", run: plane, y: cost, series: [naive_fair, karwa_vadhan_fair, symq, symq_fair, coinpress_t2]}
  - title: "Against R: the best"
    run: R
    x: R
    series:
      - non_private
      - symq_fair
      - coinpress_t10
      - {method: symq_fair, run: doubled, label: "SYMQ, fair, n = 2000", style: {line: "-."}}
  - {title: "Against ρ: the best, up to 1.6", run: rho, x: rho, ymax: 1.6, series: [non_private, symq_fair, coinpress_t2, coinpress_t4]}
