"""What the commands that take `key=value` overrides share."""

import argparse
import os
from collections.abc import Sequence

from ..settings.overrides import Settings, parse_overrides

RUN_KEYS = (
    "trials",
    "seed",
    "jobs",
    "out",
    "fresh",
    "timeout",
    "parallel",
    "parallel.address",
    "parallel.timeout",
)
"""What may be overridden for a whole set of runs."""


def add_words(parser: argparse.ArgumentParser, metavar: str, meaning: str, epilog: str) -> None:
    parser.add_argument("words", nargs="*", metavar=metavar, help=meaning)
    parser.epilog = epilog


def split(words: Sequence[str], allowed: Sequence[str] | None = None) -> tuple[list[str], Settings]:
    """The plain words, and the overrides among them. An existing path is a plain word, whatever its name."""
    plain = [
        word
        for word in words
        if "=" not in word or os.path.exists(word.rpartition(".py:")[0] + ".py" if ".py:" in word else word)
    ]
    return plain, parse_overrides([word for word in words if word not in plain], allowed)
