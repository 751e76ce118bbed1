title: "The self-tuning estimators against their targets"
setting: "cost is private over non-private error; R = K = 10√d and ρ = 0.5 unless given; mean on the edge"
caption: >
  Each row is a measured figure over its target. "Worst trial" is the largest of 1,000 errors over their median.
section: evidence
draw: experiments.plots.goals:draw
runs:
  mean:
    data: edge
    trials: 1000
    methods: &methods [non_private, coinpress]
    grid: {n: 1000, d: 50}
  mean_loose: {data: edge, trials: 1000, methods: *methods, grid: {n: 1000, d: 50, looseness: 10000}}
  mean_large: {data: edge, trials: 300, methods: *methods, grid: {n: 1000, d: 500}}
  mean_frugal: {data: edge, trials: 1000, methods: *methods, grid: {n: 2000, d: 50, rho: 0.005}}
  isotropic: {task: covariance, trials: 1000, methods: *methods, grid: {n: 3000, d: 10}}
  skewed: {task: covariance, data: skewed, trials: 1000, methods: *methods, grid: {n: 3000, d: 10}}
  skewed_loose: {task: covariance, data: skewed, trials: 1000, methods: *methods, grid: {n: 7000, d: 10, looseness: 10000}}
  skewed_frugal: {task: covariance, data: skewed, trials: 1000, methods: *methods, grid: {n: 8000, d: 10, rho: 0.005}}
  skewed_large: {task: covariance, data: skewed, trials: 30, methods: *methods, grid: {n: [10000, 80000], d: 100}}
  europe: {task: pca, data: europe, trials: 200, methods: [coinpress], grid: {n: 1387, rho: 1, K: 30}}
  randhie: {task: moments, data: randhie, methods: [coinpress], grid: {n: 20190, B: [10, 100]}}
  fair: {task: moments, data: fair, methods: [coinpress], grid: {n: 6366, B: [10, 100]}}
goals:
  - {label: "cost: mean, d = 50, n = 1000", run: mean, stated: 1.13}
  - {label: "cost: the same, R = 10⁴√d", run: mean_loose, stated: 1.17}
  - {label: "cost: mean, d = 500, n = 1000", run: mean_large, stated: 1.95}
  - {label: "cost: mean, d = 50, n = 2000, ρ = 0.005", run: mean_frugal, stated: 4.6}
  - {label: "cost: isotropic, d = 10, n = 3000", run: isotropic, stated: 1.10}
  - {label: "cost: skewed, d = 10, n = 3000", run: skewed, stated: 1.10}
  - {label: "cost: skewed, d = 10, n = 7000, K = 10⁴√d", run: skewed_loose, stated: 1.08}
  - {label: "cost: skewed, d = 10, n = 8000, ρ = 0.005", run: skewed_frugal, stated: 2.9}
  - {label: "cost: skewed, d = 100, n = 10000", run: skewed_large, where: {n: 10000}, stated: 3.3}
  - {label: "cost: skewed, d = 100, n = 80000", run: skewed_large, where: {n: 80000}, stated: 1.15}
  - {label: "Europe: median inner product, second component", run: europe, statistic: median, side: above, stated: 0.98}
  - {label: "randhie, bounds × 10: mean", run: randhie, where: {B: 10}, statistic: median, metric: mean_mahalanobis, stated: 0.015}
  - {label: "randhie, bounds × 100: mean", run: randhie, where: {B: 100}, statistic: median, metric: mean_mahalanobis, stated: 0.015}
  - {label: "randhie, bounds × 10: covariance", run: randhie, where: {B: 10}, statistic: median, stated: 0.13}
  - {label: "randhie, bounds × 100: covariance", run: randhie, where: {B: 100}, statistic: median, stated: 0.13}
  - {label: "fair, bounds × 10: mean", run: fair, where: {B: 10}, statistic: median, metric: mean_mahalanobis, stated: 0.045}
  - {label: "fair, bounds × 100: mean", run: fair, where: {B: 100}, statistic: median, metric: mean_mahalanobis, stated: 0.045}
  - {label: "fair, bounds × 10: covariance", run: fair, where: {B: 10}, statistic: median, stated: 0.40}
  - {label: "fair, bounds × 100: covariance", run: fair, where: {B: 100}, statistic: median, stated: 0.40}
  - {label: "worst trial: mean, d = 50, n = 1000", run: mean, statistic: worst, stated: 5}
  - {label: "worst trial: the same, R = 10⁴√d", run: mean_loose, statistic: worst, stated: 5}
  - {label: "worst trial: mean, ρ = 0.005", run: mean_frugal, statistic: worst, stated: 5}
  - {label: "worst trial: isotropic", run: isotropic, statistic: worst, stated: 5}
  - {label: "worst trial: skewed", run: skewed, statistic: worst, stated: 5}
  - {label: "worst trial: skewed, K = 10⁴√d", run: skewed_loose, statistic: worst, stated: 5}
  - {label: "worst trial: skewed, ρ = 0.005", run: skewed_frugal, statistic: worst, stated: 5}
