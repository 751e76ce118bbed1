name: contaminated
about: Gaussian, with 1% of the rows replaced by one distant point
source: experiments.sources.synthetic:Synthetic
outliers: 0.01
outlier_distance: 10.0
offset: 1.0
