label: Karwa-Vadhan, fair
paper: Karwa and Vadhan, ITCS 2018
functions:
  mean: baselines.karwa_vadhan:mean
guarantee: rho-zCDP, or pure DP
pure: {mean: "baselines.karwa_vadhan:pure_mean"}
options: {fair: true}
style: {color: "#CC6677", marker: "<", line: ":"}
