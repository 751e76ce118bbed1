label: SeparateCov
paper: Dong, Liang and Yi, NeurIPS 2022
functions:
  covariance: baselines.separate_cov:covariance
style: {color: "#997700", marker: "8"}
