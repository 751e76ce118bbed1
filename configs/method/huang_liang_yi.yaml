label: Huang-Liang-Yi
paper: Huang, Liang and Yi, NeurIPS 2021
functions:
  mean: baselines.huang_liang_yi:mean
style: {color: "#004488", marker: "h"}
