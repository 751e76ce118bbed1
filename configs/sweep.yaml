# The root of every sweep. The keys and their defaults are in experiments/settings/schema.py.
defaults:
  - sweep_schema
  - data: gaussian
  - parallel: local
  - _self_
