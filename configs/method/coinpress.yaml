label: Self-tuning CoinPress
paper: this project
functions:
  mean: baselines.iterative:mean
  interval: baselines.iterative:interval
  covariance: baselines.iterative:covariance
  moments: baselines.iterative:moments
  regression: baselines.iterative:regression
pure: {mean: "baselines.iterative:pure_mean"}
pure_columns: 1
options: {steps: null}
style: {color: "#D55E00", marker: "*"}
closed: [robust]
