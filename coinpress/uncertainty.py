"""How far an estimate may lie from the truth, and the intervals that follow. All of it is post-processing."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from coinpress import checks, labels
from coinpress.checks import Array

DEPENDENCE = 0.15
"""Long-tailed columns are often extreme in the same rows, which no release shows. For two columns, the
sampling variance of their covariance is raised by this factor times the geometric mean of their tails."""

UNSEEN = 0.005
"""The squared correlation that is feared among the rows which clamping hides, beyond the one that is seen."""


class Interval(NamedTuple):
    """The two ends, each shaped and labelled as the estimate is."""

    low: Any
    high: Any


@dataclass(frozen=True)
class Intervals:
    """Each field is a pair (low, high), or None if the release does not hold that statistic."""

    mean: Interval
    std: Interval | None = None
    correlation: Interval | None = None
    covariance: Interval | None = None


@dataclass(frozen=True)
class Scatter:
    """A random symmetric error E. It is a sum of two independent parts.

    In one, Cov(E_ij, E_kl) = S_ik S_jl + S_il S_jk for S = `even`, as for a Gaussian sample. The other adds,
    for each column v of `directions`, vv' times a number whose variance is in `weights`.
    """

    even: Array
    directions: Array
    weights: Array

    def scaled(self, factors: Array) -> "Scatter":
        return Scatter(
            self.even * np.outer(factors, factors), self.directions * factors[:, None], self.weights
        )

    def of_entries(self) -> Array:
        """Var(E_ij)."""
        squares, diagonal = self.directions**2, np.diag(self.even)
        return np.outer(diagonal, diagonal) + self.even**2 + (squares * self.weights) @ squares.T

    def of_correlations(self, r: Array) -> Array:
        """Var(E_ij - r_ij (E_ii + E_jj) / 2), once every variance is scaled to 1."""
        S, V, entries = self.even, self.directions, self.of_entries()
        with_own = 2 * np.diag(S)[:, None] * S + (V**3 * self.weights) @ V.T
        between, own = 2 * S**2 + (V**2 * self.weights) @ (V**2).T, np.diag(entries)
        return np.maximum(
            entries - r * (with_own + with_own.T) + r**2 * (own + own[:, None] + 2 * between) / 4, 0.0
        )

    def of_forms(self, rows: Array) -> Array:
        """Var(v'Ev) for each row v."""
        return 2 * np.sum(rows @ self.even * rows, axis=1) ** 2 + (rows @ self.directions) ** 4 @ self.weights

    def of_product(self, v: Array) -> Array:
        """The covariance of the vector E v."""
        Sv, V = self.even @ v, self.directions
        return self.even * (v @ Sv) + np.outer(Sv, Sv) + (V * (self.weights * (v @ V) ** 2)) @ V.T


@dataclass(frozen=True)
class Uncertainty:
    """What a release says about its own errors. Each array has an entry, or a row, for each column.

    Privacy noise has the standard deviations `mean_noise`, and on the covariance it is `noise`. Clipping may
    have made a mean too high or too low by `mean_bias`, a (2, d) array, and a variance too low by `lost`,
    whose two rows leave out and count a few far outliers.
    `spread`, `skewness` and `kurtosis` describe the columns, and the truth lies within `limits`.
    """

    n: float
    mean_noise: Array
    mean_bias: Array
    spread: Array
    skewness: Array
    kurtosis: Array
    limits: Array
    noise: Scatter | None = None
    lost: Array | None = None

    def sampling(self, covariance: Array) -> Scatter:
        """The rows are taken to mix independent parts, with the longest tails entering last."""
        spread, order = np.sqrt(np.diag(covariance)), np.argsort(self.kurtosis)
        root = np.zeros_like(covariance)
        ordered = correlation_of(covariance)[np.ix_(order, order)]
        root[order] = np.linalg.cholesky(ordered + 1e-8 * np.eye(len(order)))
        excess = np.zeros(len(order))
        for step, j in enumerate(order):
            left = self.kurtosis[j] - 3 - root[j] ** 4 @ excess
            excess[step] = np.clip(left / root[j, step] ** 4, -1.8, self.n)
        return Scatter(covariance / np.sqrt(self.n), root * spread[:, None], excess / self.n)

    @property
    def tails(self) -> Array:
        """0 for a column that is no more extreme than a Gaussian."""
        return np.sqrt(np.maximum(self.kurtosis - 3, 0.0))

    def quantile(self, level: float, sampling: bool) -> float:
        upper = (1 + checks.probability("level", level)) / 2
        return float(stdtrit(max(self.n - 1, 1), upper) if sampling else ndtri(upper))


def correlation_of(covariance: Array) -> Array:
    """A column of no variance correlates with none."""
    spread = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), np.inf))
    correlation = np.clip(covariance / np.outer(spread, spread), -1.0, 1.0)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _means(mean: Array, doubt: Uncertainty, z: float, sampling: bool) -> Array:
    """A sample that misses a long tail has both a low mean and a low spread, so that side gets more room."""
    lean = np.clip(doubt.skewness * z / (3 * np.sqrt(doubt.n)), -0.5, 0.5) * [[-1], [1]]
    arms = z * np.hypot(doubt.mean_noise, sampling * doubt.spread / np.sqrt(doubt.n) * (1 + lean))
    return np.clip(mean + (arms + doubt.mean_bias) * [[-1], [1]], *doubt.limits)


