label: Karwa-Vadhan
paper: Karwa and Vadhan, ITCS 2018
functions:
  mean: baselines.karwa_vadhan:mean
options: {fair: false}
style: {color: "#CC6677", marker: "<"}
