label: AdaSSP, fair
paper: Wang, UAI 2018
functions:
  regression: baselines.ssp:fair
options: {adaptive: true}
style: {color: "#332288", marker: D, line: ":"}
