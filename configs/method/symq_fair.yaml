label: SYMQ, fair
paper: Du, Foot, Moniot, Bray and Groce 2020
functions:
  mean: baselines.symq:mean
options: {fair: true}
style: {color: "#882255", marker: ">", line: ":"}
