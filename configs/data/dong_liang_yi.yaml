name: dong_liang_yi
about: Dong, Liang and Yi's correlated rows, in a few classes of norm up to 1, scored against the sample
source: experiments.sources.norm_classes:NormClasses
norms: 4
steepness: 3.0
