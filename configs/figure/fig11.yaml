title: "Figure 11. Covariance error against the prior bound (released estimator)"
setting: "d = 10, n = 7000, ρ = 0.5"
caption: >
  The estimator as released, with its missing transpose and mirrored eigenvalues.
  Isotropic data are above; skewed data, with half the
  eigenvalues K and half 1 and no rotation, are below.
columns: 2
runs:
  isotropic:
    task: covariance
    methods: [non_private, released_t1, released_t2, released_t3, released_t4, released_t5]
    grid: {n: 7000, d: 10, looseness: "geo(1, 10000, 10)"}
  skewed:
    data: {name: skewed, rotate: false}
    task: covariance
    methods: [non_private, released_t1, released_t2, released_t3, released_t4, released_t5]
    grid: {n: 7000, d: 10, looseness: "geo(1, 10000, 10)"}
panels:
  - {title: "Isotropic", run: isotropic, x: K}
  - {title: "Isotropic: the best", run: isotropic, x: K, series: [non_private, released_t3, released_t4, released_t5]}
  - {title: "Skewed", run: skewed, x: K}
  - {title: "Skewed: the best", run: skewed, x: K, series: [non_private, released_t2, released_t3, released_t4], last: 6}
published:
  - run: isotropic
    files: "synthetic_cov/{}-2.txt"
    x: K
    x_file: u
    series: {nonpr: non_private, t1: released_t1, t2: released_t2, t3: released_t3, t4: released_t4, t5: released_t5}
  - run: skewed
    files: "synthetic_cov/{}-7.txt"
    x: K
    x_file: u
    series: {nonpr: non_private, t1: released_t1, t2: released_t2, t3: released_t3, t4: released_t4, t5: released_t5}
