label: SYMQ
paper: Du, Foot, Moniot, Bray and Groce 2020
functions:
  mean: baselines.symq:mean
options: {fair: false}
style: {color: "#882255", marker: ">"}
