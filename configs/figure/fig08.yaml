title: "Figure 8. Mean error with heavier tails"
setting: "mean (10, ..., 10), unit variances, d = 50, R = 10√d, ρ = 0.5, t = 2"
caption: >
  The error of CoinPress on each distribution, less the non-private error on Gaussian data. It can be
  negative: clipping helps on heavy tails.
runs:
  gaussian:
    data: edge
    methods: [non_private, coinpress_t2]
    grid: {n: "lin(1000, 10000, 12)", d: 50}
  laplace:
    data: laplace
    methods: [coinpress_t2]
    grid: {n: "lin(1000, 10000, 12)", d: 50}
  student_t:
    data: student_t
    methods: [coinpress_t2]
    grid: {n: "lin(1000, 10000, 12)", d: 50}
panels:
  - title: "Excess over the non-private error on Gaussian data"
    y: excess
    baseline_run: gaussian
    series:
      - {method: coinpress_t2, run: gaussian, label: Gaussian}
      - {method: coinpress_t2, run: laplace, label: Laplace, style: {color: "#009988", marker: h, line: "--"}}
      - {method: coinpress_t2, run: student_t, label: "Student t(3)", style: {color: "#EE7733", marker: d, line: ":"}}
published:
  - run: gaussian
    files: "synthetic_mean/{}-7.txt"
    x: n
    x_file: counters
    series: {gauss_nonpr: non_private, gauss_pr: coinpress_t2}
  - run: laplace
    files: "synthetic_mean/{}-7.txt"
    x: n
    x_file: counters
    series: {lap_pr: coinpress_t2}
  - run: student_t
    files: "synthetic_mean/{}-7.txt"
    x: n
    x_file: counters
    series: {t_pr: coinpress_t2}
