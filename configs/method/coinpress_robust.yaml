label: Self-tuning CoinPress, robust
paper: this project
functions:
  mean: baselines.iterative:mean
  covariance: baselines.iterative:covariance
options: {steps: null, robust: true}
closed: [loss]
style: {color: "#AA3377", marker: "*", line: "--"}
