"""A function, partial or callable object from a notebook or script, made into one that a worker can call.

It travels as it is in memory, with every variable, class and module of the user's that it refers to. The
same content is hashed for the cache, so what runs and what is remembered cannot drift apart.
"""

import contextlib
import dis
import functools
import hashlib
import inspect
import io
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ..errors import UserError, describe, is_users
from ..settings.seeds import digest
from . import dependencies
from .importer import Function, activate


@dataclass(frozen=True)
class Pickled(Function):
    """`module` and `attribute` only seed its noise. `code` holds the modules that it imports as it runs."""

    payload: bytes = b""
    signature: inspect.Signature | None = field(default=None, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pickled, (self.module, self.attribute, self.code, self.payload)

    @functools.cached_property
    def _callable(self) -> Callable[..., Any]:
        return cloudpickle.loads(self.payload)

    def load(self) -> Callable[..., Any]:
        activate(self.code)
        return self._callable


class _Hasher(cloudpickle.Pickler):
    """Pickles without what changes from one process to the next, and notes what the pickle only names."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.imported: set[str] = set()
        self.named: set[str] = set()

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            self.imported |= set(_imports(obj))
            self.named |= {text for text in obj.co_consts if isinstance(text, str)}
            constants = [
                sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in obj.co_consts
            ]
            counts = obj.co_argcount, obj.co_kwonlyargcount, obj.co_flags
            names = repr((obj.co_names, obj.co_varnames, obj.co_freevars, obj.co_cellvars, counts))
            return list, ([obj.co_code, obj.co_exceptiontable, names, constants],)
        reduced = super().reducer_override(obj)
        if isinstance(obj, ModuleType) and obj.__name__ not in cloudpickle.list_registry_pickle_by_value():
            self.imported.add(obj.__name__)
        elif isinstance(obj, type | FunctionType) and reduced is NotImplemented:
            self.imported.add(obj.__module__ or "builtins")
        elif isinstance(obj, type) and len(reduced) > 2:  # its arguments hold a random tracking number
            return list, ([obj.__qualname__, obj.__bases__],), *reduced[2:]
        return reduced

    def persistent_id(self, obj: Any) -> None:
        if isinstance(obj, str | Path) and len(str(obj)) < 500:
            self.named.add(str(obj))


def _imports(code: CodeType) -> Iterator[str]:
    module = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            yield (module := instruction.argval)
        elif instruction.opname == "IMPORT_FROM":
            yield f"{module}.{instruction.argval}"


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


def _freeze(value: Callable[..., Any], by_value: bool) -> tuple[bytes, dependencies.Code]:
    with _by_value(by_value):
        payload, hasher = cloudpickle.dumps(value), _Hasher(content := io.BytesIO())
        hasher.dump(value)
    code = dependencies.collect_all(hasher.imported - {"", "__main__"}, [str(Path.cwd())])
    files = dependencies.data_files(hasher.named, Path.cwd())
    fingerprint = digest(hashlib.sha256(content.getvalue()).hexdigest(), code.fingerprint, files)
    return payload, dependencies.Code(fingerprint, code.portable)


def name_of(value: Callable[..., Any]) -> str:
    inner = value.func if isinstance(value, functools.partial) else value
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


def freeze(value: Callable[..., Any]) -> Pickled:
    """If a module of the user's holds something that cannot be pickled, its source travels instead."""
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
    return Pickled(module, name_of(value), code, payload, found)
