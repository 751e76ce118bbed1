"""Run whatever the cache lacks, and hand over each experiment as soon as it is complete."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..scoring.results import Results
from ..scoring.tasks import TASKS
from ..settings.schema import Sweep
from ..storage.trial_cache import Cache
from . import backends
from .grid import Experiment
from .trials import Batch, Cell, Outcome, run_batch

Name = TypeVar("Name")

BATCH_WORK = 3e7
"""About a third of a second."""

BATCH_ENTRIES = 2**22
"""A batch holds its estimates and true moments until it scores them, at up to d^2 entries each."""

PLUG_IN_TRIALS = 25
"""A plug-in may be far slower than `work` guesses, so its batches stay short."""

MOST_WARNINGS = 5

BAR, ESTIMATE_FROM = "{percentage:3.0f}%|{bar}| {elapsed} spent", 0.02
"""Before this share of the work is done, starting up would swamp an estimate of the time left."""


def work(cell: Cell) -> float:
    """A rough cost of one trial, for batching, ordering and the time left."""
    d, is_mean = cell.stream.setting.d, cell.stream.setting.kind == "R"
    entry = 0.7 if is_mean else (1 + d / 400) * (0.35 if cell.stream.shared else 1)
    return 2.5e4 + cell.n * d * entry


def total_work(experiment: Experiment) -> float:
    return experiment.sweep.trials * sum(map(work, experiment.cells))


def _batch_work(batch: Batch) -> float:
    return sum(work(cell) * len(trials) for cell, trials in batch)


def _batches(experiment: Experiment, cache: Cache, claimed: dict[str, int]) -> Iterator[Batch]:
    """The missing trials, less those below `claimed`, which an earlier experiment has asked for."""
    trials, streams = experiment.sweep.trials, dict[str, list[tuple[Cell, set[int]]]]()
    for cell in experiment.cells:
        stored = cache.get(cell.key, trials)[:, 0].astype(int).tolist()
        if missing := set(range(claimed.get(cell.key, 0), trials)).difference(stored):
            streams.setdefault(cell.stream.name, []).append((cell, missing))
            claimed[cell.key] = trials
    for wanted in streams.values():
        held = len(wanted) * wanted[0][0].stream.setting.d ** 2
        size = max(int(min(BATCH_WORK / sum(work(cell) for cell, _ in wanted), BATCH_ENTRIES / held)), 1)
        if any(cell.function.code.portable for cell, _ in wanted):
            size = min(size, PLUG_IN_TRIALS)
        for start in range(0, trials, size):
            span = range(start, min(start + size, trials))
            batch = [(cell, [trial for trial in span if trial in missing]) for cell, missing in wanted]
            if batch := [entry for entry in batch if entry[1]]:
                yield batch


def _outcomes(sweep: Sweep, batches: Sequence[Batch]) -> Iterator[tuple[int, Outcome]]:
    """Each batch's outcome. If a worker dies, the rest runs method by method to find the one at fault."""
    left = dict(enumerate(batches))
    try:
        for index, outcome in backends.fan_out(sweep, run_batch, batches):
            del left[index]
            yield index, outcome
    except Exception as error:
        if not backends.is_crash(error):
            raise
    merged = {index: Outcome() for index in left}
    for method in dict.fromkeys(cell.columns["method"] for batch in left.values() for cell, _ in batch):
        own = [[entry for entry in batch if entry[0].columns["method"] == method] for batch in left.values()]
        parts, owners = dict(enumerate(own)), list(merged.values())
        try:
            for position, outcome in backends.fan_out(sweep, run_batch, own):
                del parts[position]
                owners[position].records |= outcome.records
                owners[position].failures |= outcome.failures
        except Exception as error:
            if not backends.is_crash(error):
                raise
        for position, part in parts.items():
            owners[position].failures |= {
                cell.key: "its worker crashed or ran out of memory" for cell, _ in part
            }
    yield from merged.items()


def _collect(experiment: Experiment, cache: Cache, failures: Mapping[str, str]) -> Results:
    """A cell that failed in any trial is left out whole: its surviving trials would flatter it."""
    sweep, metrics = experiment.sweep, list(TASKS[experiment.sweep.task].metrics)
    done = [cell for cell in experiment.cells if cell.key not in failures]
    records = [cache.get(cell.key, sweep.trials) for cell in done]
    names = ["trial", "seconds", *metrics]
    numbers = np.concatenate([rows[:, : len(names)] for rows in records] or [np.empty((0, len(names)))])
    cells = pd.DataFrame(
        [cell.columns for cell in done], columns=list(experiment.cells[0].columns), dtype=object
    )
    trials = cells.infer_objects().loc[cells.index.repeat(sweep.trials)].reset_index(drop=True)
    trials["trial"] = numbers[:, 0].astype(int)
    trials["error"] = numbers[:, names.index(str(sweep.metric))]
    trials[[*metrics, "seconds"]] = np.roll(numbers[:, 1:], -1, axis=1)
    if TASKS[sweep.task].detail is not None:
        trials["detail"] = [
            " ".join(map(repr, row[len(names) :].tolist())) for rows in records for row in rows
        ]
    failed = [
        cell.columns | {"failure": failures[cell.key]} for cell in experiment.cells if cell.key in failures
    ]
    return Results(sweep, trials, pd.DataFrame(failed, columns=[*cells.columns, "failure"]))


def say(message: str) -> None:
    """A line on standard error that leaves the progress bar whole."""
    tqdm.write(message, file=sys.stderr)


def run(experiments: Mapping[Name, Experiment], cache: Cache) -> Iterator[tuple[Name, Results]]:
    """Start the experiments in order, on the first one's back end."""
    if not experiments:
        return
    sweep = next(iter(experiments.values())).sweep
    cache.forget({cell.key for each in experiments.values() if each.sweep.fresh for cell in each.cells})
    batches: list[Batch] = []
    claimed, producers, awaited = dict[str, int](), dict[str, list[int]](), dict[Name, set[int]]()
    for name, experiment in experiments.items():
        for caution in experiment.cautions:
            say(f"warning: {caution}")
        for batch in _batches(experiment, cache, claimed):
            for cell, _ in batch:
                producers.setdefault(cell.key, []).append(len(batches))
            batches.append(batch)
        awaited[name] = {index for cell in experiment.cells for index in producers.get(cell.key, ())}
    failures: dict[str, str] = {}

    def completed() -> Iterator[tuple[Name, Results]]:
        for name in [name for name, indices in awaited.items() if not indices]:
            del awaited[name]
            cache.flush()
            yield name, _collect(experiments[name], cache, failures)

    new = sum(len(trials) for batch in batches for _, trials in batch)
    say(f"{new:,} trials to run" if new else "nothing to run: every trial is stored")
    yield from completed()
    if not batches:
        return
    warned: set[str] = set()
    pause, total = 0.2 if sys.stderr.isatty() else 15, sum(map(_batch_work, batches))
    with tqdm(total=total, bar_format=BAR, mininterval=pause, maxinterval=60, smoothing=0, delay=1) as bar:
        for index, outcome in _outcomes(sweep, batches):
            cache.add(outcome.records)
            failures |= outcome.failures
            for message in outcome.warnings:
                if message not in warned and len(warned) < MOST_WARNINGS:
                    warned.add(message)
                    say(f"warning: {message}")
            if bar.n > ESTIMATE_FROM * total:
                bar.bar_format = BAR + ", about {remaining} left"
            bar.update(min(_batch_work(batches[index]), total - bar.n))
            for indices in awaited.values():
                indices.discard(index)
            yield from completed()
