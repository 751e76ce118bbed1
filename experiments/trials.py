"""What a worker does: draw a trial's rows, call each method on them, and score what it returns."""

import contextlib
import time
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from baselines.shared_rows import sharing
from coinpress.checks import Array
from experiments import seeds
from experiments.errors import describe
from experiments.plugins import Function
from experiments.sources.sample import Setting, Source, Truth
from experiments.tasks import TASKS, checked_estimate


@dataclass(frozen=True, eq=False)
class Stream:
    """Where a cell's rows come from. Cells with the same `name` see the same rows in each trial."""

    name: str
    task: str
    source: Source
    setting: Setting
    shared: bool

    def draw(self, trial: int, n: int) -> tuple[Array, Truth]:
        """The rows are locked down to their buffer, so that a method cannot make them writable again."""
        rows, truth = self.source.draw(seeds.generator(self.name, trial), n, self.setting)
        if isinstance(rows.base, np.ndarray):
            rows.base.flags.writeable = False
        rows.flags.writeable = False
        return rows, truth


@dataclass(frozen=True, eq=False)
class Cell:
    """One method at one grid point. `noise` seeds it, and `key` finds its trials in the cache."""

    stream: Stream
    n: int
    rho: float
    function: Function
    options: Mapping[str, Any]
    noise: str
    key: str
    columns: dict[str, Any]


Batch = list[tuple[Cell, list[int]]]
"""Cells of one stream, each with the trials to run."""


@dataclass
class Outcome:
    """By cell key: rows of (trial, seconds, each metric, any detail), or why the method failed."""

    records: dict[str, Array] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def _score(cell: Cell, trial: int, rows: Array, truth: Truth) -> list[float]:
    task, setting = TASKS[cell.stream.task], cell.stream.setting
    prior = cell.stream.source.bounds(setting) if setting.kind == "B" else setting.prior
    function, rng = cell.function.load(), seeds.generator(cell.noise, trial)
    start = time.perf_counter()
    returned = function(rows[: cell.n], rho=cell.rho, rng=rng, **{task.argument: prior}, **cell.options)
    seconds = time.perf_counter() - start
    estimate = checked_estimate(task, returned, setting.d)
    record = [trial, seconds, *(metric(estimate, truth) for metric in task.metrics.values())]
    if not sum(record) < np.inf:
        raise ValueError("returned values too large to score")
    return record if task.detail is None else [*record, *task.detail(estimate, truth).ravel()]


def _run_trial(cells: list[Cell], trial: int) -> Iterator[tuple[Cell, list[float] | str]]:
    """Each cell's record, or why its method failed."""
    stream = cells[0].stream
    rows, truth = stream.draw(trial, max(cell.n for cell in cells))
    with sharing(rows) if stream.shared else contextlib.nullcontext():
        for cell in cells:
            try:
                yield cell, _score(cell, trial, rows, truth)
            except (Exception, SystemExit) as error:
                hint = " X is shared and read-only: work on X.copy()." * ("read-only" in str(error))
                yield cell, describe(error) + hint


def run_batch(batch: Batch) -> Outcome:
    outcome, by_trial = Outcome(), dict[int, list[Cell]]()
    records: dict[str, list[list[float]]] = {cell.key: [] for cell, _ in batch}
    for cell, trials in batch:
        for trial in trials:
            by_trial.setdefault(trial, []).append(cell)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for trial, cells in by_trial.items():
            sound = [cell for cell in cells if cell.key not in outcome.failures]
            for cell, record in _run_trial(sound, trial) if sound else ():
                if isinstance(record, str):
                    outcome.failures[cell.key] = record
                else:
                    records[cell.key].append(record)
                while caught:
                    outcome.warnings.append(f"{cell.columns['method']}: {caught.pop().message}")
    outcome.records = {key: np.array(rows) for key, rows in records.items() if rows}
    return outcome
