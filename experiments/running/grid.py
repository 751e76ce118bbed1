"""From a sweep's config to its cells, checked before any work starts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import UserError, unknown
from ..loading import functions
from ..loading.data import DESCRIPTIVE, OwnData, find_data
from ..loading.dependencies import own_code
from ..loading.methods import Method, find_entry
from ..scoring.tasks import find_metric, find_task
from ..settings import seeds
from ..settings.config import FUNCTION, listed
from ..settings.schema import Sweep, data_name, method_name
from ..sources.fixed import Table
from ..sources.norm_classes import NormClasses
from ..sources.sample import Setting, Source
from . import budgets
from .axes import combinations, points, values
from .backends import check_memory
from .trials import Cell, Stream

MOST_CELLS = 100_000
MOST_RESULTS = 20_000_000
BUDGET_NAMES = ("epsilon", "eps", "delta")

WITHOUT_REPLACEMENT = (
    "n is a large part of the table. Rows are drawn without replacement, which shrinks the non-private error "
    "and inflates the cost. With data.replace=true, the cost means the same at every n."
)

Axes = Mapping[str, list[Any]]


@dataclass
class Experiment:
    """`notes` say which budget each method is given."""

    sweep: Sweep
    cells: list[Cell] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _distinct(kind: str, entries: Sequence[Any], names: Sequence[str]) -> list[Any]:
    chosen: dict[str, Any] = {}
    for name, entry in zip(names, entries, strict=True):
        if chosen.setdefault(name, entry) != entry:
            raise UserError(f"two {kind} are called {name!r}: give each its own label")
    return list(chosen.values())


def _check_options(group: str, axes: Axes, accepted: set[str]) -> None:
    for option in axes.keys() - accepted:
        if group == "method" and option in (*BUDGET_NAMES, "rho"):
            raise UserError(
                f"grid.method.{option}: the budget is set by grid.rho, or grid.epsilon and grid.delta"
            )
        if not accepted:
            raise UserError(f"grid.{group}.{option}: no {group} entry of this sweep takes an option")
        raise unknown(f"{group} option", option, accepted)


def _variants(methods: Sequence[Method], axes: Axes) -> Iterator[tuple[Method, dict[str, Any]]]:
    """Each method once for each combination of the varied options that it takes, with its columns."""
    _check_options("method", axes, {option for method in methods for option in method.accepts})
    for method in methods:
        for chosen in combinations({option: axes[option] for option in axes if option in method.accepts}):
            yield method.with_options(chosen), {f"method.{option}": chosen.get(option) for option in axes}


def _sources(
    sweep: Sweep, axes: Axes, folders: Sequence[Path], objects: functions.Objects | None
) -> Iterator[tuple[Source, list[Any], str, dict[str, Any]]]:
    """Each source at each of its varied options: with what seeds it, the hash of its code, and its
    columns."""
    recipes = [(entry, find_data(entry, folders, objects)) for entry in listed(sweep.data)]
    _check_options("data", axes, {option for _, recipe in recipes for option in recipe.accepts})
    for entry, recipe in recipes:
        fixed = {key: value for key, value in entry.items() if key not in DESCRIPTIVE}
        named = {"data": data_name(entry)} if isinstance(sweep.data, list) or "source" not in entry else {}
        for varied in combinations({option: axes[option] for option in axes if option in recipe.accepts}):
            source, identity = recipe.make(fixed | varied)
            if sweep.share_rows and isinstance(source, OwnData | NormClasses):
                raise UserError(
                    f"share_rows needs rows that do not depend on n, unlike those of {data_name(entry)}"
                )
            yield source, identity, recipe.code, named | {f"data.{key}": varied.get(key) for key in axes}


def _check_size(sweep: Sweep, *axes: Axes) -> None:
    cells = len(sweep.methods) * len(listed(sweep.data))
    cells *= math.prod(len(axis) for group in axes for axis in group.values())
    if cells > MOST_CELLS or cells * sweep.trials > MOST_RESULTS:
        raise UserError(
            f"this grid has {cells:,} cells and {cells * sweep.trials:,} trials. "
            f"The limits are {MOST_CELLS:,} and {MOST_RESULTS:,}: split it into several sweeps."
        )


def _completed(sweep: Sweep, own_metric: bool) -> Sweep:
    """With the task's defaults filled in, and without repeated entries."""
    entries, data = sweep.methods or find_task(sweep.task).default_methods, sweep.data
    if isinstance(data, list):
        data = _distinct("data sources", data, [data_name(entry) for entry in data])
    methods = _distinct("methods", entries, [method_name(entry) for entry in entries])
    known = [*map(method_name, methods), *map(data_name, listed(data))]
    for name in (name for name in sweep.plot.labels if not {name, name.rpartition("(")[0]} & set(known)):
        raise unknown("name in plot.labels:", name, known)
    metric = sweep.metric if own_metric else find_metric(sweep.task, sweep.metric)
    trim = 0.0 if sweep.task == "interval" else sweep.trim  # trimming would cut off the misses
    return replace(sweep, methods=methods, data=data, metric=metric, trim=trim)


