"""Processes that run a user's code, so that its crash or hang cannot reach the one that keeps the results."""
