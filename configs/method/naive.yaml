label: Naive
paper: folklore
functions:
  mean: baselines.naive:mean
guarantee: rho-zCDP, or pure DP
pure: {mean: "baselines.naive:pure_mean"}
options: {fair: false}
style: {color: "#999933", marker: "v"}
