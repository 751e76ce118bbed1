"""The values of each entry of a grid."""

import itertools
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ..errors import UserError
from ..scoring.tasks import find_task
from ..settings.grids import values
from ..settings.schema import Grid, Sweep
from .budgets import Budget

DEFAULT_N, DEFAULT_D = (1000, 3000, 10000), 10


def _numbers(key: str, entry: Any, *, whole: bool = False) -> list[Any]:
    """Whole numbers are rounded down."""
    numbers, least = values(f"grid.{key}", entry), 1 if whole else 1e-100
    for number in numbers:
        if isinstance(number, bool) or not isinstance(number, Real) or not least <= float(number) <= 1e100:
            raise UserError(f"grid.{key} must be {'at least 1' if whole else 'positive'}, not {number!r}")
    return list(dict.fromkeys(int(number) if whole else float(number) for number in numbers))


def combinations(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*axes.values())]


def _budgets(grid: Grid) -> list[Budget]:
    if grid.epsilon is None:
        if grid.delta is not None:
            raise UserError("grid.delta goes with grid.epsilon, in place of grid.rho")
        return [Budget(rho) for rho in _numbers("rho", grid.rho)]
    if grid.rho is not None:
        raise UserError("give the budget either as grid.rho or as grid.epsilon, not both")
    deltas = [None] if grid.delta in (None, 0, [0]) else _numbers("delta", grid.delta)
    return [Budget.of(epsilon, delta) for epsilon in _numbers("epsilon", grid.epsilon) for delta in deltas]


def points(sweep: Sweep, size: tuple[int, int] | None) -> dict[str, list[Any]]:
    """The axes of n, d, the budget and the prior. `size` is that of a fixed table."""
    grid, prior = sweep.grid, find_task(sweep.task).prior
    for other in {"R", "K", "B"} - {prior} | ({"looseness"} if not prior else set()):
        if getattr(grid, other) != getattr(Grid, other):
            own = f"is grid.{prior}" if prior else "comes from its data"
            raise UserError(f"grid.{other} is not a prior of task={sweep.task}, whose prior {own}")
    n, d = list(DEFAULT_N), DEFAULT_D
    if size is not None:
        n, d = [max(size[0] // part, 1) for part in ((8, 4, 2) if prior else (1,))], size[1]
    if grid.n == "all":
        if size is None:
            raise UserError("grid.n=all takes every row of a table, and this data source is simulated")
        n = [size[0]]
    elif grid.n is not None:
        n = grid.n
    axes = {
        "n": _numbers("n", n, whole=True),
        "d": _numbers("d", d if grid.d is None else grid.d, whole=True),
        "budget": _budgets(grid),
    }
    if sweep.task == "pca" and min(axes["d"]) < 2:
        raise UserError("task=pca needs at least two columns")
    if not prior:
        return axes
    key = "looseness" if getattr(grid, prior) is None else prior
    return axes | {key: _numbers(key, getattr(grid, key))}
