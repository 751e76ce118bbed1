label: Plain clamping
paper: folklore
functions:
  moments: baselines.clamping:moments
style: {color: "#999933", marker: "v"}
