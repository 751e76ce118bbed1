"""From a sweep's config to its cells, checked before any work starts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import UserError, unknown
from ..loading import functions
from ..loading.data import DESCRIPTIVE, OwnSource, Recipe, find_data
from ..loading.dependencies import own_code
from ..loading.importer import Function
from ..loading.methods import Method, find_entry
from ..scoring.tasks import find_metric, find_task
from ..settings import seeds
from ..settings.config import FUNCTION, listed
from ..settings.grids import values
from ..settings.schema import Sweep, data_name, method_name
from ..sources.fixed import WAY_OUT, Table
from ..sources.norm_classes import NormClasses
from ..sources.problem import Poser
from ..sources.sample import Setting
from . import budgets
from .axes import combinations, points
from .backends import check_memory
from .budgets import Budget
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
    """`notes` say which budget each method is given, and `caveats` are the cautions that pictures repeat.

    `whole_tables` holds the streams' names and the n at which trials see all of the table that is their
    truth.
    """

    sweep: Sweep
    cells: list[Cell] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    whole_tables: set[tuple[str, int]] = field(default_factory=set)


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


class _Data(NamedTuple):
    """A source at one value of its options. `identity` seeds it, and `code` is the hash of its code."""

    source: Any
    identity: list[Any]
    code: str
    columns: dict[str, Any]


def _sources(sweep: Sweep, recipes: Sequence[tuple[Any, Recipe]], axes: Axes) -> Iterator[_Data]:
    _check_options("data", axes, {option for _, recipe in recipes for option in recipe.accepts})
    for entry, recipe in recipes:
        fixed = {key: value for key, value in entry.items() if key not in DESCRIPTIVE}
        named = {"data": data_name(entry)} if isinstance(sweep.data, list) or "source" not in entry else {}
        for varied in combinations({option: axes[option] for option in axes if option in recipe.accepts}):
            source, identity = recipe.make(fixed | varied)
            if sweep.share_rows and isinstance(source, OwnSource | NormClasses | Poser):
                raise UserError(
                    f"share_rows needs rows that do not depend on n, unlike those of {data_name(entry)}"
                )
            yield _Data(
                source, identity, recipe.code, named | {f"data.{key}": varied.get(key) for key in axes}
            )


def _check_size(sweep: Sweep, earlier: int, *axes: Axes) -> None:
    """`earlier` is the number of cells from other grids."""
    cells = len(sweep.methods) * len(listed(sweep.data))
    cells = earlier + cells * math.prod(len(axis) for group in axes for axis in group.values())
    if cells > MOST_CELLS or cells * sweep.trials > MOST_RESULTS:
        raise UserError(
            f"this grid has {cells:,} cells and {cells * sweep.trials:,} trials. "
            f"The limits are {MOST_CELLS:,} and {MOST_RESULTS:,}: split it into several sweeps."
        )


def _completed(sweep: Sweep, own_metric: bool) -> Sweep:
    """With the task's defaults filled in, and without repeated entries."""
    entries, data = sweep.methods or find_task(sweep.task).default_methods, sweep.data
    if not entries:
        raise UserError(f"task={sweep.task} needs methods of your own: def my_method(X, *, rho, rng)")
    if isinstance(data, list):
        data = _distinct("data sources", data, [data_name(entry) for entry in data])
    methods = _distinct("methods", entries, [method_name(entry) for entry in entries])
    known = [*map(method_name, methods), *map(data_name, listed(data))]
    for name in (name for name in sweep.plot.labels if not {name, name.rpartition("(")[0]} & set(known)):
        raise unknown("name in plot.labels:", name, known)
    metric = sweep.metric if own_metric else find_metric(sweep.task, sweep.metric)
    trim = 0.0 if sweep.task == "interval" else sweep.trim  # trimming would cut off the misses
    return replace(sweep, methods=methods, data=data, metric=metric, trim=trim)


def _with_reference(sweep: Sweep, methods: Sequence[Method]) -> Sweep:
    """Unless the sweep names one or has `non_private`, it is the first method that takes no budget."""
    if sweep.reference is not None and sweep.reference not in (names := [method.name for method in methods]):
        raise unknown("reference", sweep.reference, names)
    references = [method for method in methods if not method.private]
    if sweep.reference or not references or any(method.takes for method in references):
        return sweep
    return replace(sweep, reference=references[0].name)


