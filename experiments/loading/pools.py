"""Let a plug-in use process pools. Their processes must find its functions, and report what they use."""

import functools
import multiprocessing.spawn
import sys
from collections.abc import Callable
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import Any

from joblib.externals.loky.backend import spawn as loky_spawn

from ..isolation.recording import Record
from . import workspace
from .dependencies import Code
from .pickling import dumps, loads


def _adopt(code: Code, record: Record) -> None:
    """In a pool's new process, before it gets any work."""
    own = workspace.Workspace(code)
    own.record = record
    own.enter()
    _prepare_children()


class _Adoption:
    """Unpickling one enters the parent's workspace."""

    def __init__(self, own: workspace.Workspace) -> None:
        self.arguments = own.code, own.record

    def __reduce__(self) -> tuple[Any, ...]:
        return _adopt, self.arguments


def _with_workspace(usual: Callable[..., dict[str, Any]]) -> Callable[..., dict[str, Any]]:
    def preparation(*args: Any, **options: Any) -> dict[str, Any]:
        if (own := workspace.active()) is None:
            return usual(*args, **options)
        own.record.forked()
        return usual(*args, **options) | {"coinpress": _Adoption(own)}

    return preparation


def _by_value(pickler: Any, value: Any) -> Any:
    """A pool sends a function by its name, but one from a notebook has no module in a worker."""
    if workspace.active() is None or not isinstance(value, FunctionType):
        return NotImplemented
    named = getattr(sys.modules.get(value.__module__), value.__qualname__, None) is value
    return NotImplemented if named else (loads, (dumps(value),))


@functools.cache
def _prepare_children() -> None:
    """A forked process inherits the workspace. Any other gets it with the data that Python starts it from."""
    module: Any
    for module in (multiprocessing.spawn, loky_spawn):
        module.get_preparation_data = _with_workspace(module.get_preparation_data)
    ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign]


def allow() -> None:
    """In a worker, before a plug-in is imported: pools start as they would in the user's own program."""
    multiprocessing.set_start_method(None, force=True)
    _prepare_children()
