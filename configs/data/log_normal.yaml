name: log_normal
about: independent log-normal coordinates of unit variance, mean on the edge
source: experiments.sources.synthetic:Synthetic
family: log_normal
sigma: 1.0
offset: 1.0
