task: mean
methods:
- non_private
- coinpress_t2
- broken.py:f
data:
  name: gaussian
  about: N(0, I), so the true mean is at the prior's centre
  source: experiments.sources.synthetic:Synthetic
grid:
  'n':
  - 500
  - 1000
  d: 3
  rho: null
  R: null
  K: null
  B: null
  looseness: 10
  method: {}
  data: {}
  epsilon: 1
  delta: 1.0e-06
metric: l2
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
share_work: false
timeout: null
target: null
plot:
  width: null
  height: null
  font_size: 9.0
  formats:
  - png
  - pdf
  title: null
  x: null
  xlabel: null
  ylabel: null
  xscale: null
  yscale: null
  labels: {}