def expand(
    sweep: Sweep, folders: Sequence[Path] = (Path(),), objects: functions.Objects | None = None
) -> Experiment:
    """`folders` are where relative paths are looked for."""
    task, text = find_task(sweep.task), sweep.metric or ""
    own_metric = bool(FUNCTION.fullmatch(text)) or text.endswith(".py")
    metric = functions.find_metric(text, folders, objects) if own_metric else None
    experiment = Experiment(sweep := _completed(sweep, own_metric))
    data_axes = {key: values(f"grid.data.{key}", entry) for key, entry in sweep.grid.data.items()}
    method_axes = {key: values(f"grid.method.{key}", entry) for key, entry in sweep.grid.method.items()}
    _check_size(sweep, data_axes, method_axes)
    methods = list(
        _variants([find_entry(each, sweep.task, folders, objects) for each in sweep.methods], method_axes)
    )
    for option in method_axes.keys() & set(BUDGET_NAMES):
        experiment.cautions.append(
            f"grid.method.{option} is only an option of the methods that "
            "have it, and the others keep the same "
            "budget. To compare methods at equal privacy, sweep grid.epsilon."
        )
    shared_code = [own_code("experiments.running.trials").fingerprint, metric and metric.code.fingerprint]
    has_reference = not all(method.private for method, _ in methods)
    given, reviewed = [], dict[Any, str]()
    for source, identity, source_code, data_columns in _sources(sweep, data_axes, folders, objects):
        axes = points(sweep, source.size)
        _check_size(sweep, data_axes, method_axes, axes)
        if sweep.target is not None and len(axes["n"]) < 2:
            raise UserError("target= reads a sample size off a curve, so grid.n needs at least two values")
        for point in combinations(axes):
            n, d, budget = point["n"], point["d"], point["budget"]
            prior = point.get(task.prior) or point["looseness"] * (1 if task.prior == "B" else math.sqrt(d))
            setting = Setting(d, task.prior, prior)
            check_memory(sweep, n, d)
            if caution := source.review(n, setting):
                reviewed.setdefault(data_columns.get("data"), caution)
            if isinstance(source, Table) and not source.replace and n > source.size[0] / 5 and has_reference:
                reviewed[None, "sampling"] = WITHOUT_REPLACEMENT
            name = seeds.digest(sweep.seed, sweep.task, identity, d, budget.rho, prior, sweep.share_rows or n)
            stream = Stream(
                name, sweep.task, source, setting, sweep.share_rows, sweep.share_work, source_code
            )
            where = {"n": n, "d": d, **budget.columns, task.prior: prior, **data_columns}
            for method, options in methods:
                function, arguments = budget.call(method, d)
                given.append((budget, method, arguments))
                noise = seeds.digest(name, n, method.identity)
                code = shared_code, source_code, function.attribute, function.code.fingerprint
                key = seeds.digest(noise, code, arguments, sweep.share_work)
                columns = {"method": method.name} | where | options
                experiment.cells.append(
                    Cell(
                        stream,
                        n,
                        budget.rho,
                        function,
                        method.options,
                        noise,
                        key,
                        columns,
                        arguments,
                        metric,
                    )
                )
    experiment.cautions += [
        f"{name}: " * isinstance(name, str) + caution for name, caution in reviewed.items()
    ]
    experiment.notes += budgets.conversions(given)
    return experiment
