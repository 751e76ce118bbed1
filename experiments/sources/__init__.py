"""Data sources. Each is a function of its options that returns a `Source`."""
