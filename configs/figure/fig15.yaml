title: "Figure 15. Genes mirror geography, privately (released estimator)"
setting: "POPRES data (Novembre et al. 2008), n = 1387, d = 20, K = 30, ρ = 1; each private panel is the median draw"
caption: >
  Each person is coloured as their country and projected on the top two components, the first pointing
  north. The paper shows one draw; here each private panel is the draw nearest to the median of all, and the
  top right panel gives their spread.
draw: experiments.plots.europe:draw
fallback: fig15_simulated
runs:
  main:
    task: pca
    data: europe
    trials: 200
    methods: [released_t1, released_t3, released_t5]
    grid: {n: 1387, rho: 1, K: 30}
