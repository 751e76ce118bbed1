name: skewed
about: Gaussian, half the eigenvalues K and half 1, rotated afresh in each trial
source: experiments.sources.synthetic:Synthetic
spectrum: two_level