class _Expansion:
    """Gathers the cells of each grid, and what there is to say about them."""

    def __init__(self, sweep: Sweep, methods: list[Method], metric: Function | None) -> None:
        self.experiment, self.methods, self.metric = Experiment(sweep), methods, metric
        self.shared_code = [
            own_code("experiments.running.trials").fingerprint,
            metric and metric.code.fingerprint,
        ]
        self.cells: dict[str, Cell] = {}
        self.given: list[tuple[Budget, Method, dict[str, float]]] = []
        self.reviewed: dict[Any, str] = {}

    def add_grid(self, sweep: Sweep, recipes: Sequence[tuple[Any, Recipe]]) -> None:
        data_axes = {key: values(f"grid.data.{key}", entry) for key, entry in sweep.grid.data.items()}
        method_axes = {key: values(f"grid.method.{key}", entry) for key, entry in sweep.grid.method.items()}
        _check_size(sweep, len(self.cells), data_axes, method_axes)
        variants = list(_variants(self.methods, method_axes))
        for option in method_axes.keys() & set(BUDGET_NAMES):
            self.experiment.cautions.append(
                f"grid.method.{option} is only an option of the methods that have it, and the others keep "
                "the same budget. To compare methods at equal privacy, sweep grid.epsilon."
            )
        before = len(self.cells)
        for data in _sources(sweep, recipes, data_axes):
            axes = points(sweep, data.source.size)
            _check_size(sweep, before, data_axes, method_axes, axes)
            for point in combinations(axes):
                stream = self._stream(sweep, data, point)
                for method, options in variants:
                    self._add_cell(stream, point, method, data.columns | options)

    def _stream(self, sweep: Sweep, data: _Data, point: dict[str, Any]) -> Stream:
        kind, n, d, source = find_task(sweep.task).prior, point["n"], point["d"], data.source
        prior = point.get(kind) or point.get("looseness", 0.0) * (1 if kind == "B" else math.sqrt(d))
        setting = Setting(d, kind, prior)
        check_memory(sweep, n, d)
        if caution := source.review(n, setting):
            self.reviewed.setdefault(data.columns.get("data"), caution)
        name = seeds.digest(
            sweep.seed, sweep.task, data.identity, d, point["budget"].rho, prior, sweep.share_rows or n
        )
        if isinstance(source, Table) and not source.replace:
            if n == source.size[0]:
                self.experiment.whole_tables.add((name, n))
            elif n > source.size[0] / 5 and not all(method.private for method in self.methods):
                self.experiment.cautions.append(WITHOUT_REPLACEMENT)
        return Stream(name, sweep.task, source, setting, sweep.share_rows, sweep.share_work, data.code)

    def _add_cell(self, stream: Stream, point: dict[str, Any], method: Method, more: dict[str, Any]) -> None:
        """A cell that several grids have is added once."""
        n, budget, setting = point["n"], point["budget"], stream.setting
        function, arguments = budget.call(method, setting.d)
        self.given.append((budget, method, arguments))
        noise = seeds.digest(stream.name, n, method.identity)
        code = self.shared_code, stream.code, function.attribute, function.code.fingerprint
        key = seeds.digest(noise, code, arguments, stream.reused)
        columns = {"method": method.name, "n": n, "d": setting.d, **budget.columns}
        columns |= ({setting.kind: setting.prior} if setting.kind else {}) | more
        cell = Cell(
            stream, n, budget.rho, function, method.options, noise, key, columns, arguments, self.metric
        )
        stated = {name: value for name, value in columns.items() if value is not None}
        self.cells.setdefault(seeds.digest(key, stated), replace(cell, entries=method.entries))

    def finished(self) -> Experiment:
        experiment = self.experiment
        experiment.cells = list(self.cells.values())
        names = list(dict.fromkeys(name for cell in experiment.cells for name in cell.columns))
        if any(len(cell.columns) < len(names) for cell in experiment.cells):
            experiment.cells = [
                replace(cell, columns=dict.fromkeys(names) | cell.columns) for cell in experiment.cells
            ]
        if experiment.sweep.target is not None and len({cell.n for cell in experiment.cells}) < 2:
            raise UserError("target= reads a sample size off a curve, so grid.n needs at least two values")
        reviews = [f"{name}: " * isinstance(name, str) + caution for name, caution in self.reviewed.items()]
        experiment.cautions = [*dict.fromkeys(experiment.cautions), *reviews]
        experiment.caveats = [review.removesuffix(WAY_OUT) for review in reviews]
        experiment.notes += budgets.conversions(self.given)
        experiment.notes += [
            f"{method.name} names no budget, so it is a non-private reference"
            for method in self.methods
            if not (method.takes or method.function.is_shipped)
        ]
        return experiment


def expand(
    sweep: Sweep, folders: Sequence[Path] = (Path(),), objects: functions.Objects | None = None
) -> Experiment:
    """`folders` are where relative paths are looked for."""
    find_task(sweep.task)
    text = sweep.metric or ""
    own_metric = bool(FUNCTION.fullmatch(text)) or text.endswith(".py")
    metric = functions.find_metric(text, folders, objects) if own_metric else None
    sweep = _completed(sweep, own_metric)
    methods = [find_entry(each, sweep.task, folders, objects) for each in sweep.methods]
    recipes = [(entry, find_data(entry, folders, objects, sweep.task)) for entry in listed(sweep.data)]
    expansion = _Expansion(_with_reference(sweep, methods), methods, metric)
    for grid in sweep.each_grid():
        expansion.add_grid(replace(sweep, grid=grid), recipes)
    return expansion.finished()
