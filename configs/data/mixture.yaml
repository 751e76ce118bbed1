name: mixture
about: two Gaussian clusters with a fifth of the rows in one, mean on the edge
source: experiments.sources.synthetic:Synthetic
family: mixture
weight: 0.2
separation: 6.0
offset: 1.0
