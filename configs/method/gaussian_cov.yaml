label: Gaussian mechanism
paper: Dwork, Talwar, Thakurta and Zhang, STOC 2014
functions:
  covariance: baselines.separate_cov:gaussian
style: {color: "#6699CC", marker: "X"}
