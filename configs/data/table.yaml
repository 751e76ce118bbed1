name: table
about: rows drawn from your own file, given as data=FILE
source: experiments.sources.fixed:user_table
path: null
