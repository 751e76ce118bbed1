label: AdaptiveCov
paper: Dong, Liang and Yi, NeurIPS 2022
functions:
  covariance: baselines.separate_cov:adaptive
style: {color: "#009988", marker: "h"}
