label: Released, t = {}
paper: Biswas, Dong, Kamath and Ullman's released code
functions:
  covariance: baselines.released:covariance
number: steps
ranked: [2, 3]
style: {color: "#882255", marker: s, line: "--"}
styles:
  1: {color: "#DDAA33", marker: s}
  2: {color: "#332288", marker: D}
  3: {color: "#44AA99", marker: "^"}
  4: {color: "#66AADD", marker: p}
  5: {color: "#117733", marker: P}
