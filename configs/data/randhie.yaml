name: randhie
about: the RAND health insurance table of statsmodels, 20190 x 10
source: experiments.sources.fixed:shipped_table
dataset: randhie
