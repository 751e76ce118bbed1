"""From a sweep's config to its cells, checked before any work starts."""

import inspect
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import UserError, unknown
from ..loading.methods import Method, find_method, own_code, own_function
from ..scoring.tasks import find_metric, find_task
from ..settings import seeds
from ..settings.config import RANGE
from ..settings.schema import Sweep
from ..sources.sample import Setting, Source
from .backends import check_memory
from .trials import Cell, Stream

MOST_CELLS = 100_000
MOST_RESULTS = 20_000_000
DEFAULT_N, DEFAULT_D = (1000, 3000, 10000), 10


@dataclass
class Experiment:
    sweep: Sweep
    cells: list[Cell] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def values(key: str, entry: Any) -> list[Any]:
    """The distinct values of one grid entry."""
    if isinstance(entry, str) and (match := RANGE.fullmatch(entry)):
        try:
            first, last, count = map(float, match[2].split(","))
            valid = count.is_integer() and count >= 1 and math.isfinite(first + last)
        except ValueError:
            valid = False
        if not valid or (match[1] == "geo" and min(first, last) <= 0):
            raise UserError(
                f"{key}: write lin(first,last,count), or geo(...) with positive ends, not {entry}"
            )
        if count > MOST_CELLS:
            raise UserError(f"{key} has {count:,.0f} values, and the limit is {MOST_CELLS:,} cells")
        space = np.linspace if match[1] == "lin" else np.geomspace
        spaced = [float(f"{x:.12g}") for x in space(first, last, int(count))]
        entry = [int(x) for x in spaced] if all(x.is_integer() for x in spaced) else spaced
    listed = entry if isinstance(entry, list) else [entry]
    if not listed or any(isinstance(item, list | dict) for item in listed):
        raise UserError(f"{key} must be a value, a flat list of values or a range, not {entry}")
    return list(dict.fromkeys(listed))


def _numbers(key: str, entry: Any, *, whole: bool = False) -> list[Any]:
    """Whole numbers are rounded down."""
    numbers, least = values(f"grid.{key}", entry), 1 if whole else 1e-100
    for number in numbers:
        if isinstance(number, bool) or not isinstance(number, Real) or not least <= float(number) <= 1e100:
            raise UserError(f"grid.{key} must be {'at least 1' if whole else 'positive'}, not {number!r}")
    return list(dict.fromkeys(int(number) if whole else float(number) for number in numbers))


def _combinations(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*axes.values())]


def _methods(sweep: Sweep, axes: dict[str, list[Any]], folders: Sequence[Path]) -> list[tuple[Method, Any]]:
    """Each method once for each combination of the varied options that it takes."""
    methods = [find_method(name, sweep.task, folders) for name in sweep.methods]
    accepted = {option for method in methods for option in method.accepts}
    for option in axes.keys() - accepted:
        if not accepted:
            raise UserError(f"grid.method.{option}: none of these methods takes an option")
        raise unknown("method option", option, accepted)
    return [
        (method.with_options(chosen), {f"method.{option}": chosen.get(option) for option in axes})
        for method in methods
        for chosen in _combinations({option: axes[option] for option in axes if option in method.accepts})
    ]


def _source(
    sweep: Sweep, varied: Mapping[str, Any], folders: Sequence[Path]
) -> tuple[Source, list[Any], str]:
    """The source, what seeds it, and the hash of its code."""
    options = {key: value for key, value in sweep.data.items() if key not in ("name", "source", "about")}
    options, build = options | dict(varied), own_function(sweep.data["source"])
    parameters = inspect.signature(build).parameters
    for option in options.keys() - parameters.keys():
        raise unknown("data option", option, parameters)
    if options.get("path") is not None:
        paths = [folder / Path(options["path"]).expanduser() for folder in folders]
        options["path"] = str(next((path for path in paths if path.exists()), paths[-1]))
    source = build(**options)
    changed = {key: value for key, value in options.items() if value != parameters[key].default}
    identity = [source.content, bool(options.get("replace"))] if source.content else [changed]
    return source, identity, own_code(sweep.data["source"].partition(":")[0]).fingerprint


