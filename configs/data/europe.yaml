name: europe
about: 20 genetic principal components of 1387 Europeans (Novembre et al. 2008)
source: experiments.sources.europe:europe
simulated: false
