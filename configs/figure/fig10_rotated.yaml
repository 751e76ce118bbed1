title: "Figure 10 on rotated data (released estimator)"
setting: "half the eigenvalues K and half 1, rotated; d = 10, K = 10√d, ρ = 0.5"
caption: >
  The authors describe their skewed data as rotated. Their noise is not invariant under rotation, and with a
  rotation our curves lie to one side of theirs. Figure 10 shows the diagonal covariance, which fits.
section: evidence
columns: 2
runs:
  main:
    data: skewed
    task: covariance
    methods: [non_private, released_t1, released_t2, released_t3, released_t4, released_t5]
    grid: {n: "lin(3000, 8000, 12)", d: 10}
panels:
  - {title: "All"}
  - {title: "The best", series: [non_private, released_t2]}
published:
  - run: main
    files: "synthetic_cov/{}-6.txt"
    x: n
    x_file: n
    series: {nonpr: non_private, t1: released_t1, t2: released_t2, t3: released_t3, t4: released_t4, t5: released_t5}
