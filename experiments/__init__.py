"""The harness: data, metrics, runner, result store, plots, report and command line."""

import coinpress.forwarding  # noqa: F401  (gives each module here one identity, under all its names)
