"""From `file.py:name` or `module:name` to a user's function: a method, a data source or a metric."""

import inspect
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from coinpress import forwarding

from ..errors import UserError, describe, unknown
from ..isolation import stamps, worker
from ..settings.seeds import digest
from . import dependencies, importer
from .dependencies import Code, Module
from .importer import Function

Objects = Mapping[str, Function]
"""Functions that were handed over in Python, by the names that stand for them in the settings."""

IMPORT_SECONDS = 120.0


def stripped(found: inspect.Signature) -> inspect.Signature:
    """Without the user's own objects, so that it can pass between processes."""
    return inspect.Signature(
        [
            inspect.Parameter(
                each.name, each.kind, default=each.empty if each.default is each.empty else None
            )
            for each in found.parameters.values()
        ]
    )


def _signature(name: str, function: Function) -> inspect.Signature | UserError:
    try:
        members: Any = replace(function, attribute="__dict__").load()
    except BaseException as error:
        return UserError(f"{name!r} fails to import: {describe(error)}")
    public = [key for key, value in members.items() if callable(value)]
    if function.attribute not in public:
        return unknown(f"function in {name.rpartition(':')[0] or name}:", function.attribute, public)
    try:
        return stripped(inspect.signature(function.load()))
    except (TypeError, ValueError):
        return UserError(f"{name!r} does not say which arguments it takes: wrap it in a function")


def _inspect(task: tuple[str, Function]) -> tuple[inspect.Signature | UserError, dict[str, Module]]:
    """In a worker: the signature, and the user's modules that the import loaded."""
    name, function = task
    importer.prepare([function])
    worker.mark(f"importing {name}")
    found = _signature(name, function)
    loaded = {} if function.is_shipped else function.workspace.loaded()
    importer.account([function])
    return found, loaded


def _imported(
    name: str, module: str, attribute: str, folders: Sequence[str], file: Path | None = None
) -> tuple[Code, inspect.Signature | UserError]:
    """A user's module is imported in a worker, never here. `file` is a script to import as `module`.

    Two copies of one script may go on to use different helpers, so its path is part of the fingerprint.
    """
    own = {module: Module(str(file), file.read_bytes(), None)} if file else {}
    for part in () if file else {module.partition(".")[0], module}:
        spec = dependencies.locate(part, folders) if part.partition(".")[0] in forwarding.FOLDERS else None
        own |= {part: Module.read(spec)} if spec and (spec.has_location or part != module) else {}
    code = Code("", own if module in own else {}, (*folders, *stamps.users_path()))
    task = name, Function(module, attribute, code)
    found = worker.run(_inspect, task, IMPORT_SECONDS, lambda line: None, worker.surroundings())
    worker.end_children()
    if isinstance(found, worker.Lost):
        raise UserError(found.cause.replace("timeout=", ""))
    portable = code.portable | found[1]
    path = os.path.relpath(portable[module].path or os.curdir) if module in portable else ""
    fingerprint = digest(module, path, dependencies.fingerprint(portable))
    return replace(code, fingerprint=fingerprint, portable=portable), found[0]


def collect(name: str, folders: Sequence[str] = (), file: Path | None = None) -> Code:
    """The code behind the module `name`, which is the script `file` if that is given.

    Without `folders`, a name that we have means our module.
    """
    if forwarding.is_ours(name) and not (folders or file):
        return dependencies.own_code(name)
    return _imported(name, name, "", folders, file)[0]


def _function(
    name: str, module: str, attribute: str, folders: Sequence[str], file: Path | None = None
) -> Function:
    code, found = _imported(name, module, attribute, folders, file)
    if isinstance(found, UserError):
        raise found
    if Function(module, attribute, code).is_shipped:
        code = dependencies.own_code(module)
    return Function(module, attribute, code, signature=found)


def _from_file(name: str, text: str, attribute: str, folders: Sequence[Path]) -> Function:
    candidates = [folder / Path(text).expanduser() for folder in folders]
    if (path := next((path.resolve() for path in candidates if path.is_file()), None)) is None:
        raise UserError(
            f"no such file: {text} (looked in {', '.join(str(each.resolve()) for each in folders)})"
        )
    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    search, module = (
        (str(root), str(path.parent), *(str(each.resolve()) for each in folders)),
        ".".join(parts),
    )
    spec = dependencies.locate(module, search) if path.stem.isidentifier() else None
    free = parts[0] not in dependencies.TAKEN or (parts[0] in forwarding.FOLDERS and len(parts) > 1)
    if spec is not None and spec.origin == str(path) and free:
        return _function(name, module, attribute, search)
    module = "plugin_" + re.sub(r"\W", "_", path.stem)  # its own name is taken, or is no module name
    return _function(name, module, attribute, search, path)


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
        return _from_file(name, where, attribute, folders)
    search = tuple(str(folder.resolve()) for folder in folders)
    valid = all(part.isidentifier() for part in where.split("."))
    if not valid or not (dependencies.locate(where, search) or forwarding.is_ours(where)):
        raise UserError(f"{name!r}: no module named {where!r}. For a file, write file.py:function.")
    return _function(name, where, attribute, search)


def signature(function: Function) -> inspect.Signature:
    return function.signature or inspect.signature(function.load())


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
        signature(function).bind(None, None)
    except TypeError as error:
        raise UserError(
            f"metric {name!r}: {error}. Write def {function.attribute}(estimate, truth)."
        ) from None
    return function
