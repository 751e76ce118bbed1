label: Gradient descent
paper: Song, Chaudhuri and Sarwate 2013; Abadi et al. 2016
functions:
  regression: baselines.gradient_descent:regression
style: {color: "#44AA99", marker: "^"}
