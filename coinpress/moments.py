"""Mean, covariance and principal components of a real table, from loose bounds and one budget."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coinpress import checks, labels
from coinpress.automatic import covariance as automatic
from coinpress.automatic import plans
from coinpress.checks import Seed
from coinpress.components import PrincipalComponents, checked_count, decompose
from coinpress.frame import Frame
from coinpress.noise import Noise
from coinpress.refine import Setting, State, refine
from coinpress.results import Labelled, Step
from coinpress.rows import Missing, Rows, read

PLANNED_RATIO = 1e5
"""Bounds say nothing of the smallest variance. The plan allows for this ratio of largest to smallest."""

MODEST_RATIO = 100.0
"""A warning is given if even this ratio is out of reach."""


@dataclass(frozen=True)
class MomentsEstimate:
    mean: Labelled
    covariance: Labelled
    rho: float
    steps: tuple[Step, ...]

    @property
    def correlation(self) -> Labelled:
        """From `covariance`, at no further cost. A column of no estimated variance correlates with none."""
        covariance = np.asarray(self.covariance)
        spread = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), np.inf))
        correlation = np.clip(covariance / np.outer(spread, spread), -1.0, 1.0)
        np.fill_diagonal(correlation, 1.0)
        return labels.labelled(correlation, labels.columns_of(self.covariance))

    def principal_components(self, n_components: int) -> PrincipalComponents:
        """From `covariance`, at no further cost."""
        return decompose(self.mean, self.covariance, n_components, self.rho, self.steps)


def _frame(bounds: Any, d: int, columns: Any) -> Frame:
    """The box as a frame: its centre, and each column's half-width."""
    if hasattr(bounds, "keys"):
        pairs = labels.aligned("bounds", dict(bounds), columns)
        if any(np.shape(pair) != (2,) for pair in pairs):
            raise ValueError("bounds by name must give a pair (low, high) for each column")
        bounds = np.transpose(pairs)
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError("bounds must be a pair (low, high), each one number or one for each column")
    low, high = (checks.vector("bounds", labels.aligned("bounds", end, columns), d) for end in bounds)
    for j in np.flatnonzero(high - low < checks.SMALLEST):
        name = j if columns is None else repr(columns[j])
        raise ValueError(f"bounds must have low below high, but column {name} has {low[j]:g} and {high[j]:g}")
    return Frame((low + high) / 2, (high - low) / 2)


def _tuning(state: State) -> Iterator[Setting]:
    plan = plans.for_covariance(state.n, state.d, state.left, PLANNED_RATIO, table=True)
    return automatic.settings(state, plan, automatic.TABLE)


def _estimate(rows: Rows, bounds: Any, columns: Any, noise: Noise) -> MomentsEstimate:
    frame, modest = (
        _frame(bounds, rows.d, columns),
        plans.for_covariance(rows.n, rows.d, noise.rho, MODEST_RATIO, table=True),
    )
    plans.warn_unless_narrowed(modest, rows.n, rows.d, noise.rho, stacklevel=4)
    state = refine(rows, frame, _tuning, noise)
    mean, covariance = (labels.labelled(state.latest(kind), columns) for kind in ("mean", "covariance"))
    return MomentsEstimate(mean, covariance, noise.total, tuple(state.steps))


def estimate_moments(
    X: ArrayLike,
    *,
    rho: float,
    bounds: Any,
    missing: Missing = "raise",
    secure: bool = False,
    rng: Seed = None,
) -> MomentsEstimate:
    """Estimate the mean and covariance of a table together, under rho-zCDP.

    Parameters
    ----------
    X : (n, d) or (n,) array, or a DataFrame for labelled results
    rho : the privacy budget for both moments
    bounds : (low, high), each one number or one for each column, or {column: (low, high)}. They may be
        very loose, and must not come from the data. They are only a starting point: privacy does not
        depend on the values obeying them.
    missing, secure, rng : as for `estimate_mean`

    Examples
    --------
    >>> X = np.random.default_rng(0).normal([170.0, 1.0], [10.0, 0.1], (20000, 2))
    >>> result = estimate_moments(X, rho=0.5, bounds=(0, 1000), rng=1)
    >>> result.mean.round(), np.sqrt(result.covariance.diagonal()).round(1)[1]
    (array([170.,   1.]), np.float64(0.1))
    """
    noise = Noise(rho, rng, secure=secure)
    return _estimate(read(X, missing), bounds, labels.columns_of(X), noise)


def pca(
    X: ArrayLike,
    n_components: int,
    *,
    rho: float,
    bounds: Any,
    missing: Missing = "raise",
    secure: bool = False,
    rng: Seed = None,
) -> PrincipalComponents:
    """The top principal components of the covariance that `estimate_moments` releases, with its arguments.

    Columns are not standardised. Each component's largest entry is positive.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(5.0, [1.0, 3.0, 1.0], (20000, 3))
    >>> result = pca(X, 1, rho=0.5, bounds=(-100, 100), rng=1)
    >>> abs(result.components).round(1), result.transform(X).shape
    (array([[0., 1., 0.]]), (20000, 1))
    """
    noise, rows = Noise(rho, rng, secure=secure), read(X, missing)
    count = checked_count(n_components, rows.d)
    return _estimate(rows, bounds, labels.columns_of(X), noise).principal_components(count)
