title: "Figure 2. One run of the mean estimator"
setting: "n = 160, d = 2, R = 10√d, ρ = 0.1, t = 3"
caption: >
  The ball that should hold the mean shrinks with each step. The true mean lies halfway to the prior's edge.
draw: experiments.plots.balls:draw
runs:
  main:
    task: mean_trace
    data: {name: gaussian, offset: 0.5}
    trials: 1
    methods: [coinpress_t3]
    grid: {n: 160, d: 2, rho: 0.1}
