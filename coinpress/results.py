"""What the estimators return. Every field is public or a function of private releases alone."""

from dataclasses import dataclass

from coinpress.checks import Array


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
class MeanStep:
    """One release. `clip`, `noise` (a standard deviation) and `radius` are in whitened units."""

    rho: float
    clip: float
    noise: float
    center: Array
    radius: float


@dataclass(frozen=True)
class CovarianceStep:
    """One release: the estimate so far. `clip` and `noise` (on the diagonal) are in whitened units."""

    rho: float
    clip: float
    noise: float
    covariance: Array


@dataclass(frozen=True)
class IntervalStep:
    """One univariate release. `budget` is a rho or an epsilon, as the call's was; `noise` is its scale."""

    budget: float
    noise: float
    low: float
    high: float


@dataclass(frozen=True)
class MeanEstimate:
    mean: Array
    rho: float
    steps: tuple[MeanStep, ...]
    region: Ball | None = None


@dataclass(frozen=True)
class CovarianceEstimate:
    covariance: Array
    rho: float
    steps: tuple[CovarianceStep, ...]
    region: Sandwich | None = None


@dataclass(frozen=True)
class IntervalEstimate:
    """A number with its confidence interval. `epsilon` is set when the release is pure DP."""

    value: float
    low: float
    high: float
    rho: float
    epsilon: float | None
    steps: tuple[IntervalStep, ...]
