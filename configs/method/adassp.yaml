label: AdaSSP
paper: Wang, UAI 2018
functions:
  regression: baselines.ssp:adassp
guarantee: (epsilon, delta)-DP, for adding or removing a row
style: {color: "#332288", marker: D}
