"""Least squares from a released mean and covariance. This is post-processing, and costs no privacy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coinpress import labels, summaries
from coinpress.checks import Array
from coinpress.labels import Labelled
from coinpress.privacy.rows import read
from coinpress.results import names_of
from coinpress.uncertainty import DEPENDENCE, Interval, Scatter, Uncertainty, correlation_of

EXPLAINED = 0.5
"""Before the release is seen, the predictors are expected to explain about this share of the target."""

STRAY_CHANCE, HARMLESS = 0.1, 5.0
"""Far outliers that the release cannot rule out would make a large coefficient's predictions wild. If they
could hold over HARMLESS times a predictor's variance, they are taken to exist with this chance."""

HOPELESS = 1e6
"""A predictor that would be shrunk by this factor is left out."""

UNEQUAL = 1.1
"""The residuals' spread may vary with the predictors, which no release shows. The sampling variance of a
coefficient is raised by this factor, and further for long tails."""


class CoefficientIntervals(Interval):
    """The pair (low, high) for the coefficients. `intercept` is the pair for the intercept."""

    intercept: Interval

    @property
    def coefficients(self) -> Interval:
        return Interval(*self)


@dataclass(frozen=True, repr=False)
class Regression:
    """A linear model of the column `target`, with a coefficient for each of the `predictors`.

    `r_squared` is the share of the target's variance that it explains, as the release estimates it.
    """

    target: Any
    predictors: tuple[Any, ...]
    coefficients: Labelled
    intercept: float
    r_squared: float
    rho: float
    _model: "_Model" = field(compare=False)

    def predict(self, X: ArrayLike) -> Labelled:
        """The fitted values. X has all the release's columns, or only the predictors. A DataFrame's are
        found by name. The result is as sensitive as the rows themselves."""
        model, named = self._model, labels.columns_of(X) is not None and self._model.columns is not None
        table = read(labels.selected(X, self.predictors) if named else X, "drop").table
        if not named and np.ndim(X) == 1 and len(model.chosen) > 1:
            table = table.T
        if not named and table.shape[1] == len(model.mean):
            table = table[:, model.chosen]
        if table.shape[1] != len(model.chosen):
            raise ValueError(f"X must have {len(model.mean)} columns, or the {len(model.chosen)} predictors")
        fitted = table @ np.asarray(self.coefficients) + self.intercept
        return labels.labelled(fitted, labels.rows_of(X)) if named else fitted

    def intervals(self, level: float = 0.95, *, sampling: bool = True) -> CoefficientIntervals:
        """The pair (low, high) for the population's least-squares coefficients, with `intercept` beside it.

        They lie around the fit without regularisation, so they hold even where the estimate is shrunk.
        `sampling` is as for `MomentsEstimate.intervals`.
        """
        center, arms = self._model.plain(level, sampling)
        own = np.append(self.coefficients, self.intercept)
        low, high, names = (
            np.fmin(center - arms, own),
            np.fmax(center + arms, own),
            labels.index_of(self.coefficients),
        )
        found = CoefficientIntervals(labels.labelled(low[:-1], names), labels.labelled(high[:-1], names))
        found.intercept = Interval(float(low[-1]), float(high[-1]))
        return found

    def summary(self, level: float = 0.95, *, sampling: bool = True) -> summaries.Text:
        """A table of the coefficients with their intervals."""
        values, ends = np.append(self.coefficients, self.intercept), None
        if self._model.doubt is not None:
            found = self.intervals(level, sampling=sampling)
            ends = [np.append(end, own) for end, own in zip(found, found.intercept, strict=True)]
        facts = {"target": self.target, "R-squared": f"{self.r_squared:.2f}"} | summaries.facts(
            self.rho, self._model.doubt
        )
        names = [*self.predictors, "(intercept)"]
        return summaries.table(
            "Private least squares", facts, names, {"coefficient": (values, ends)}, level, sampling
        )

    def __repr__(self) -> str:
        return self.summary()


