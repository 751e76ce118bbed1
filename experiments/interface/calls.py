"""From Python values to the settings that the command line would give."""

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import OutsideFailure, UserError
from ..loading.data import DESCRIPTIVE
from ..loading.importer import Function
from ..loading.objects import freeze, name_of
from ..settings.schema import with_options


class InputError(UserError, ValueError):
    """Bad input to a Python call."""


@contextlib.contextmanager
def python_call() -> Iterator[None]:
    try:
        yield
    except OutsideFailure:
        raise
    except UserError as error:
        raise InputError(str(error)) from None


def plain(value: Any, functions: bool = False) -> Any:
    """Arrays, ranges, tuples and paths as the lists, numbers and text that a YAML file can hold."""
    if functions and callable(value):
        return value
    if isinstance(value, Mapping):
        return {key: plain(item, functions) for key, item in value.items()}
    if isinstance(value, np.generic) or hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, functions) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise UserError(
        f"{value!r} is neither a number nor text. Give a function such a value with functools.partial."
    )


class Handed:
    """The functions that a call was given, under the names that stand for them in its settings."""

    def __init__(self) -> None:
        self.objects: dict[str, Function] = {}

    def name(self, value: Any) -> Any:
        """A function of an importable module keeps its `module:name`, so that `config.yaml` can repeat it."""
        if not callable(value):
            return plain(value)
        module, own = getattr(value, "__module__", "__main__"), name_of(value)
        name, count = f"python:{own}", 1
        if module != "__main__" and getattr(sys.modules.get(module), own, None) is value:
            name = f"{module}:{own}"
        while name in self.objects and name.startswith("python:"):
            name = f"python:{own}_{(count := count + 1)}"
        self.objects[name] = freeze(value)
        return name

    def entry(self, value: Any, label: str | None = None) -> Any:
        """An entry of `methods` or `data`. A partial's simple keywords become its options."""
        given = dict(value) if isinstance(value, Mapping) else {"name": value}
        function: Callable[..., Any] | None = given["name"] if callable(given.get("name")) else None
        if isinstance(function, functools.partial) and not function.args:
            simple = {
                key: item
                for key, item in function.keywords.items()
                if isinstance(item, str | int | float | np.number | None) and key not in DESCRIPTIVE
            }
            rest = {key: item for key, item in function.keywords.items() if key not in simple}
            given = (
                simple | given | {"name": functools.partial(function.func, **rest) if rest else function.func}
            )
        entry = {key: self.name(item) if key == "name" else plain(item) for key, item in given.items()}
        if function is not None and not label:
            options = {key: item for key, item in entry.items() if key not in ("name", "label")}
            label = entry.get("label") or with_options(entry["name"].rpartition(":")[2], options)
        entry |= {"label": label} if label else {}
        return entry["name"] if list(entry) == ["name"] else entry

    def entries(self, values: Any) -> Any:
        """One entry, a list of them, or a mapping from labels to them."""
        if isinstance(values, Mapping) and not {"name", "path"} & values.keys():
            return [self.entry(value, str(label)) for label, value in values.items()]
        if isinstance(values, list | tuple):
            return [self.entry(value) for value in values]
        return self.entry(values)
