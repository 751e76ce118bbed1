"""`coinpress.sweep`, `coinpress.load` and `coinpress.check`, which the commands call too."""

from .checking import check
from .run import Run
from .sweeping import load, sweep

__all__ = ["Run", "check", "load", "sweep"]
