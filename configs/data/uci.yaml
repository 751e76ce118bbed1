name: uci
about: for task=regression, one of Wang's 28 sets, chosen by data.dataset (outside data)
source: experiments.sources.linear:uci
dataset: airfoil
