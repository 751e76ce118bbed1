import argparse
from pathlib import Path

from ..errors import UserError
from ..paper import reproduce, variants
from . import arguments

QUICK_TRIALS = 3

EPILOG = """keys: out (default figures), trials, seed, jobs, fresh, parallel, parallel.address

These keys of a sweep draw a variant of a named figure, which never replaces the reproduction:
      grid.*, data, data.*, metric, trim, plot.*, methods, and +methods to add your own

examples:
  coinpress figures fig03 grid.rho=0.1 '+methods=[mine.py:my_mean]'
  coinpress figures fig02 fig09 trials=10 out=two-figures
  coinpress figures --quick
  coinpress figures"""


def configure(parser: argparse.ArgumentParser) -> None:
    meaning = "figures from `coinpress list` or your own YAML files (default: all), and overrides"
    arguments.add_words(parser, "NAME | key=value", meaning, EPILOG)
    parser.add_argument(
        "--quick", action="store_true", help=f"{QUICK_TRIALS} trials a point, into figures-quick"
    )


def run(args: argparse.Namespace) -> int:
    names, overrides = arguments.split(args.words, (*arguments.RUN_KEYS, *variants.KEYS))
    chosen = "out" in overrides
    out = Path(overrides.pop("out", "figures-quick" if args.quick else "figures")).expanduser()
    most_trials = QUICK_TRIALS if args.quick and "trials" not in overrides else None
    if not variants.is_variant(overrides):
        return 0 if reproduce.reproduce(names, overrides, out, most_trials) else 1
    if not names:
        raise UserError("name the figure to change, as in: coinpress figures fig03 grid.rho=0.1")
    return 0 if reproduce.vary(names, overrides, out, chosen, most_trials) else 1
