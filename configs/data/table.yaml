name: table
about: rows drawn from your own file, given as data=FILE
source: experiments.sources.tables:user_table
path: null
