name: fair
about: Fair's affairs table of statsmodels, 6366 x 9
source: experiments.sources.fixed:shipped_table
dataset: fair
