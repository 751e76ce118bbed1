"""How a method tells a sweep about files that the sweep cannot see."""

import os
import sys

EVENT = "coinpress.depends_on"


def depends_on(*paths: str | os.PathLike[str]) -> None:
    """Say that the running method depends on these files or folders, so that an edit recomputes its trials.

    A sweep sees by itself what Python code imports, opens or starts. Call this inside a method, a data source
    or a metric for what another program or compiled code reads. A folder counts with all the files below it.
    Outside a sweep, this only checks that the paths exist.

    Examples
    --------
    >>> def their_mean(X, *, rho, radius):
    ...     depends_on("theirs/R")
    """
    for path in map(os.path.expanduser, paths):
        if not os.path.exists(path):
            raise FileNotFoundError(f"depends_on: there is no {path!r} (the working folder is {os.getcwd()})")
        sys.audit(EVENT, path)
