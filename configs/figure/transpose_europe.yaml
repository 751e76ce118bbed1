title: "Europe: the released estimator (top row) beside the corrected one (middle row)"
setting: "POPRES data (Novembre et al. 2008), n = 1387, d = 20, K = 30, ρ = 1; each private panel is the median draw"
caption: >
  The released estimator is in the top row and the corrected one in the middle. The correction matters most
  for the second component, which runs from west to east.
section: findings
draw: experiments.plots.europe:draw_compared
runs:
  main:
    task: pca
    data: europe
    trials: 200
    methods: [released_t1, released_t3, released_t5, coinpress_t1, coinpress_t3, coinpress_t5]
    grid: {n: 1387, rho: 1, K: 30}