def intervals(
    mean: Any, covariance: Any, doubt: Uncertainty | None, level: float, sampling: bool
) -> Intervals:
    if doubt is None:
        raise ValueError("this release was stored without its errors, so it has no intervals")
    z, columns = doubt.quantile(level, sampling), labels.index_of(mean)

    def labelled(ends: Any, estimate: Any) -> Interval:
        return Interval(
            *(
                labels.labelled(end, columns)
                for end in (np.fmin(ends[0], estimate), np.fmax(ends[1], estimate))
            )
        )

    mean = np.asarray(mean)
    means = labelled(_means(mean, doubt, z, sampling), mean)
    if covariance is None or doubt.noise is None or doubt.lost is None:
        return Intervals(means)
    covariance = np.asarray(covariance)
    spread, r = np.sqrt(np.maximum(np.diag(covariance), 1e-300)), correlation_of(covariance)
    with np.errstate(all="ignore"):
        noise, sample, lost = doubt.noise.scaled(1 / spread), doubt.sampling(r), doubt.lost / spread**2
        blur, drift = (
            z * np.sqrt(np.diag(noise.of_entries())),
            z * sampling * np.sqrt(np.maximum(np.diag(sample.of_entries()), 0.0)),
        )
        least = np.nan_to_num(np.maximum(1 - np.hypot(blur, np.expm1(-drift)), 0.0))
        most = 1 + np.hypot(blur, np.expm1(drift)) + lost[1]
        stds = np.fmin(spread * np.sqrt([least, most]), np.ptp(doubt.limits, axis=0) / 2)

        together = DEPENDENCE * np.outer(doubt.tails, doubt.tails) / doubt.n * (1 - r**2)
        turn = z * sampling * np.sqrt(sample.of_correlations(r) + together) / np.maximum(1 - r**2, 1e-12)
        arms = np.abs(np.tanh(np.arctanh(r * (1 - 1e-12)) + turn * [[[-1]], [[1]]]) - r)
        unseen = np.minimum(lost[0], 1.0) ** 2 / 16
        fog = z**2 * noise.of_correlations(r) + (unseen + unseen[:, None]) * (r**2 + UNSEEN)
        pinned = np.sqrt(np.maximum(1 - blur**2, 0.0))
        arms = np.sqrt(arms**2 + fog) / np.sqrt(np.outer(pinned, pinned))
        correlations = np.fmin(np.fmax(r - arms[0], -1), 1), np.fmax(np.fmin(r + arms[1], 1), -1)
        for end in correlations:
            np.fill_diagonal(end, 1.0)

        variance = noise.of_entries() + sampling * (sample.of_entries() + together)
        arm = np.sqrt(z**2 * variance + (unseen + unseen[:, None]) * (r**2 + UNSEEN)) * np.outer(
            spread, spread
        )
        widest = np.outer(stds[1], stds[1])
        covariances = np.fmax(covariance - arm, -widest), np.fmin(covariance + arm, widest)
        for end, own in zip(covariances, stds, strict=True):
            np.fill_diagonal(end, own**2)
    return Intervals(
        means,
        labelled(stds, np.sqrt(np.diag(covariance))),
        labelled(correlations, r),
        labelled(covariances, covariance),
    )
