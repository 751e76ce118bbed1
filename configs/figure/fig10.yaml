title: "Figure 10. Covariance error on skewed data (released estimator)"
setting: "half the eigenvalues K and half 1, not rotated; d = 10, K = 10√d, ρ = 0.5"
caption: >
  The estimator as released, with its missing transpose and mirrored eigenvalues.
  Its loss of accuracy beyond t = 2 comes from the missing
  transpose. The skewed covariance is diagonal in figures 10 to 14: the published values match only that
  (`coinpress verify fig10_rotated` shows the misfit of a rotated one).
columns: 2
runs:
  main:
    data: {name: skewed, rotate: false}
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
