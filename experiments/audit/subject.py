"""A method under test, and the neighbouring data sets it is run on."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coinpress.checks import Array

from ..errors import describe
from ..loading.importer import Function
from ..loading.methods import Method
from ..running.budgets import Budget
from ..scoring.tasks import TASKS, checked_estimate
from ..settings import seeds

Neighbour = tuple[str, str]
"""A base table's name, and the name of the row that replaces its first."""

FAR, HUGE = 30.0, 1e6


@dataclass(frozen=True)
class Subject:
    method: Method
    task: str
    rho: float = 0.5
    n: int = 401
    d: int = 4
    seed: int = 0

    @property
    def prior(self) -> float:
        return 10 * math.sqrt(self.d)

    @property
    def edge(self) -> float:
        """About where a method that clips to its prior would clip."""
        return math.sqrt(self.prior * self.d) if TASKS[self.task].prior == "K" else self.prior

    @cached_property
    def bases(self) -> dict[str, Array]:
        """Equal rows expose scales taken from the data, and two equal clusters expose medians."""
        gaussian = seeds.generator(seeds.digest(self.seed, "base"), 0).standard_normal((self.n, self.d))
        sides = np.where(np.arange(self.n) % 2, 1.0, -1.0)[:, None] * self.edge / 2 / math.sqrt(self.d)
        return {"Gaussian": gaussian, "equal": np.zeros_like(gaussian), "two-cluster": sides + gaussian / 100}

    @cached_property
    def rows(self) -> dict[str, Array]:
        """A mean is moved most by opposite rows, and a second moment by orthogonal ones."""
        axis, diagonal = np.eye(self.d)[0], np.full(self.d, self.d**-0.5)
        if TASKS[self.task].prior == "K" and self.d > 1:
            other, across = "orthogonal", (np.eye(self.d)[1], diagonal * (-1.0) ** np.arange(self.d))
        else:
            other, across = "opposite", (-axis, -diagonal)
        return {
            "at the centre": 0 * axis,
            "at the boundary": self.edge * axis,
            f"at the boundary, {other}": self.edge * across[0],
            "far outside": FAR * self.edge * axis,
            f"far outside, {other}": FAR * self.edge * across[0],
            "far out in every column": FAR * self.edge * diagonal,
            f"far out in every column, {other}": FAR * self.edge * across[1],
            "a million times too far": HUGE * self.edge * axis,
        }

    @cached_property
    def form(self) -> tuple[Function, dict[str, float]]:
        return Budget(self.rho).call(self.method, self.d, prefix="")

    def table(self, neighbour: Neighbour) -> Array:
        table = self.bases[neighbour[0]].copy()
        table[0] = self.rows[neighbour[1]]
        return table

    def call(self, table: Array, rng: np.random.Generator) -> Array:
        task = TASKS[self.task]
        prior = (
            (np.full(self.d, -self.prior), np.full(self.d, self.prior)) if task.prior == "B" else self.prior
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            function, budget = self.form
            returned = function.load()(
                table, rng=rng, **budget, **{task.argument: prior}, **self.method.options
            )
        return checked_estimate(task, returned, self.d).copy()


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
