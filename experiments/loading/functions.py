"""From `file.py:name` or `module:name` to a user's function: a method, a data source or a metric."""

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from coinpress import forwarding

from ..errors import UserError, describe, unknown
from ..isolation import worker
from . import dependencies
from .importer import Function

Objects = Mapping[str, Function]
"""Functions that were handed over in Python, by the names that stand for them in the settings."""

IMPORT_SECONDS = 120.0

_signatures: dict[tuple[str, str, str], inspect.Signature] = {}


def _from_file(text: str, attribute: str, folders: Sequence[Path]) -> Function:
    candidates = [folder / Path(text).expanduser() for folder in folders]
    if (path := next((path.resolve() for path in candidates if path.is_file()), None)) is None:
        raise UserError(
            f"no such file: {text} (looked in {', '.join(str(each.resolve()) for each in folders)})"
        )
    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    search, name = (str(root), str(path.parent), *(str(each.resolve()) for each in folders)), ".".join(parts)
    spec = dependencies.locate(name, search) if path.stem.isidentifier() else None
    free = parts[0] not in dependencies.TAKEN or (parts[0] in forwarding.FOLDERS and len(parts) > 1)
    if spec is not None and spec.origin == str(path) and free:
        return Function(name, attribute, dependencies.collect(name, search))
    name = "plugin_" + re.sub(r"\W", "_", path.stem)  # its own name is taken, or is no module name
    return Function(name, attribute, dependencies.collect(name, search, path))


def find_function(name: str, folders: Sequence[Path], objects: Objects | None = None) -> Function:
    """`folders` are where a relative path or an uninstalled module is looked for."""
    if objects and name in objects:
        return objects[name]
    where, _, attribute = name.rpartition(":" if ":" in name else ".")
    if name.startswith("python:"):
        raise UserError(
            f"{name[7:]!r} was handed over in Python: call coinpress.sweep "
            "again, or name it as file.py:function"
        )
    if name.endswith(".py"):
        raise UserError(f"name the function too, as in {name}:my_function")
    if where.endswith(".py"):
        return _from_file(where, attribute, folders)
    search = tuple(str(folder.resolve()) for folder in folders)
    valid = all(part.isidentifier() for part in where.split("."))
    if not valid or not (dependencies.locate(where, search) or forwarding.is_ours(where)):
        raise UserError(f"{name!r}: no module named {where!r}. For a file, write file.py:function.")
    return Function(where, attribute, dependencies.collect(where, search))


def _inspect(task: tuple[str, Function]) -> inspect.Signature | UserError:
    """In a worker. The signature comes back without the user's own objects."""
    name, function = task
    worker.mark(f"importing {name}")
    try:
        members: Any = replace(function, attribute="__dict__").load()
    except BaseException as error:
        return UserError(f"{name!r} fails to import: {describe(error)}")
    public = [key for key, value in members.items() if callable(value)]
    if function.attribute not in public:
        return unknown(f"function in {name.rpartition(':')[0] or name}:", function.attribute, public)
    try:
        found = inspect.signature(function.load()).parameters.values()
    except (TypeError, ValueError):
        return UserError(f"{name!r} does not say which arguments it takes: wrap it in a function")
    return inspect.Signature(
        [
            inspect.Parameter(
                each.name, each.kind, default=each.empty if each.default is each.empty else None
            )
            for each in found
        ]
    )


def signature(name: str, function: Function) -> inspect.Signature:
    """A user's module is imported in a worker, never here."""
    if (known := getattr(function, "signature", None)) is not None:
        return known
    if (
        forwarding.is_ours(function.module)
        and not function.code.portable
        and hasattr(forwarding.load(function.module), function.attribute)
    ):
        return inspect.signature(function.load())
    if (key := (function.code.fingerprint, function.module, function.attribute)) not in _signatures:
        found = worker.run(
            _inspect, (name, function), IMPORT_SECONDS, lambda line: None, worker.surroundings()
        )
        if not isinstance(found, inspect.Signature):
            raise UserError(found.cause.replace("timeout=", "")) if isinstance(found, worker.Lost) else found
        _signatures[key] = found
    return _signatures[key]


def further(found: inspect.Signature, skipped: int, standard: Sequence[str]) -> list[inspect.Parameter]:
    """The parameters that can be given by name, beyond the first `skipped` and the `standard` ones."""
    return [
        parameter
        for parameter in list(found.parameters.values())[skipped:]
        if parameter.name not in standard
        and parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD)
    ]


def find_metric(name: str, folders: Sequence[Path], objects: Objects | None = None) -> Function:
    function = find_function(name, folders, objects)
    try:
        signature(name, function).bind(None, None)
    except TypeError as error:
        raise UserError(
            f"metric {name!r}: {error}. Write def {function.attribute}(estimate, truth)."
        ) from None
    return function
