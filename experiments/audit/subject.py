"""A method under test, and the neighbouring data sets that the statistical stage runs it on."""

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from coinpress.checks import Array

from ..errors import describe
from ..isolation.stamps import Uses
from ..isolation.worker import mark
from ..loading.generators import seed_globals
from ..loading.importer import Function
from ..loading.methods import Method
from ..loading.repeatable import as_array
from ..running.budgets import Budget
from ..scoring.tasks import TASKS, checked_estimate
from ..settings import seeds
from . import neighbours
from .clock import Clock

Neighbour = tuple[str, str]
"""A base table's name, and the name of the row that replaces one of its own."""

WIDE = 101, 20
BASES = dict(zip(neighbours.TABLES, neighbours.POSITIONS, strict=True)) | {"wide Gaussian": "last"}
"""Each base table, with the position of the row that is replaced."""


@dataclass(frozen=True)
class Subject:
    """With `epsilon`, the budget is that and any `delta`, in place of `rho`.

    `clock` limits the time of all its calls, and `used` gathers what they have used.
    """

    method: Method
    task: str
    rho: float = 0.5
    n: int = 401
    d: int = 4
    seed: int = 0
    epsilon: float | None = None
    delta: float | None = None
    clock: Clock = field(default_factory=Clock, compare=False)
    used: Uses = field(default_factory=dict, compare=False)

    @property
    def prior(self) -> float:
        return 10 * math.sqrt(self.d)

    @property
    def edge(self) -> float:
        """About where a method that clips to its prior would clip."""
        return math.sqrt(self.prior * self.d) if TASKS[self.task].prior == "K" else self.prior

    @cached_property
    def form(self) -> tuple[Function, dict[str, float]]:
        budget = Budget(self.rho) if self.epsilon is None else Budget.of(self.epsilon, self.delta)
        return budget.call(self.method, self.d, prefix="")

    @property
    def claim(self) -> dict[str, float]:
        """What is audited: the budget in the form that the method takes it."""
        return self.form[1]

    @property
    def limit(self) -> float:
        """The claim's rho or epsilon."""
        return next(iter(self.claim.values()))

    def _rng(self) -> np.random.Generator:
        return seeds.generator(seeds.digest(self.seed, "base"), 0)

    @cached_property
    def bases(self) -> dict[str, Array]:
        sizes = {name: WIDE if name.startswith("wide") else (self.n, self.d) for name in BASES}
        return {
            name: neighbours.table(name.split()[-1], *size, self.edge, self._rng())
            for name, size in sizes.items()
        }

    @cached_property
    def rows(self) -> dict[str, Array]:
        """Those that matter for the task."""
        idle = "opposite" if TASKS[self.task].prior == "K" and self.d > 1 else "orthogonal"
        found = neighbours.rows(self.d, self.edge)
        return {
            name: row
            for name, row in found.items()
            if not name.endswith(idle) and name not in neighbours.REFUSABLE[2:]
        }

    def table(self, neighbour: Neighbour) -> Array:
        table = self.bases[neighbour[0]].copy()
        n, d = table.shape
        row = neighbours.rows(d, replace(self, d=d).edge)[neighbour[1]]
        table[neighbours.position(BASES[neighbour[0]], n, self._rng())] = row
        return table

    def call(self, table: Array, rng: np.random.Generator, checked: bool = True) -> Any:
        """Unless it is `checked`, the caller seeds the global generators, and gets the result as it is."""
        (function, budget), task, d = self.form, TASKS[self.task], table.shape[1]
        self.clock.check()
        mark(self.method.name)
        size = 10 * math.sqrt(d)
        arguments: dict[str, Any] = {"rng": rng} if self.method.takes_rng else {}
        arguments[task.argument] = (np.full(d, -size), np.full(d, size)) if task.prior == "B" else size
        loaded = function.load()
        if checked:
            seed_globals(rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            returned = loaded(table, **budget, **arguments, **self.method.options)
        return checked_estimate(task, as_array(returned), d).copy() if checked else returned


@dataclass(frozen=True)
class Runs:
    """Independent runs on one data set. Each `label` has its own noise."""

    subject: Subject
    neighbour: Neighbour
    label: str
    count: int


def outputs(runs: Runs) -> Array | str:
    """One flattened estimate a row, or why the method failed."""
    table, name = (
        runs.subject.table(runs.neighbour),
        seeds.digest(runs.subject.seed, runs.neighbour, runs.label),
    )
    try:
        return np.array(
            [runs.subject.call(table.copy(), seeds.generator(name, run)).ravel() for run in range(runs.count)]
        )
    except (Exception, SystemExit) as error:
        return f"on {runs.neighbour[0]} rows with one {runs.neighbour[1]}: {describe(error)}"
