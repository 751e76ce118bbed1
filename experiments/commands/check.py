import argparse

from coinpress import forwarding

from .. import interface
from ..errors import UserError
from . import arguments

EPILOG = """keys: task (mean, covariance, moments, regression or custom), data and data.OPTION (for custom),
      rho (0.5) or epsilon with or without delta,
      n (401), d (4), seed (0), jobs (every core), timeout, method.OPTION,
      seconds (25: the time limit)

The exit status is 1 if the contract is broken, or if the method is shown to spend more than it claims.
It is 0 if the method passed, or if the check is inconclusive because it could not follow the noise.

examples:
  coinpress check naive_fair task=mean
  coinpress check coinpress_t1 task=covariance rho=2 seconds=5"""


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_words(parser, "METHOD | key=value", "a method, named as in a sweep, and overrides", EPILOG)


def run(args: argparse.Namespace) -> int:
    names, overrides = arguments.split(args.words)
    if len(names) != 1:
        raise UserError("give one method: coinpress check mine.py:my_mean task=mean")
    options = {key[7:]: overrides.pop(key) for key in list(overrides) if key.startswith("method.")}
    if own := {key[5:]: overrides.pop(key) for key in list(overrides) if key.startswith("data.")}:
        overrides["data"] = {"name": overrides.get("data"), **own}
    report = interface.check({"name": names[0], **options}, **overrides)
    print(report)
    return 0 if report.passed else 1


__getattr__ = forwarding.left(__name__)
