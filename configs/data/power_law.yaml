name: power_law
about: Gaussian, eigenvalues falling as 1/j, rotated afresh in each trial
source: experiments.sources.synthetic:Synthetic
spectrum: power_law
exponent: 1.0
offset: 1.0
