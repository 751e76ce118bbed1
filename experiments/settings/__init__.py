"""What a sweep is asked to do: its keys, their defaults and overrides, and the seeds made from them."""
