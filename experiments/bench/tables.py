"""The accuracy of `estimate_moments` on real tables and on one small column, with its worst runs."""

import itertools
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import coinpress
from baselines import clamping
from coinpress.checks import Array
from experiments import backends, seeds
from experiments.schema import Sweep
from experiments.sources import surveys
from experiments.sources.sample import Setting
from experiments.tasks import TASKS, WILD

RHOS, RUNS = (0.0244, 0.5), 50
METRICS = ("means", "spreads", "correlations", "worst_mean")

SMALL_COLUMNS, SMALL_RUNS = ((50, 0.5), (100, 0.1)), 2000
"""n and rho for N(5, 1) with bounds of 50 either way, the setting of Ramsay's winsorized mean."""


def _table(case: tuple[float, str, str]) -> Array:
    """For each run of ours, of ours for the means only, and of clamping twice: the metrics and two flags.

    The flags say whether any column was named as not located, and whether a wild one was not.
    """
    rho, style, name = case
    table, rng = surveys.survey(dataset=name, bounds=style), seeds.generator(seeds.digest(case), 0)
    X, truth, d = table.values, table.truth, table.size[1]
    bounds, spread = table.bounds(Setting(d, "B", 1.0)), X.std(axis=0)

    def scored(estimate: Array, unlocated: tuple[int, ...] = ()) -> list[float]:
        silent = np.delete(np.abs(estimate[0] - truth.mean) / spread, unlocated) > WILD
        errors = [TASKS["moments"].metrics[metric](estimate, truth) for metric in METRICS]
        return [*errors, bool(unlocated), bool(silent.any())]

    def ours(means_only: bool) -> list[float]:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = coinpress.estimate_moments(X, rho=rho, bounds=bounds, means_only=means_only, rng=rng)
        covariance = truth.covariance if means_only else result.covariance
        return scored(np.vstack([result.mean, covariance]), result.unlocated)

    def plain(rho: float) -> list[float]:
        return scored(clamping.moments(X, rho=rho, bounds=bounds, rng=rng))

    # With twice the budget, clamping's mean has all of rho.
    return np.array([[ours(False), ours(True), plain(rho), plain(2 * rho)] for _ in range(RUNS)])


def _small(case: tuple[int, float]) -> Array:
    (n, rho), rng, errors = case, seeds.generator(seeds.digest(case), 0), []
    options: dict[str, Any] = {"rho": rho, "bounds": (-50, 50), "rng": rng}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for x in rng.normal(5, 1, (SMALL_RUNS, n)):
            both, alone = (
                coinpress.estimate_moments(x, means_only=only, **options) for only in (False, True)
            )
            errors.append([both.mean[0], alone.mean[0], coinpress.univariate_mean(x, **options).value])
    return np.mean((np.array(errors) - 5) ** 2, axis=0)


def run(where: Sweep, folder: Path) -> Iterator[str]:
    surveys.survey(dataset="wage1")  # fails here, in one line, if the extra is missing
    for rho, style in itertools.product(RHOS, surveys.BOUNDS):
        done = dict(backends.fan_out(where, _table, [(rho, style, name) for name in surveys.COLUMNS]))
        runs = np.array([done[index] for index in sorted(done)])
        medians, (wild, warned, silent) = np.median(runs, axis=1), np.moveaxis(runs[..., 3:], -1, 0)
        errors = np.exp(np.log(medians[..., :3] + math.ulp(0)).mean(axis=0))
        yield f"rho = {rho}, {style} bounds (means / standard deviations / correlations)"
        for index, name in enumerate(("ours", "ours, means only", "clamping")):
            line = " / ".join(f"{error:.3g}" for error in errors[index][: 1 if index == 1 else 3])
            line = f"  {name}: {line}, wild {np.mean(wild[..., index] > WILD):.1%}"
            yield (
                line
                + f", silently {silent[..., index].mean():.1%}, warned {warned[..., index].mean():.1%}"
                * (index < 2)
            )
        ratios = medians[:, 1, 0] / medians[:, 3, 0]
        worst = list(surveys.COLUMNS)[ratios.argmax()]
        yield f"  means only, over clamping with all of rho: at most {ratios.max():.3g} ({worst})"
    for index, errors in sorted(backends.fan_out(where, _small, SMALL_COLUMNS), key=lambda pair: pair[0]):
        yield (
            "N(5, 1) with n = {} and rho = {}: mean squared error {:.4f}, means only {:.4f}, "
            "univariate_mean {:.4f}".format(*SMALL_COLUMNS[index], *errors)
        )
