label: SeparateCov, fair
paper: Dong, Liang and Yi, NeurIPS 2022
functions:
  covariance: baselines.separate_cov:covariance
options: {fair: true}
style: {color: "#997700", marker: "8", line: ":"}
