label: Naive, fair
paper: folklore
functions:
  mean: baselines.naive:mean
options: {fair: true}
style: {color: "#999933", marker: "v", line: ":"}
