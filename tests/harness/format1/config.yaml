task: covariance
methods:
- non_private
- coinpress_t
- broken.py:f
data:
  name: skewed
  about: Gaussian, half the eigenvalues K and half 1, rotated afresh in each trial
  source: experiments.sources.synthetic:Synthetic
  spectrum: two_level
grid:
  n:
  - 500
  - 1000
  d: 3
  rho: 0.5
  R: null
  K: null
  B: null
  looseness: 10
  method:
    steps:
    - 1
    - 3
  data: {}
metric: mahalanobis
trials: 5
trim: 0.1
seed: 0
share_rows: false
jobs: 1
parallel:
  name: local
  address: null
  timeout: 10.0
out: run
fresh: false
