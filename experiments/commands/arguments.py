"""What the commands that take `key=value` overrides share."""

import argparse
from collections.abc import Sequence

from ..settings.overrides import Settings, parse_overrides

RUN_KEYS = ("trials", "seed", "jobs", "out", "fresh", "parallel", "parallel.address", "parallel.timeout")
"""What may be overridden for a whole set of runs."""


def add_words(parser: argparse.ArgumentParser, metavar: str, meaning: str, epilog: str) -> None:
    parser.add_argument("words", nargs="*", metavar=metavar, help=meaning)
    parser.epilog = epilog


def split(words: Sequence[str], allowed: Sequence[str] | None = None) -> tuple[list[str], Settings]:
    """The plain words, and the overrides among them."""
    overrides = parse_overrides([word for word in words if "=" in word], allowed)
    return [word for word in words if "=" not in word], overrides
