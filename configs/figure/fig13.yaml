title: "Figure 13. Covariance error in 100 dimensions (released estimator)"
setting: "d = 100, K = 10√d, ρ = 0.5"
caption: >
  The estimator as released, with its missing transpose and mirrored eigenvalues.
  Isotropic data are above; skewed data, with half the
  eigenvalues K and half 1 and no rotation, are below.
columns: 2
runs:
  isotropic:
    task: covariance
    share_rows: true
    methods: [non_private, released_t1, released_t2, released_t3, released_t4]
    grid: {n: "lin(10000, 80000, 12)", d: 100}
  skewed:
    data: {name: skewed, rotate: false}
    task: covariance
    share_rows: true
    methods: [non_private, released_t1, released_t2, released_t3, released_t4]
    grid: {n: "lin(10000, 80000, 12)", d: 100}
panels:
  - {title: "Isotropic", run: isotropic, x: n}
  - {title: "Isotropic: the best", run: isotropic, x: n, series: [non_private, released_t3, released_t4], first: 3}
  - {title: "Skewed", run: skewed, x: n}
  - {title: "Skewed: the best", run: skewed, x: n, series: [non_private, released_t2], first: 3}
published:
  - run: isotropic
    files: "synthetic_cov/{}-4.txt"
    x: n
    x_file: n
    series: {nonpr: non_private, t1: released_t1, t2: released_t2, t3: released_t3, t4: released_t4}
  - run: skewed
    files: "synthetic_cov/{}-9.txt"
    x: n
    x_file: n
    series: {nonpr: non_private, t1: released_t1, t2: released_t2, t3: released_t3, t4: released_t4}
