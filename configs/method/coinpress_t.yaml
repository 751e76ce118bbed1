label: CoinPress, t = {}
paper: Biswas, Dong, Kamath and Ullman, NeurIPS 2020
functions:
  mean: baselines.iterative:mean
  interval: baselines.iterative:interval
  mean_trace: baselines.iterative:mean_trace
  covariance: baselines.iterative:covariance
pure: {mean: "baselines.iterative:pure_mean"}
pure_columns: 1
number: steps
ranked: [1, 2, 3, 5, 10]
style: {color: "#332288", marker: D}
styles:
  1: {color: "#DDAA33", marker: s}
  2: {color: "#332288", marker: D}
  3: {color: "#44AA99", marker: "^"}
  4: {color: "#66AADD", marker: p}
  5: {color: "#117733", marker: P}
  10: {color: "#AA4499", marker: X}
closed: [norm, loss, robust]