@dataclass(frozen=True)
class _Model:
    """It works on columns that are scaled to variance 1."""

    mean: Array
    covariance: Array
    doubt: Uncertainty | None
    columns: Any
    target: int
    chosen: list[int]

    @property
    def spread(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 1e-200))

    @property
    def equations(self) -> tuple[Array, Array]:
        r = correlation_of(self.covariance)
        return r[np.ix_(self.chosen, self.chosen)] + 1e-10 * np.eye(len(self.chosen)), r[
            self.chosen, self.target
        ]

    def _residual(self, slopes: Array) -> Array:
        weights = np.zeros(len(self.mean))
        weights[self.chosen], weights[self.target] = -slopes, 1.0
        return weights

    def _error(self, scatter: Scatter, slopes: Array) -> Array:
        """The covariance of the error in the normal equations."""
        return scatter.of_product(self._residual(slopes))[np.ix_(self.chosen, self.chosen)]

    def _noise(self, slopes: Array) -> Array:
        if self.doubt is None or self.doubt.noise is None:
            return np.zeros((len(slopes), len(slopes)))
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._error(self.doubt.noise.scaled(1 / self.spread), slopes)).clip(
                -1e200, 1e200
            )

    def slopes(self) -> Array:
        """The posterior mean, given the noise in the normal equations. The more noise, the nearer to zero."""
        (matrix, right), count = self.equations, len(self.chosen)
        slopes: Array = np.zeros(count)
        if self.doubt is not None and self.doubt.lost is not None:
            unseen = self.doubt.lost[1, self.chosen] / self.spread[self.chosen] ** 2
            matrix = matrix + STRAY_CHANCE * np.diag(np.maximum(unseen - HARMLESS, 0.0))
        for _ in range(2):  # the noise depends on the slopes
            ridged = matrix + self._noise(slopes) * count / EXPLAINED
            kept = np.diag(ridged) < HOPELESS
            slopes = np.zeros(count)
            slopes[kept] = np.linalg.solve(ridged[np.ix_(kept, kept)], right[kept])
        return slopes

    def in_units(self, slopes: Array) -> Array:
        """The coefficients, then the intercept."""
        coefficients = slopes * self.spread[self.target] / self.spread[self.chosen]
        return np.append(coefficients, self.mean[self.target] - coefficients @ self.mean[self.chosen])

    def explained(self, slopes: Array) -> float:
        weights = self._residual(slopes)
        return float(np.clip(1 - weights @ correlation_of(self.covariance) @ weights, 0.0, 1.0))

    def plain(self, level: float, sampling: bool) -> tuple[Array, Array]:
        """The fit without regularisation and the arms of its intervals, each ending with the intercept's."""
        if (doubt := self.doubt) is None or doubt.noise is None or doubt.lost is None:
            raise ValueError("this release was stored without its errors, so it has no intervals")
        (matrix, right), z, spread = self.equations, doubt.quantile(level, sampling), self.spread
        inverse = np.linalg.inv(matrix)
        slopes = inverse @ right
        left, tails = 1 - self.explained(slopes), doubt.tails
        with np.errstate(all="ignore"):
            unseen = np.minimum(doubt.lost[0] / spread**2, 1.0) / (2 * z)
            variance = (
                inverse @ (self._noise(slopes) + np.diag((slopes * unseen[self.chosen]) ** 2)) @ inverse
            )
            variance += np.outer(slopes, slopes) * unseen[self.target] ** 2
            factors = np.sqrt(UNEQUAL + DEPENDENCE * tails[self.chosen] * tails[self.target])
            variance += sampling * left / doubt.n * inverse * np.outer(factors, factors)
            # A predictor whose own part of the variance may be all noise has no bounded coefficient.
            own = doubt.noise.scaled(1 / spread)
            parts = np.zeros((len(slopes), len(spread)))
            parts[:, self.chosen] = inverse / np.sqrt(np.diag(inverse))[:, None]
            fog = z**2 * own.of_forms(parts)
            widened = 1 / np.sqrt(np.maximum(1 - np.nan_to_num(fog, nan=1.0), 0.0))
            units = spread[self.target] / spread[self.chosen]
            arms, lever = (
                z * np.sqrt(np.diag(variance)) * units * widened,
                self.mean[self.chosen] * units * widened,
            )
            weights = self._residual(slopes * units)
            level_noise = weights**2 @ (doubt.mean_noise + np.abs(doubt.mean_bias).max(axis=0) / z) ** 2
            intercept = z * np.sqrt(
                lever @ variance @ lever + level_noise + sampling * left * spread[self.target] ** 2 / doubt.n
            )
        return self.in_units(slopes), np.nan_to_num(np.append(arms, intercept), nan=np.inf, posinf=np.inf)


def fit(
    mean: Labelled,
    covariance: Labelled,
    doubt: Uncertainty | None,
    rho: float,
    target: Any,
    predictors: Sequence[Any] | None,
) -> Regression:
    columns, d = labels.index_of(mean), len(mean)
    position = labels.position(target, columns, d)
    if predictors is None:
        chosen = [j for j in range(d) if j != position]
    else:
        chosen = [
            labels.position(each, columns, d)
            for each in ([predictors] if np.isscalar(predictors) else predictors)
        ]
    if len({position, *chosen}) <= len(chosen):
        raise ValueError("the predictors must differ from each other and from the target")
    model = _Model(np.asarray(mean), np.asarray(covariance), doubt, columns, position, chosen)
    names = names_of(mean)
    *coefficients, intercept = model.in_units(slopes := model.slopes())
    used = tuple(names[j] for j in chosen)
    labelled = labels.labelled(np.array(coefficients), None if columns is None else list(used))
    return Regression(names[position], used, labelled, float(intercept), model.explained(slopes), rho, model)
