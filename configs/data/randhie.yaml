name: randhie
about: the RAND health insurance table of statsmodels, 20190 x 10
source: experiments.sources.tables:shipped_table
dataset: randhie
