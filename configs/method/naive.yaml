label: Naive
paper: folklore
functions:
  mean: baselines.naive:mean
options: {fair: false}
style: {color: "#999933", marker: "v"}