def _points(sweep: Sweep, size: tuple[int, int] | None) -> dict[str, list[Any]]:
    grid, prior = sweep.grid, find_task(sweep.task).prior
    for other in {"R", "K", "B"} - {prior}:
        if getattr(grid, other) is not None:
            raise UserError(f"grid.{other} is not a prior of task={sweep.task}, whose prior is grid.{prior}")
    n, d = list(DEFAULT_N), DEFAULT_D
    if size is not None:
        n, d = [max(size[0] // part, 1) for part in (8, 4, 2)], size[1]
    if grid.n == "all":
        if size is None:
            raise UserError("grid.n=all takes every row of a table, and this data source is simulated")
        n = [size[0]]
    elif grid.n is not None:
        n = grid.n
    axes = {
        "n": _numbers("n", n, whole=True),
        "d": _numbers("d", d if grid.d is None else grid.d, whole=True),
        "rho": _numbers("rho", grid.rho),
    }
    if sweep.task == "pca" and min(axes["d"]) < 2:
        raise UserError("task=pca needs at least two columns")
    key = "looseness" if getattr(grid, prior) is None else prior
    return axes | {key: _numbers(key, getattr(grid, key))}


def _check_size(sweep: Sweep, *axes: Mapping[str, list[Any]]) -> None:
    cells = len(sweep.methods) * math.prod(len(axis) for group in axes for axis in group.values())
    if cells > MOST_CELLS or cells * sweep.trials > MOST_RESULTS:
        raise UserError(
            f"this grid has {cells:,} cells and {cells * sweep.trials:,} trials. "
            f"The limits are {MOST_CELLS:,} and {MOST_RESULTS:,}: split it into several sweeps."
        )


def expand(sweep: Sweep, folders: Sequence[Path] = (Path(),)) -> Experiment:
    """`folders` are where relative paths are looked for."""
    task = find_task(sweep.task)
    names = list(dict.fromkeys(sweep.methods or task.default_methods))
    sweep = replace(sweep, methods=names, metric=find_metric(sweep.task, sweep.metric))
    data_axes = {key: values(f"grid.data.{key}", entry) for key, entry in sweep.grid.data.items()}
    method_axes = {key: values(f"grid.method.{key}", entry) for key, entry in sweep.grid.method.items()}
    _check_size(sweep, data_axes, method_axes)
    methods, experiment = _methods(sweep, method_axes, folders), Experiment(sweep)
    for varied in _combinations(data_axes):
        source, identity, source_code = _source(sweep, varied, folders)
        axes, code = (
            _points(sweep, source.size),
            [source_code, own_code("experiments.running.trials").fingerprint],
        )
        _check_size(sweep, data_axes, method_axes, axes)
        for point in _combinations(axes):
            n, d, rho = point["n"], point["d"], point["rho"]
            prior = point.get(task.prior) or point["looseness"] * (1 if task.prior == "B" else math.sqrt(d))
            setting = Setting(d, task.prior, prior)
            check_memory(sweep, n, d)
            if (caution := source.review(n, setting)) and not experiment.cautions:
                experiment.cautions.append(caution)
            name = seeds.digest(sweep.seed, sweep.task, identity, d, rho, prior, sweep.share_rows or n)
            stream = Stream(name, sweep.task, source, setting, sweep.share_rows)
            where = {"n": n, "d": d, "rho": rho, task.prior: prior}
            where |= {f"data.{key}": value for key, value in varied.items()}
            for method, options in methods:
                noise = seeds.digest(name, n, method.identity)
                key = seeds.digest(noise, code, method.function.code.fingerprint)
                columns = {"method": method.name} | where | options
                experiment.cells.append(
                    Cell(stream, n, rho, method.function, method.options, noise, key, columns)
                )
    return experiment
