"""Methods to compare: plain functions that return an array, one file a method."""
