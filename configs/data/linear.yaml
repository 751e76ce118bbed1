name: linear
about: for task=regression, rows of norm 1 and a linear target with Gaussian noise
source: experiments.sources.linear:Linear
