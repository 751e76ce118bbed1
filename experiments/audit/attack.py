"""Find the neighbours that a method tells apart best, then bound its rho on fresh runs."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from coinpress.checks import Array

from ..running import backends
from ..settings.schema import Sweep
from .bounds import Cut, Ramp
from .subject import Neighbour, Runs, Subject, outputs

FAILURE = 0.01
"""The largest chance that a bound exceeds the true rho, and so that an honest method is accused."""

SCOUTING, TRAINING, FINAL = 300, 1500, 12000
"""Runs on each data set in the three stages, at full effort."""

FINALISTS, RUNS_A_BATCH, FEWEST_RUNS = 5, 250, 10
QUANTILES = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)


class MethodFailed(Exception):
    """The method raised or broke its contract on one of the neighbours, which itself reveals a row."""


@dataclass(frozen=True)
class Score:
    """A projection of the standardised output, or without `direction` its distance from `center`."""

    center: Array
    spread: Array
    direction: Array | None = None
    sign: float = 1.0

    def __call__(self, estimates: Array) -> Array:
        with np.errstate(over="ignore"):
            standard = np.clip((estimates - self.center) / self.spread, -1e100, 1e100)
        return self.sign * (
            np.abs(standard).sum(axis=1) if self.direction is None else standard @ self.direction
        )


def _scores(high: Array, low: Array) -> Iterator[Score]:
    """Fisher's discriminant for a shift, and distances for a change of scale."""
    centers = np.median(high, axis=0), np.median(low, axis=0)
    tiny = 1e-12 * (np.abs(centers[0]) + np.abs(centers[1])) + 1e-100
    spreads = [
        np.median(np.abs(own - center), axis=0) + tiny
        for own, center in zip((high, low), centers, strict=True)
    ]
    spread = np.hypot(*spreads)
    residuals = np.clip(np.vstack([high - centers[0], low - centers[1]]) / spread, -4, 4)
    shift = (
        (centers[0] - centers[1]) / spread
        + residuals[: len(high)].mean(axis=0)
        - residuals[len(high) :].mean(axis=0)
    )
    within = residuals.T @ residuals / len(residuals) + (0.01 + len(spread) / len(high)) * np.eye(len(spread))
    direction = np.linalg.solve(within, shift)
    yield Score(centers[1], spread, direction / (np.abs(direction).max() or 1.0))
    yield Score(centers[1], spreads[1])
    yield Score(centers[0], spreads[0], sign=-1.0)


def _tests(high: Array, low: Array) -> Iterator[tuple[Cut | Ramp, bool]]:
    """Each test, and whether it takes the two data sets the other way round."""
    yield from ((Cut(float(cut)), False) for cut in np.quantile(np.concatenate([high, low]), QUANTILES))
    yield Cut(float(np.median(high) + np.median(low)) / 2), False
    if 0 < (variance := (high.var() + low.var()) / 2) < np.inf:
        slope, middle = (high.mean() - low.mean()) / variance, (high.mean() + low.mean()) / 2
        for top, turned in itertools.product((1.5, 2.5), (False, True)):
            yield Ramp(-slope if turned else slope, middle, top), turned


@dataclass(frozen=True)
class Attack:
    pair: tuple[Neighbour, Neighbour]
    score: Score
    test: Cut | Ramp
    turned: bool

    def bound(self, high: Array, low: Array) -> float:
        scores = self.score(high), self.score(low)
        return self.test.bound(scores[self.turned], scores[not self.turned], FAILURE)


def _train(pair: tuple[Neighbour, Neighbour], high: Array, low: Array, runs: int) -> tuple[float, Attack]:
    """The attack with the best forecast for `runs` runs."""
    candidates = []
    for score in _scores(high, low):
        scores = score(high), score(low)
        for test, turned in _tests(*scores):
            forecast = test.bound(scores[turned], scores[not turned], FAILURE, runs)
            candidates.append((forecast, Attack(pair, score, test, turned)))
    return max(candidates, key=lambda candidate: candidate[0])


def _run(
    subject: Subject, neighbours: Sequence[Neighbour], stage: str, count: int, where: Sweep
) -> dict[Neighbour, Array]:
    batches = [
        Runs(subject, neighbour, f"{stage} {start}", min(RUNS_A_BATCH, count - start))
        for neighbour in neighbours
        for start in range(0, count, RUNS_A_BATCH)
    ]
    try:
        results = dict(backends.fan_out(where, outputs, batches))
    except Exception as error:
        if backends.is_crash(error):
            raise MethodFailed("its worker crashed or ran out of memory") from None
        raise
    parts: dict[Neighbour, list[Array]] = {}
    for index, batch in enumerate(batches):
        if isinstance(result := results[index], str):
            raise MethodFailed(result)
        parts.setdefault(batch.neighbour, []).append(result)
    return {neighbour: np.concatenate(own) for neighbour, own in parts.items()}


@dataclass(frozen=True)
class Audit:
    bound: float
    pair: tuple[Neighbour, Neighbour]
    runs: int

    @property
    def ceiling(self) -> float:
        """The bound that this many runs give a method with no noise at all."""
        return Cut(0.5).bound(np.ones(self.runs), np.zeros(self.runs), FAILURE)


def affordable_effort(subject: Subject, seconds: float, where: Sweep) -> float:
    """The share of the full number of runs that fits in about this time."""
    start, calls = time.perf_counter(), 0
    while calls < 3 or (calls < 30 and time.perf_counter() - start < 1):
        outputs(Runs(subject, (list(subject.bases)[calls % 3], "far outside"), "timing", 1))
        calls += 1
    full = SCOUTING * len(subject.bases) * len(subject.rows) + 2 * FINALISTS * TRAINING + 2 * FINAL
    return min(seconds * backends.workers(where) * calls / (time.perf_counter() - start) / full, 1.0)


def audit(subject: Subject, where: Sweep, effort: float = 1.0) -> Audit:
    """A lower bound on rho that holds with confidence 1 - FAILURE: only the last stage's runs enter it."""
    scouting, training, final = (
        max(round(runs * effort), FEWEST_RUNS) for runs in (SCOUTING, TRAINING, FINAL)
    )
    seen = _run(subject, list(itertools.product(subject.bases, subject.rows)), "scouting", scouting, where)
    pairs = [(one, other) for one, other in itertools.combinations(seen, 2) if one[0] == other[0]]
    pairs.sort(key=lambda pair: -_train(pair, seen[pair[0]], seen[pair[1]], 20 * scouting)[0])
    finalists = pairs[:FINALISTS]
    seen = _run(subject, list(dict.fromkeys(itertools.chain(*finalists))), "training", training, where)
    trained = [_train(pair, seen[pair[0]], seen[pair[1]], final) for pair in finalists]
    attack = max(trained, key=lambda candidate: candidate[0])[1]
    seen = _run(subject, attack.pair, "final", final, where)
    return Audit(attack.bound(seen[attack.pair[0]], seen[attack.pair[1]]), attack.pair, final)
