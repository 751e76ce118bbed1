name: unequal
about: independent Gaussian columns whose variances fall as 1/j^2
source: experiments.sources.synthetic:Synthetic
spectrum: power_law
exponent: 2.0
rotate: false
offset: 1.0
