"""Mistakes that the user can mend. The command line prints them as one line."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """Bad input. The message names the cause and the way out."""


def unknown(kind: str, name: str, known: Iterable[str]) -> UserError:
    """The error for a misspelt name, with the nearest right one."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.0)
    return UserError(
        f"unknown {kind} {name!r}." + (f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else "")
    )
