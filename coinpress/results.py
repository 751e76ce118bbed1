"""What the estimators return. Every field is public, or a function of private releases alone."""

from dataclasses import dataclass
from typing import Any, Literal

from coinpress.checks import Array

Labelled = Any
"""An array, or a pandas Series or DataFrame if the data came as a DataFrame."""


class WidePriorWarning(UserWarning):
    """There are too few rows, for this budget, to narrow the prior. Decided from public values only."""


class AccuracyWarning(UserWarning):
    """The private releases show that an estimate should not be taken at face value. It costs no privacy."""


@dataclass(frozen=True)
class Step:
    """One noisy release.

    `value` is the estimate so far for a "mean" or a "covariance". It holds noisy numbers of rows otherwise:
    in each bin for "norms" and "columns", far out along each axis for "tails", and complete for a "count".
    For "moments" it holds the two tiers' noisy matrices, scaled so that rows are clipped at 1. `clip`,
    `noise` (a standard deviation, on the diagonal for a matrix) and `radius` (of the ball around a mean) are
    in the step's whitened units.
    """

    kind: Literal["count", "norms", "tails", "mean", "covariance", "columns", "moments"]
    rho: float
    noise: float
    value: Array
    clip: float | None = None
    radius: float | None = None


@dataclass(frozen=True)
class Ball:
    """The means m with (m - center)' covariance^-1 (m - center) <= radius^2."""

    center: Array
    radius: float
    covariance: Array


@dataclass(frozen=True)
class Sandwich:
    """The matrices S with lower <= S <= upper in the positive semidefinite order."""

    lower: Array
    upper: Array


@dataclass(frozen=True)
class MeanEstimate:
    mean: Labelled
    rho: float
    steps: tuple[Step, ...]
    region: Ball | None = None


@dataclass(frozen=True)
class CovarianceEstimate:
    covariance: Labelled
    rho: float
    steps: tuple[Step, ...]
    region: Sandwich | None = None


@dataclass(frozen=True)
class IntervalStep:
    """One univariate release. `budget` is a rho or an epsilon, as the call's was; `noise` is its scale."""

    budget: float
    noise: float
    low: float
    high: float


@dataclass(frozen=True)
class IntervalEstimate:
    """A number with its confidence interval. `epsilon` is set when the release is pure DP."""

    value: float
    low: float
    high: float
    rho: float
    epsilon: float | None
    steps: tuple[IntervalStep, ...]
