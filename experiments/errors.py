"""Mistakes that the user can mend. The command line prints them as one line."""

import difflib
import sysconfig
import traceback
from collections.abc import Iterable
from pathlib import Path


class UserError(Exception):
    """Bad input. The message names the cause and the way out."""


def unknown(kind: str, name: str, known: Iterable[str]) -> UserError:
    """The error for a misspelt name, with the nearest right one."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.0)
    return UserError(
        f"unknown {kind} {name!r}." + (f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else "")
    )


def describe(error: BaseException) -> str:
    """An exception in one line, with the innermost place in a user's own code."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_users(frame.filename)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


def _is_users(filename: str) -> bool:
    root = Path(__file__).parent.parent
    ours = [root / package for package in ("coinpress", "baselines", "experiments")]
    foreign = [*ours, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib"))]
    return Path(filename).is_absolute() and not any(Path(filename).is_relative_to(path) for path in foreign)
