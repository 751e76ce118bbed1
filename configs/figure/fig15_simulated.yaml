title: "Private PCA on SIMULATED genotypes (released estimator)"
setting: "not the POPRES data: a simulated geographic gradient; n = 1387, d = 20, K = 30, ρ = 1"
caption: >
  This stands in for figure 15 when the Europe data cannot be had. The genotypes are simulated, with allele
  frequencies that drift with latitude and longitude.
section: simulated
draw: experiments.plots.europe:draw
runs:
  main:
    task: pca
    data: {name: europe, simulated: true}
    trials: 200
    methods: [released_t1, released_t3, released_t5]
    grid: {n: 1387, rho: 1, K: 30}
