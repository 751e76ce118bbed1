label: SYMQ
paper: Du, Foot, Moniot, Bray and Groce 2020
functions:
  mean: baselines.symq:mean
  interval: baselines.symq:interval
guarantee: rho-zCDP, or pure DP
pure: {mean: "baselines.symq:pure_mean"}
options: {fair: false}
style: {color: "#882255", marker: ">"}
