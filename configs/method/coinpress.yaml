label: Ours, self-tuning
paper: this project
functions:
  mean: baselines.iterative:mean
  covariance: baselines.iterative:covariance
  moments: baselines.iterative:moments
options: {steps: null}
style: {color: "#D55E00", marker: "*"}
