"""Mean, covariance and principal components of a real table, from loose bounds and one budget."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coinpress import checks, labels
from coinpress.automatic import covariance as automatic
from coinpress.automatic import plans
from coinpress.checks import Array, Seed
from coinpress.frame import Frame
from coinpress.noise import Noise
from coinpress.refine import Setting, State, refine
from coinpress.results import Labelled, Step
from coinpress.rows import Missing, Rows, read

PLANNED_RATIO, MOST_EARLY_SHARE = 1e5, 0.6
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


@dataclass(frozen=True)
class PrincipalComponents:
    """`components` has one unit vector a row, in order of falling `explained_variance`."""

    components: Labelled
    explained_variance: Labelled
    explained_variance_ratio: Labelled
    mean: Labelled
    rho: float
    steps: tuple[Step, ...]

    def transform(self, X: ArrayLike) -> Labelled:
        """The rows' coordinates along the components. These are as sensitive as the rows themselves."""
        data: Any = X
        columns, named = labels.columns_of(self.components), labels.columns_of(X) is not None
        if named and columns is not None and not columns.equals(data.columns):
            if absent := [column for column in columns if column not in data]:
                raise ValueError(f"X has no column {absent[0]!r}")
            data = data[columns]
        table, components = read(data, "drop").table, np.asarray(self.components)
        if table.shape[1] != components.shape[1]:
            raise ValueError(f"X must have {components.shape[1]} columns, not {table.shape[1]}")
        scores = (table - np.asarray(self.mean)) @ components.T
        return labels.labelled(scores, _names(len(components)), data.index) if named else scores


def _names(count: int) -> list[str]:
    return [f"PC{index + 1}" for index in range(count)]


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
    plan = plans.for_covariance(state.n, state.d, state.left, PLANNED_RATIO, MOST_EARLY_SHARE)
    return automatic.settings(state, plan, automatic.TABLE)


def _estimate(rows: Rows, bounds: Any, columns: Any, noise: Noise) -> tuple[Array, Array, tuple[Step, ...]]:
    frame, modest = _frame(bounds, rows.d, columns), plans.for_covariance(rows.n, rows.d, noise.rho, MODEST_RATIO)
    plans.warn_unless_narrowed(modest, rows.n, rows.d, noise.rho, stacklevel=4)
    state = refine(rows, frame, _tuning, noise)
    return state.latest("mean"), state.latest("covariance"), tuple(state.steps)


def estimate_moments(
    X: ArrayLike, *, rho: float, bounds: Any, missing: Missing = "raise", secure: bool = False, rng: Seed = None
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
    noise, rows, columns = Noise(rho, rng, secure=secure), read(X, missing), labels.columns_of(X)
    mean, covariance, steps = _estimate(rows, bounds, columns, noise)
    return MomentsEstimate(labels.labelled(mean, columns), labels.labelled(covariance, columns), noise.total, steps)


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
    noise, rows, columns = Noise(rho, rng, secure=secure), read(X, missing), labels.columns_of(X)
    if (count := checks.count("n_components", n_components)) > rows.d:
        raise ValueError(f"n_components is {count} but X has {rows.d} columns")
    mean, covariance, steps = _estimate(rows, bounds, columns, noise)
    values, vectors = np.linalg.eigh(covariance)
    values, components = np.maximum(values[::-1], 0.0), vectors.T[::-1][:count]
    components = components * np.sign(components[np.arange(count), np.abs(components).argmax(axis=1)])[:, None]
    names = None if columns is None else _names(count)
    return PrincipalComponents(
        labels.labelled(components, columns, names),
        labels.labelled(values[:count], names),
        labels.labelled(values[:count] / (values.sum() or 1.0), names),
        labels.labelled(mean, columns),
        noise.total,
        steps,
    )
