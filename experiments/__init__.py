"""The harness: data, metrics, runner, result store, plots, report and command line."""
