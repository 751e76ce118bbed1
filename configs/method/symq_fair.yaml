label: SYMQ, fair
paper: Du, Foot, Moniot, Bray and Groce 2020
functions:
  mean: baselines.symq:mean
  interval: baselines.symq:interval
guarantee: rho-zCDP, or pure DP
pure: {mean: "baselines.symq:pure_mean"}
options: {fair: true}
style: {color: "#882255", marker: ">", line: ":"}
