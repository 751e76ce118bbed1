title: "Figure 14. Covariance error against the privacy budget (released estimator)"
setting: "d = 10, n = 8000, K = 10√d"
caption: >
  The estimator as released, with its missing transpose and mirrored eigenvalues.
  Isotropic data are above; skewed data, with half the
  eigenvalues K and half 1 and no rotation, are below.
columns: 2
runs:
  isotropic:
    task: covariance
    methods: [non_private, released_t1, released_t2, released_t3, released_t4]
    grid: {n: 8000, d: 10, rho: "geo(0.005, 0.5, 10)"}
  skewed:
    data: {name: skewed, rotate: false}
    task: covariance
    methods: [non_private, released_t1, released_t2, released_t3, released_t4]
    grid: {n: 8000, d: 10, rho: "geo(0.005, 0.5, 10)"}
panels:
  - {title: "Isotropic", run: isotropic, x: rho}
  - {title: "Isotropic: the best", run: isotropic, x: rho, series: [non_private, released_t2, released_t3, released_t4], first: 4}
  - {title: "Skewed", run: skewed, x: rho}
  - {title: "Skewed: the best", run: skewed, x: rho, series: [non_private, released_t2], first: 4}
published:
  - run: isotropic
    files: "synthetic_cov/{}-5.txt"
    x: rho
    x_file: r
    series: {nonpr: non_private, t1: released_t1, t2: released_t2, t3: released_t3, t4: released_t4}
  - run: skewed
    files: "synthetic_cov/{}-10.txt"
    x: rho
    x_file: r
    series: {nonpr: non_private, t1: released_t1, t2: released_t2, t3: released_t3, t4: released_t4}
