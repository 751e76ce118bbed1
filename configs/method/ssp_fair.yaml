label: SSP, fair
paper: Wang, UAI 2018
functions:
  regression: baselines.ssp:fair
options: {adaptive: false}
style: {color: "#999933", marker: "v", line: ":"}
