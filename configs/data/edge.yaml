name: edge
about: Gaussian, with the true mean on the prior's edge
source: experiments.sources.synthetic:Synthetic
offset: 1.0
