name: gaussian
about: N(0, I), so the true mean is at the prior's centre
source: experiments.sources.synthetic:Synthetic
