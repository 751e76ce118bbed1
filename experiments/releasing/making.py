"""From a file to a release: a table spends the budget, and a saved release spends nothing."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import coinpress
from coinpress import stored
from coinpress.moments import MomentsEstimate
from coinpress.privacy.noise import Noise

from ..errors import UserError, unknown
from ..reading import ReadOptions, read_table
from . import forms
from .bounds import column_bounds, parse_bounds

MOST_COLUMNS, REPORTED_DELTA = 1000, 1e-6
CAUTIONS = (coinpress.WidePriorWarning, coinpress.AccuracyWarning)
SEED_WARNING = "a fixed seed voids the privacy guarantee: anyone who knows it can remove the noise"


@dataclass(frozen=True)
class Wanted:
    """What is to be worked out from the release."""

    statistics: Sequence[str]
    components: int | None
    target: str | None
    predictors: Sequence[str] | None
    level: float
    sampling: bool

    def check(self, columns: Sequence[str]) -> None:
        """Before any privacy is spent."""
        if not 1 <= (1 if self.components is None else self.components) <= len(columns):
            raise UserError(f"--components must be from 1 to {len(columns)}, the number of columns")
        if not 0 < self.level < 1:
            raise UserError(f"--level must lie between 0 and 1, such as 0.95, not {self.level:g}")
        if "regression" in self.statistics and self.target is None:
            raise UserError("a regression needs the column to predict: --target NAME")
        named = [] if self.target is None else [self.target, *(self.predictors or ())]
        for name in (name for name in named if name not in columns):
            raise unknown("column in the regression:", name, columns)
        if len(set(named)) < len(named):
            raise UserError("the predictors must differ from each other and from the target")

    def of(
        self, estimate: MomentsEstimate, privacy: dict[str, Any], bounds: dict[str, Any], cautions: list[str]
    ) -> forms.Release:
        with warnings.catch_warnings(action="ignore", category=coinpress.AccuracyWarning):
            fit = None if self.target is None else estimate.regression(self.target, self.predictors)
        if fit is not None:
            cautions = [*cautions, *fit.warnings]
        tables = forms.tables_of(
            estimate, self.statistics, self.components or min(2, len(estimate.mean)), fit
        )
        for line in cautions:
            print(f"warning: {line}", file=sys.stderr)
        return forms.Release(tables, privacy, bounds, cautions, estimate, fit, self.level, self.sampling)


def from_table(
    file: str,
    options: ReadOptions,
    wanted: Wanted,
    budget: tuple[float, float, float],
    bounds: Sequence[str],
    seed: int | None,
    secure: bool,
) -> forms.Release:
    """`budget` holds rho, epsilon and delta."""
    (rho, epsilon, delta), given = budget, parse_bounds(bounds)
    if seed is not None and (secure or seed < 0):
        raise UserError("--seed must not be negative, and cannot go with --secure")
    Noise(rho, secure=secure)  # fails now if OpenDP is missing
    loaded = read_table(file, options)
    (n, d), box = loaded.frame.shape, column_bounds(given, list(loaded.frame.columns), loaded.in_file)
    if d > MOST_COLUMNS:
        raise UserError(
            f"the table has {d:,} columns, and the limit is {MOST_COLUMNS:,}: choose some with --columns"
        )
    wanted.check(list(box))
    with warnings.catch_warnings(record=True) as caught:
        for category in CAUTIONS:
            warnings.simplefilter("always", category)
        estimate = coinpress.estimate_moments(
            loaded.frame,
            rho=rho,
            bounds=box,
            means_only=list(wanted.statistics) == ["mean"],
            missing="drop" if options.allow_missing else "raise",
            secure=secure,
            rng=seed,
        )
    for count in (step.value for step in estimate.steps if step.kind == "count"):
        loaded.notes.append(
            f"about {min(max(float(count), 0), n):,.0f} rows are complete, by a private count"
        )
    for line in loaded.notes:
        print(f"note: {line}", file=sys.stderr)
    cautions = [str(each.message) for each in caught if each.category in CAUTIONS]
    noise = "OpenDP" if secure else "numpy (use --secure for a real release)"
    if seed is not None:
        noise, cautions = "numpy with a FIXED SEED, so not private", [*cautions, SEED_WARNING]
    privacy = {"rho": estimate.rho, "epsilon": epsilon, "delta": delta, "n": n, "noise": noise}
    return wanted.of(estimate, privacy | {"seeded": seed is not None}, box, cautions)


def from_saved(file: Path, wanted: Wanted) -> forms.Release:
    estimate, content = coinpress.load_release(file), stored.read(file)
    if not isinstance(estimate.mean, pd.Series):
        raise UserError(f"{file} has no column names: open it in Python, with coinpress.load_release")
    wanted.check(list(estimate.mean.index))
    if estimate.covariance is None and list(wanted.statistics) != ["mean"]:
        raise UserError(f"{file} was released for the means alone (means_only): give --statistic mean")
    privacy: dict[str, Any] = {
        "epsilon": coinpress.epsilon_from_rho(estimate.rho, REPORTED_DELTA),
        "delta": REPORTED_DELTA,
    }
    privacy |= {
        "n": round(estimate.uncertainty.n) if estimate.uncertainty else 0,
        "noise": "not recorded",
        "seeded": False,
    }
    print(f"note: {file} is a saved release, so this run spends nothing more", file=sys.stderr)
    cautions = [line for line in content.get("warnings", []) if line not in content.get("fit_warnings", [])]
    return wanted.of(estimate, privacy | content["privacy"], content.get("bounds", {}), cautions)
