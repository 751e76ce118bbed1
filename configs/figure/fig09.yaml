title: "Figure 9. Covariance error on isotropic data (released estimator)"
setting: "N(0, I), d = 10, K = 10√d, ρ = 0.5"
caption: >
  The estimator as released, with its missing transpose and mirrored eigenvalues.
runs:
  main:
    task: covariance
    methods: [non_private, released_t1, released_t2, released_t3, released_t4, released_t5]
    grid: {n: "lin(3000, 8000, 12)", d: 10}
panels:
  - {title: "All"}
  - {title: "Without t = 1", series: [non_private, released_t2, released_t3, released_t4, released_t5]}
  - {title: "The best", series: [non_private, released_t3]}
published:
  - run: main
    files: "synthetic_cov/{}-1.txt"
    x: n
    x_file: n
    series: {nonpr: non_private, t1: released_t1, t2: released_t2, t3: released_t3, t4: released_t4, t5: released_t5}
