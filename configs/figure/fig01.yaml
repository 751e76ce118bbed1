title: "Figure 1. The cost of privacy with t = 3"
setting: "ρ = 0.5, R = K = 10√d; isotropic covariance, released (dashed) and corrected"
caption: >
  Private over non-private error. The top row has the ranges of n in the paper's caption, and the bottom row
  those of its plots. Covariance is shown both as released (dashed) and corrected (solid).
columns: 2
runs:
  mean_caption:
    methods: [non_private, coinpress_t3]
    grid: {n: "lin(300, 5000, 12)", d: 50}
  covariance_caption:
    task: covariance
    methods: [non_private, released_t3, coinpress_t3]
    grid: {n: "lin(2000, 10000, 12)", d: 10}
  mean:
    methods: [non_private, coinpress_t3]
    grid: {n: "lin(1000, 10000, 12)", d: 50}
  covariance:
    task: covariance
    methods: [non_private, released_t3, coinpress_t3]
    grid: {n: "lin(3000, 8000, 12)", d: 10}
panels:
  - {title: "Mean, d = 50: the caption's range", run: mean_caption, y: cost, series: [coinpress_t3]}
  - {title: "Covariance, d = 10: the caption's range", run: covariance_caption, y: cost, series: [released_t3, coinpress_t3]}
  - {title: "Mean, d = 50: the plotted range", run: mean, y: cost, series: [coinpress_t3]}
  - {title: "Covariance, d = 10: the plotted range", run: covariance, y: cost, series: [released_t3, coinpress_t3]}
