"""The figures of the paper and of our findings, and the report on them."""
