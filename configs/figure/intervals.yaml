title: "95% intervals for a mean"
setting: "N(5, 1), R = 10, ρ = 0.5; only the paper's algorithm is told the spread"
caption: >
  The width and the coverage of each method's interval. The paper's intervals are proved, and slack.
  SYMQ's come from simulating Gaussian data.
section: evidence
columns: 2
runs:
  main:
    task: interval
    trials: 400
    data: {name: gaussian, offset: 0.5}
    methods: [non_private, symq_fair, coinpress_t3, coinpress]
    grid: {n: [50, 100, 200, 400, 800], d: 1, R: 10}
panels:
  - {title: "Width", y: cost, ylabel: "width / non-private width"}
  - {title: "Coverage (nominal: 0.95)", metric: coverage}
