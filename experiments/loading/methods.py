"""From a method's name to its function: a file in `configs/method`, `file.py:name` or `module:name`."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from coinpress import forwarding

from ..errors import UserError, describe, unknown
from ..scoring.tasks import TASKS, find_task
from ..settings import config
from ..settings.schema import MethodSpec
from . import dependencies
from .importer import Function


@dataclass(frozen=True)
class Method:
    """`options` are fixed by the name; `accepts` are the keywords that a grid may vary."""

    name: str
    function: Function
    options: Mapping[str, Any] = field(default_factory=dict)
    accepts: tuple[str, ...] = ()
    required: tuple[str, ...] = ()

    @property
    def identity(self) -> list[Any]:
        """What seeds its noise: the same wherever the file lies and however it was named."""
        return [self.function.module, self.function.attribute, dict(self.options)]

    def with_options(self, options: Mapping[str, Any], key: str = "grid.method") -> "Method":
        merged = {**options, **self.options}
        if missing := [name for name in self.required if name not in merged]:
            raise UserError(f"{self.name} needs a value for {missing[0]!r}: set {key}.{missing[0]}")
        return replace(self, options=merged)


@functools.cache
def catalogue() -> dict[str, MethodSpec]:
    paths = sorted((config.CONFIGS / "method").glob("*.yaml"))
    return {path.stem: config.structured(MethodSpec, config.read_yaml(path), path) for path in paths}


def built_in(name: str) -> MethodSpec | None:
    """The spec of a shipped method, with the number in a name such as `coinpress_t3` filled in."""
    if name in catalogue():
        spec = catalogue()[name]
        return replace(spec, label=spec.label.replace(" t = {}", "").rstrip(","))
    match = re.fullmatch(r"(\w+?)([1-9]\d{0,3})", name)
    family = catalogue().get(match[1]) if match else None
    if match is None or family is None or family.number is None:
        return None
    number = int(match[2])
    style = family.style | family.styles.get(number, {"color": None, "marker": None})
    options = family.options | {family.number: number}
    return replace(family, label=family.label.format(number), options=options, style=style)


def ranked_names(task: str) -> list[str]:
    """Every shipped method for a task. A numbered family is represented by its `ranked` members."""
    specs = {name: spec for name, spec in catalogue().items() if find_task(task).function in spec.functions}
    return [f"{name}{number}" for name, spec in specs.items() for number in [*map(str, spec.ranked)] or [""]]


def own_function(reference: str) -> Callable[..., Any]:
    module, _, attribute = reference.partition(":")
    return getattr(forwarding.load(module), attribute)


@functools.cache
def own_code(module: str) -> dependencies.Code:
    return dependencies.collect(module)


def _from_file(text: str, attribute: str, folders: Sequence[Path]) -> Function:
    candidates = [folder / Path(text).expanduser() for folder in folders]
    if (path := next((path.resolve() for path in candidates if path.is_file()), None)) is None:
        raise UserError(
            f"no such file: {text} (looked in {', '.join(str(each.resolve()) for each in folders)})"
        )
    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    search, name = (str(root), str(path.parent)), ".".join(parts)
    spec = dependencies.locate(name, search) if path.stem.isidentifier() else None
    free = parts[0] not in dependencies.TAKEN or (parts[0] in forwarding.FOLDERS and len(parts) > 1)
    if spec is not None and spec.origin == str(path) and free:
        return Function(name, attribute, dependencies.collect(name, search))
    name = "plugin_" + re.sub(r"\W", "_", path.stem)  # its own name is taken, or is no module name
    return Function(name, attribute, dependencies.collect(name, search, path))


def _plug_in(name: str, folders: Sequence[Path]) -> Function:
    where, _, attribute = name.rpartition(":" if ":" in name else ".")
    if name.endswith(".py"):
        raise UserError(f"name the function too, as in {name}:my_function")
    if where.endswith(".py"):
        return _from_file(where, attribute, folders)
    search = tuple(str(folder.resolve()) for folder in folders)
    valid = all(part.isidentifier() for part in where.split("."))
    if not valid or not (dependencies.locate(where, search) or forwarding.is_ours(where)):
        raise UserError(f"method {name!r}: no module named {where!r}. For a file, write file.py:function.")
    return Function(where, attribute, dependencies.collect(where, search))


def _load(name: str, function: Function) -> Callable[..., Any]:
    try:
        members = replace(function, attribute="__dict__").load()
    except (Exception, SystemExit) as error:
        raise UserError(f"method {name!r} fails to import: {describe(error)}") from None
    public = [key for key, value in members.items() if callable(value)]  # type: ignore[attr-defined]
    if function.attribute not in public:
        raise unknown(f"function in {name.rpartition(':')[0] or name}:", function.attribute, public)
    return function.load()


def find_method(name: str, task: str, folders: Sequence[Path] = (Path(),)) -> Method:
    """`folders` are where a relative path or an uninstalled module is looked for."""
    kind, options = find_task(task), {}
    if (spec := built_in(name)) is not None:
        if kind.function not in spec.functions:
            raise UserError(f"{name} has no form for task={task}, only for {', '.join(spec.functions)}")
        module, _, attribute = spec.functions[kind.function].partition(":")
        function, options = Function(module, attribute, own_code(module)), spec.options
    elif ":" in name or "." in name:
        function = _plug_in(name, folders)
    else:
        number = re.search(r"[1-9]\d*$", name)
        known = [
            key + (number[0] if number else "2") * bool(spec.number) for key, spec in catalogue().items()
        ]
        raise unknown("method", name, known)
    signature, standard = inspect.signature(_load(name, function)), ("rho", kind.argument, "rng")
    try:
        signature.bind_partial(None, **dict.fromkeys(standard))
    except TypeError as error:
        for other, its in TASKS.items():
            if its.argument != kind.argument and its.argument in signature.parameters:
                raise UserError(
                    f"{name} takes `{its.argument}`, so it is for task={other}, not {task}"
                ) from None
        wanted = f"def {function.attribute}(X, *, {', '.join(standard)})"
        raise UserError(f"method {name!r} {error}. For task={task}, write {wanted}.") from None
    extra = [
        parameter
        for parameter in list(signature.parameters.values())[1:]
        if parameter.name not in (*standard, *options)
        and parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD)
    ]
    required = tuple(parameter.name for parameter in extra if parameter.default is parameter.empty)
    return Method(name, function, options, tuple(parameter.name for parameter in extra), required)
