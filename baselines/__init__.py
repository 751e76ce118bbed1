"""Methods to compare: plain functions that return an array, one file a method."""

import coinpress.forwarding  # noqa: F401  (gives each module here one identity, under all its names)
