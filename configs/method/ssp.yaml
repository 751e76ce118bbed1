label: SSP
paper: Wang, UAI 2018
functions:
  regression: baselines.ssp:ssp
guarantee: (epsilon, delta)-DP, for adding or removing a row
overspends: true
style: {color: "#999933", marker: "v"}
