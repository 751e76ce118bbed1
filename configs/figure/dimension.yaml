title: "Error against the dimension (covariance: corrected and released estimators)"
setting: "R = K = 10√d, ρ = 0.5"
caption: >
  The mean lies on the prior's edge. The covariance panels show the corrected estimator (solid), and the
  released one for t = 3 (dashed).
section: further
runs:
  mean:
    data: edge
    methods: [non_private, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t4]
    grid: {n: 2000, d: "geo(2, 256, 8)"}
  isotropic:
    task: covariance
    data: gaussian
    methods: [non_private, coinpress_t1, coinpress_t2, coinpress_t3, released_t3]
    grid: {n: 5000, d: "geo(2, 32, 5)"}
  skewed:
    task: covariance
    data: skewed
    methods: [non_private, coinpress_t1, coinpress_t2, coinpress_t3, released_t3]
    grid: {n: 5000, d: "geo(2, 32, 5)"}
panels:
  - {title: "Mean, n = 2000", run: mean, x: d}
  - {title: "Covariance, isotropic, n = 5000", run: isotropic, x: d}
  - {title: "Covariance, skewed, n = 5000", run: skewed, x: d}
