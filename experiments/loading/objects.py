"""A function, partial or callable object from a notebook or script, made into one that a worker can call.

It travels as it is in memory, with every variable, class and module of the user's that it refers to. The
same content is hashed for the cache, so what runs and what is remembered cannot drift apart.
"""

import contextlib
import functools
import hashlib
import inspect
import io
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..errors import UserError, describe, is_users
from ..isolation import stamps
from . import pickling
from .dependencies import Code
from .functions import stripped
from .generators import seed_globals
from .importer import Function

_VALUES = (str, bytes, int, float, tuple, frozenset, PurePath, type(None))


@dataclass(frozen=True)
class Pickled(Function):
    """`module` and `attribute` only seed its noise."""

    payload: bytes = b""

    is_shipped = False

    @property
    def name(self) -> str:
        return self.code.fingerprint

    @functools.cached_property
    def _callable(self) -> Callable[..., Any]:
        seed_globals(np.random.default_rng(0))  # unpickling may import modules
        return pickling.loads(self.payload)

    def _find(self) -> Callable[..., Any]:
        return self._callable


class _Hasher(pickling.Pickler):
    """Pickles without what changes from one process to the next."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            counts = obj.co_argcount, obj.co_kwonlyargcount, obj.co_flags
            names = repr((obj.co_names, obj.co_varnames, obj.co_freevars, obj.co_cellvars, counts))
            return list, ([obj.co_code, obj.co_exceptiontable, names, obj.co_consts],)
        reduced = super().reducer_override(obj)
        if isinstance(obj, type) and reduced is not NotImplemented and len(reduced) > 2:
            members = {key: value for key, value in reduced[2][0].items() if key != "__slotnames__"}
            return list, ([obj.__qualname__, obj.__bases__],), members  # less what pickling itself adds
        return reduced

    def persistent_id(self, obj: Any) -> str | None:
        """The order of a set is a matter of chance. One of other objects may contain itself, and stays."""
        if type(obj) in (set, frozenset) and all(isinstance(each, _VALUES) for each in obj):
            return repr((type(obj), sorted(map(_hash, obj))))
        return None


def _hash(value: Any) -> str:
    _Hasher(content := io.BytesIO()).dump(value)
    return hashlib.sha256(content.getvalue()).hexdigest()


@contextlib.contextmanager
def _by_value(wanted: bool) -> Iterator[None]:
    """Meanwhile, the user's own modules are pickled with their content."""
    before = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if wanted
        and isinstance(module, ModuleType)
        and name == vars(module).get("__name__")
        and name not in before
        if str(file := vars(module).get("__file__")).endswith(".py") and is_users(str(file))
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _freeze(value: Callable[..., Any], by_value: bool) -> tuple[bytes, Code]:
    with _by_value(by_value):
        return pickling.dumps(value), Code(_hash(value), {}, (os.getcwd(), *stamps.users_path()))


def name_of(value: Callable[..., Any]) -> str:
    inner = value.func if isinstance(value, functools.partial) else value
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


def freeze(value: Callable[..., Any]) -> Pickled:
    """If a module of the user's holds something that cannot be pickled, the worker imports it instead."""
    try:
        found = inspect.signature(value)
        try:
            payload, code = _freeze(value, by_value=True)
        except Exception:
            payload, code = _freeze(value, by_value=False)
    except Exception as error:
        raise UserError(
            f"{name_of(value)} cannot be sent to a worker ({describe(error)}). "
            "Make that object inside the function, or name the function as file.py:function."
        ) from None
    inner = value.func if isinstance(value, functools.partial) else value
    module = str(getattr(inner, "__module__", "")).removeprefix("coinpress.")
    return Pickled(module, name_of(value), code, payload, signature=stripped(found))
