name: laplace
about: independent Laplace coordinates of unit variance, mean on the edge
source: experiments.sources.synthetic:Synthetic
family: laplace
offset: 1.0
