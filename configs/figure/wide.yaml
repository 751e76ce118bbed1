title: "Covariance of bounded rows: Dong, Liang and Yi's comparison, with CoinPress as released and corrected"
setting: "their data, scored against the sample; d = 200, n = 50,000, ρ = 0.1 and 4 norms unless varied"
caption: >
  Every method is told that no row's norm exceeds 1, and the paper's CoinPress that K = 1. It gets the best of
  1, 2, 3 and 5 steps. A fair form halves the variance of the noise off the diagonal.
section: evidence
runs:
  d: &run
    task: covariance
    metric: frobenius
    trials: 10
    data: dong_liang_yi
    methods:
      - gaussian_cov
      - separate_cov
      - adaptive_cov
      - separate_cov_fair
      - {name: gaussian_cov, fair: true, label: gaussian_cov_fair}
      - {name: adaptive_cov, fair: true, label: adaptive_cov_fair}
      - released_t1
      - released_t2
      - released_t3
      - released_t5
      - coinpress_t1
      - coinpress_t2
      - coinpress_t3
      - coinpress_t5
      - coinpress
    grid: {n: 50000, d: [10, 30, 100, 200, 400], rho: 0.1, K: 1, method: &told {norm: 1, loss: frobenius}}
  n: {<<: *run, grid: {n: [400, 2000, 10000, 50000], d: 200, rho: 0.1, K: 1, method: *told}}
  rho: {<<: *run, grid: {n: 50000, d: 200, rho: [0.001, 0.01, 0.1, 1], K: 1, method: *told}}
  norms: {<<: *run, grid: {n: 50000, d: 200, rho: 0.1, K: 1, method: *told, data: {norms: [1, 2, 4, 6, 8]}}}
  one_norm: {<<: *run, grid: {n: [1000, 4000, 16000], d: 200, rho: 0.1, K: 1, method: *told, data: {norms: 1}}}
  bounded_rows:
    <<: *run
    data: {name: power_law, family: signs}
    grid: {n: [1000, 4000, 16000], d: 128, K: 128, rho: 0.1, method: {norm: 26.4, loss: frobenius}}
panels:
  - title: "Against the dimension"
    run: d
    x: d
    series: &series
      - {method: released_t2, or_better: [released_t1, released_t3, released_t5], label: "CoinPress, missing transpose", style: {color: "#888888", marker: s}}
      - {method: coinpress_t2, or_better: [coinpress_t1, coinpress_t3, coinpress_t5], label: "CoinPress, corrected"}
      - gaussian_cov
      - separate_cov
      - adaptive_cov
      - {method: separate_cov_fair, or_better: [gaussian_cov_fair, adaptive_cov_fair], label: "Best fair form of those three", style: {color: "#000000", marker: "."}}
      - {method: coinpress, label: "Self-tuning, for Frobenius error"}
  - {title: "Against the sample size", run: n, series: *series}
  - {title: "Against the budget", run: rho, x: rho, series: *series}
  - {title: "Against the spread of the norms", run: norms, x: data.norms, xscale: linear, series: *series}
  - {title: "One norm", run: one_norm, series: *series}
  - {title: "The leaderboard's bounded_rows, d = 128", run: bounded_rows, series: *series}
