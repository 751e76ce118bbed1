"""Notice that a plug-in has changed a library for the whole worker, as by replacing `np.random.normal`."""

import decimal
import operator
import sys
from typing import Any

import numpy as np

WATCHED = ("numpy", "scipy", "pandas", "builtins", "math", "random", "statistics", "coinpress")
"""A worker that has loaded any other library serves no further plug-in in any case."""


class Snapshot:
    """The functions and classes of the watched libraries, and their settings."""

    def __init__(self) -> None:
        modules = [module for name, module in sys.modules.copy().items() if name.partition(".")[0] in WATCHED]
        self._places: list[tuple[dict[str, Any], str]] = [
            (members, name)
            for members in (getattr(module, "__dict__", {}) for module in modules)
            for name, value in members.items()
            if callable(value) and not name.startswith("_")
        ]
        self._functions = self._functions_now()
        self._settings = _settings()

    def _functions_now(self) -> list[Any]:
        return [members.get(name) for members, name in self._places]

    def holds(self) -> bool:
        return self._settings == _settings() and all(
            map(operator.is_, self._functions, self._functions_now())
        )


def _settings() -> tuple[Any, ...]:
    context = decimal.getcontext()
    return np.geterr(), np.get_printoptions(), context.prec, context.rounding, sys.getrecursionlimit()
