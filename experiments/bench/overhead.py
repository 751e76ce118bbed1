"""A sweep of cheap trials, against a bare loop that draws the same data and calls the same methods."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from coinpress import forwarding

from ..running import backends, runner
from ..running.grid import expand
from ..settings import config
from ..settings.schema import Sweep
from ..storage import stored_run
from ..storage.trial_cache import Cache

iterative, non_private = map(forwarding.load, ("baselines.iterative", "baselines.non_private"))

N, D, RADIUS, TRIALS = 2000, 50, 70.0, 100
REPEATS = {10: 15, 100: 5}
"""By the number of grid points."""


def _bare(rho: float) -> list[float]:
    errors, rng = [], np.random.default_rng()
    for _ in range(TRIALS):
        X = rng.standard_normal((N, D))
        for estimate in (non_private.mean(X), iterative.mean(X, rho=rho, radius=RADIUS, rng=rng, steps=2)):
            errors.append(float(np.linalg.norm(estimate)))
    return errors


def _harness(where: Sweep, rhos: list[float], folder: Path) -> None:
    """All of `coinpress sweep` but starting Python and drawing the plots, which cost the same at any size."""
    grid = {"n": N, "d": D, "R": RADIUS, "rho": rhos}
    methods = ["non_private", "coinpress_t2"]
    sweep = config.make_sweep({"methods": methods, "grid": grid, "trials": TRIALS, "jobs": where.jobs})
    with Cache(folder / stored_run.CACHE) as cache:
        ((_, results),) = runner.run({folder: expand(sweep)}, cache)
    stored_run.save(results, folder)


def run(where: Sweep, folder: Path) -> Iterator[str]:
    """The two take turns, and each pair gives a ratio, since a machine's speed drifts."""
    backends.warm_up(where, _bare, 0.5)
    _harness(where, [0.5, 1.0], stored_run.new_folder(folder))
    for points, repeats in REPEATS.items():
        rhos, times = np.geomspace(0.05, 1, points).tolist(), []
        for _ in range(repeats):
            start = time.perf_counter()
            list(backends.fan_out(where, _bare, rhos))
            middle = time.perf_counter()
            _harness(where, rhos, stored_run.new_folder(folder))
            times.append((middle - start, time.perf_counter() - middle))
        bare, harness = np.transpose(times)
        each = 1000 * np.median(bare) * backends.workers(where) / (2 * points * TRIALS)
        low, median, high = np.percentile(harness / bare - 1, [25, 50, 75])
        yield (
            f"{2 * points} cells of {TRIALS} trials, {each:.2f} ms each: median overhead {median:.1%}, "
            f"quartiles {low:.1%} and {high:.1%}"
        )
