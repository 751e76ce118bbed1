title: "Self-tuning CoinPress against the paper's algorithm, corrected and as released"
setting: "R = K = 10√d and ρ = 0.5 unless varied; the mean lies on the prior's edge"
caption: >
  The paper's algorithm gets the best number of steps at each point, chosen with hindsight. Its covariance is
  shown both corrected and as released. The self-tuning estimator is given no tuning. Skewed data have half the eigenvalues K and half 1.
section: ours
columns: 2
runs:
  mean_n:
    data: edge
    methods: [non_private, coinpress_t2, coinpress_t3, coinpress_t4, coinpress]
    grid: {n: [300, 500, 1000, 2000, 4000], d: 50}
  mean_rho:
    data: edge
    methods: [non_private, coinpress_t2, coinpress_t3, coinpress_t4, coinpress]
    grid: {n: 2000, d: 50, rho: "geo(0.005, 0.5, 4)"}
  covariance_n:
    task: covariance
    data: {name: skewed, rotate: false}
    methods: &covariance_methods
      [non_private, coinpress_t2, coinpress_t3, coinpress_t4, coinpress_t5, coinpress_t10,
       released_t2, released_t3, released_t4, released_t5, coinpress]
    grid: {n: [1000, 1750, 3000, 5000, 8000], d: 10}
  covariance_K:
    task: covariance
    data: {name: skewed, rotate: false}
    methods: *covariance_methods
    grid: {n: 7000, d: 10, looseness: "geo(1, 10000, 4)"}
panels:
  - title: "Mean, d = 50"
    run: mean_n
    series: &mean
      - non_private
      - {method: coinpress_t2, or_better: [coinpress_t3, coinpress_t4], label: &paper "The paper's, corrected"}
      - coinpress
  - {title: "Mean, d = 50, n = 2000", run: mean_rho, x: rho, series: *mean}
  - title: "Covariance, skewed, d = 10"
    run: covariance_n
    series: &covariance
      - non_private
      - {method: coinpress_t2, or_better: [coinpress_t3, coinpress_t4, coinpress_t5, coinpress_t10], label: *paper}
      - method: released_t2
        or_better: [released_t3, released_t4, released_t5]
        label: "The paper's, as released"
        style: {color: "#888888", marker: s, line: "--"}
      - coinpress
  - {title: "Covariance, skewed, d = 10, n = 7000", run: covariance_K, x: K, ymax: 0.2, series: *covariance}
