"""Mean, covariance and principal components of a real table, from loose bounds and one budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coinpress import cautions, checks, labels, regression, summaries, uncertainty, wide
from coinpress.automatic.table import joint, means
from coinpress.checks import Seed
from coinpress.components import PrincipalComponents, checked_count, decompose
from coinpress.privacy import accounting
from coinpress.privacy.frame import Frame
from coinpress.privacy.noise import Noise
from coinpress.privacy.refine import conclude
from coinpress.privacy.rows import Missing, Rows, read
from coinpress.results import Labelled, Step, names_of
from coinpress.uncertainty import Intervals, Uncertainty


@dataclass(frozen=True, repr=False)
class MomentsEstimate:
    """`covariance` is None if only the means were asked for.

    `unlocated` names the columns whose values may be mostly noise, and `out_of_bounds` those that were
    followed out of their bounds. Without column names, they hold positions.
    """

    mean: Labelled
    covariance: Labelled
    rho: float
    steps: tuple[Step, ...]
    unlocated: tuple[Any, ...] = ()
    out_of_bounds: tuple[Any, ...] = ()
    uncertainty: Uncertainty | None = None

    def _covariance(self) -> Labelled:
        if self.covariance is None:
            raise ValueError("this release has no covariance, as it was made with means_only=True")
        return self.covariance

    @property
    def correlation(self) -> Labelled:
        """From `covariance`, at no further cost. A column of no estimated variance correlates with none."""
        return labels.labelled(
            uncertainty.correlation_of(np.asarray(self._covariance())), labels.index_of(self.mean)
        )

    @property
    def std(self) -> Labelled:
        """The standard deviations, from `covariance`."""
        return labels.labelled(np.sqrt(np.diag(self._covariance())), labels.index_of(self.mean))

    @property
    def overlooked(self) -> int | None:
        """The number of far values, at each end of a column, or of far rows, that an interval may overlook.

        It is None for a stored release that does not state it.
        """
        return None if self.uncertainty is None else self.uncertainty.overlooked

    def intervals(self, level: float = 0.95, *, sampling: bool = True) -> Intervals:
        """Pairs (low, high) for the `mean`, `std`, `correlation` and `covariance`, at no further cost.

        In about the share `level` of releases, an interval holds the true value, or the value once at most
        `overlooked` far values at each end of each column are pulled in and as many far rows left out.
        It is for the population that the rows were sampled from. With `sampling=False`, the table is taken
        to be the whole population.

        >>> X = np.random.default_rng(0).normal(170.0, 10.0, (5000, 1))
        >>> low, high = estimate_moments(X, rho=0.5, bounds=(0, 1000), rng=1).intervals(0.95).mean
        >>> bool(169 < low[0] < 170 < high[0] < 171)
        True
        """
        return uncertainty.intervals(self.mean, self.covariance, self.uncertainty, level, sampling)

    def regression(self, target: Any, predictors: Sequence[Any] | None = None) -> regression.Regression:
        """Least squares of one column on others (by default, all), at no further cost.

        Columns are given by name or by position. The noisier the release, the more the coefficients are
        shrunk, so a hopeless fit predicts the target's mean. A predictor in `unlocated` is left out, with a
        warning, and so are all if the target is.
        """
        return regression.fit(
            self.mean, self._covariance(), self.uncertainty, self.rho, target, predictors, self.unlocated
        )

    def summary(self, level: float = 0.95, *, sampling: bool = True) -> summaries.Text:
        """A table of the means and standard deviations, with their intervals."""
        found = self.uncertainty and self.intervals(level, sampling=sampling)
        shown = ("mean",) if self.covariance is None else ("mean", "std")
        statistics = {name: (getattr(self, name), found and getattr(found, name)) for name in shown}
        flagged = {"Not located": self.unlocated, "Outside their bounds": self.out_of_bounds}
        notes = summaries.overlooked(self.uncertainty)
        notes += [f"{what}: {', '.join(map(repr, names))}" for what, names in flagged.items() if names]
        about = summaries.facts(self.rho, self.uncertainty)
        return summaries.table(
            "Private moments", about, names_of(self.mean), statistics, level, sampling, notes
        )

    def save(self, path: str | Path) -> None:
        """Write a new JSON file that `load_release` opens. It never replaces a file."""
        from coinpress import stored  # it needs this class

        stored.save(self, path)

    def __repr__(self) -> str:
        return self.summary()

    def principal_components(self, n_components: int) -> PrincipalComponents:
        """From `covariance`, at no further cost."""
        components = decompose(self.mean, self._covariance(), n_components, self.rho, self.steps)
        return replace(components, unlocated=self.unlocated, out_of_bounds=self.out_of_bounds)


def _estimate(rows: Rows, bounds: Any, columns: Any, noise: Noise, means_only: bool) -> MomentsEstimate:
    box, tuning = labels.box(bounds, rows.d, columns), means.settings if means_only else joint.settings
    cautions.if_tiny(rows.n, rows.d, noise.rho)
    state, found = conclude(rows, Frame(None, np.ones(rows.d)), lambda state: tuning(state, box), noise)
    steps = tuple(state.steps)
    names = list(range(rows.d) if columns is None else columns)
    unlocated, beyond = (tuple(compress(names, flags)) for flags in (found.unlocated, found.beyond))
    cautions.if_few_complete(steps)
    cautions.about_columns(unlocated, beyond)
    covariance = None if found.covariance is None else labels.labelled(found.covariance, columns)
    return MomentsEstimate(
        labels.labelled(found.mean, columns),
        covariance,
        noise.total,
        steps,
        unlocated,
        beyond,
        found.uncertainty,
    )


def estimate_moments(
    X: ArrayLike,
    *,
    rho: float | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    bounds: Any,
    means_only: bool = False,
    missing: Missing = "raise",
    secure: bool = False,
    rng: Seed = None,
) -> MomentsEstimate:
    """Estimate the mean and covariance of a table together, under rho-zCDP.

    Parameters
    ----------
    X : (n, d) or (n,) array, or a DataFrame for labelled results
    rho : the privacy budget for both moments. Or give `epsilon` and `delta`.
    bounds : (low, high), each one number or one for each column, or {column: (low, high)}. They may be
        very loose, and must not come from the data. Privacy does not depend on the values obeying
        them. The result does obey them, unless the releases show many rows beyond, which gives a warning.
    means_only : spend the whole budget on the means, and leave `covariance` None
    missing, secure, rng : as for `estimate_mean`

    Examples
    --------
    >>> X = np.random.default_rng(0).normal([170.0, 1.0], [10.0, 0.1], (20000, 2))
    >>> result = estimate_moments(X, rho=0.5, bounds=(0, 1000), rng=1)
    >>> result.mean.round(), np.sqrt(result.covariance.diagonal()).round(1)[1]
    (array([170.,   1.]), np.float64(0.1))
    """
    noise = Noise(accounting.budget(rho, epsilon, delta), rng, secure=secure)
    return _estimate(read(X, missing), bounds, labels.columns_of(X), noise, means_only)


def pca(
    X: ArrayLike,
    n_components: int,
    *,
    rho: float | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    bounds: Any = None,
    norm: float | None = None,
    missing: Missing = "raise",
    secure: bool = False,
    rng: Seed = None,
) -> PrincipalComponents:
    """The top principal components, under rho-zCDP. Give either `bounds` or `norm`.

    Columns are not standardised. Each component's largest entry is positive.

    Parameters
    ----------
    bounds : use the covariance that `estimate_moments` releases. This suits columns in different units.
    norm : a public bound on each row's Euclidean norm, which may be loose. The covariance is then that of
        `estimate_covariance(loss="frobenius")`. This is far more accurate on many columns of one kind.
    X, rho, epsilon, delta, missing, secure, rng : as for `estimate_moments`

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(5.0, [1.0, 3.0, 1.0], (20000, 3))
    >>> result = pca(X, 1, rho=0.5, bounds=(-100, 100), rng=1)
    >>> abs(result.components).round(1), result.transform(X).shape
    (array([[0., 1., 0.]]), (20000, 1))
    """
    noise, rows = Noise(accounting.budget(rho, epsilon, delta), rng, secure=secure), read(X, missing)
    count, columns = checked_count(n_components, rows.d), labels.columns_of(X)
    if (bounds is None) == (norm is None):
        raise TypeError("give one prior: bounds on the columns, or norm, a bound on the rows")
    if norm is None:
        return _estimate(rows, bounds, columns, noise, False).principal_components(count)
    reach = checks.positive("norm", norm)
    mean, covariance, steps = wide.estimate(rows, np.zeros(rows.d), reach**2, reach, noise)
    moments = labels.labelled(np.asarray(mean), columns), labels.labelled(covariance, columns)
    return decompose(*moments, count, noise.total, steps)
