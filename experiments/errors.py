"""Mistakes that the user can mend. The command line prints them as one line."""

import difflib
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterable
from pathlib import Path

_FOREIGN = tuple(
    f"{folder}{os.sep}"
    for folder in (
        *(Path(__file__).parent.parent / package for package in ("coinpress", "baselines", "experiments")),
        sysconfig.get_path("stdlib"),
    )
)


class UserError(Exception):
    """Bad input. The message names the cause and the way out."""

    status = 2


class OutsideFailure(UserError):
    """The cluster, the disk or the network failed. Nothing is wrong with the input, and a rerun resumes."""

    status = 3


def say(message: str) -> None:
    """A line on standard error that leaves the progress bar whole."""
    from tqdm import tqdm

    (tqdm.write if sys.stderr.isatty() else print)(message, file=sys.stderr)


def unknown(kind: str, name: str, known: Iterable[str]) -> UserError:
    """The error for a misspelt name, with the nearest right one."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.0)
    return UserError(
        f"unknown {kind} {name!r}." + (f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else "")
    )


def describe(error: BaseException) -> str:
    """An exception in one line, with the innermost place in a user's own code."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users(frame.filename)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


def is_users(filename: str) -> bool:
    """Whether a file is neither ours, nor installed, nor Python's own."""
    path = Path(filename)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return path.is_absolute() and not installed and not filename.startswith(_FOREIGN)
