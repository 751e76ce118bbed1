label: PLAN
paper: Aumüller, Lebeda, Nelson and Pagh, PETS 2024
functions:
  mean: baselines.plan:mean
style: {color: "#666666", marker: "d"}
