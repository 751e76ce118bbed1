"""What the histograms and the last release say about the estimate's errors.

No release shows what lies beyond a clamp, so these are allowances. Their sizes were set on real tables.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from coinpress.automatic.table.column import Column
from coinpress.automatic.table.tiers import Reading
from coinpress.checks import Array
from coinpress.privacy.rows import Box
from coinpress.uncertainty import Scatter, Uncertainty

SURE, NEAR = 4.0, 1.5
"""Whether a column has a long tail is judged with so many noise widths of rows pulled in from each end, or
noise would pass for one. If it has, its shape is read within NEAR times its span."""

POINTS = (np.arange(12) + 0.5) / 12
"""Each bin's rows are put at these quantiles of a Gaussian within it. Spread evenly, a wide bin's would pass
for a long tail."""

LEANING, LONG_TAIL, PEAKED = (0.3, 0.7), (0.55, 0.95), (5.0, 8.0)
"""Over these ranges of skewness towards one side, hidden rows and then strays become likely there. Over the
range of kurtosis, both do on either side."""

FLOATING = 0.55
"""Long tails mostly belong to amounts that start at a bound.
Any other column's skewness counts for this much."""

BLIND = 0.004, 0.015
"""Over this range of noise on a count, as a share of n, a column that starts at one bound may lean away from
it unseen."""

HIDDEN, OVERHANG, FOR_MEAN = 1.5, 0.8, 6.0
"""So many noise widths of rows may hide beyond the clamp, this share of its reach further out. A mean's
interval allows for a multiple of that, which costs it little width."""

STRAYS, STRAY_REACH, TELLING = 2.5, (150.0, 4.0), 5.0
"""A long tail may have so many rows far out: the second number times its reach, or up to the first if it
starts at a bound and the other bound suggests it. If columns mostly fill less than 1 / TELLING of their
bounds, those are merely loose, and count for that much less."""

LOST_ROWS, PILED = 4.0, 0.55
"""So many noise widths of rows may lie anywhere within the bounds, if a column is not located, or if its
variance is this share of the most that its clamp allows: many rows then sit on the clamp."""

BESIDE, SPILT = (0.05, 1.5), 1.3
"""Unless rows pile up on a bound, some may lie just outside it. They are counted in this range of standard
deviations from it, and taken to lie SPILT out."""

DROPPED = 1.0, 0.7
"""The rows that the tiers drop move a mean by their share times so many standard deviations, and lower a
variance by their share times this."""


class _Tails:
    """One column's shape, and the rows that may lie beyond each end of its clamp."""

    def __init__(self, column: Column, mean: float, spread: float, *ends: float) -> None:
        self.column, self.unit = column, max(spread, column.finest)
        low, high = ((edges[:, None] - mean) / self.unit for edges in (column.edges[:-1], column.edges[1:]))
        side = np.where(low + high > 0, -1.0, 1.0)  # the lower tail's probabilities keep their digits
        inside = side * ndtri(POINTS * ndtr(side * low) + (1 - POINTS) * ndtr(side * high))
        z = np.where(np.isfinite(inside), np.clip(inside, low, high), np.clip(0.0, low, high))
        self.places, self.rows = (
            (mean + self.unit * z).ravel(),
            np.repeat(column.rows / len(POINTS), len(POINTS)),
        )
        lean, peak = self._shape(*column.ends(SURE * column.noise))
        leans, at_bound = lean * np.array([-1, 1]), np.abs(np.subtract(ends, column.allowed)) <= self.unit
        peaked, anchored = np.interp(peak, PEAKED, (0, 1)) * (leans > -1), at_bound[::-1] & ~at_bound
        leans *= np.where(anchored, 1.0, FLOATING)
        unseen = np.interp(column.noise.min() / column.n, BLIND, (0, 1)) * anchored
        self.anchored = anchored
        self.wild = np.maximum(np.interp(leans, LONG_TAIL, (0, 1)), peaked)
        self.long = np.max([np.interp(leans, LEANING, (0, 1)), peaked, unseen], axis=0)
        skewness, kurtosis = self._shape(*(column.shape.center + NEAR * (column.span - column.shape.center)))
        self.skewness = self.long.max() * skewness
        self.kurtosis = min(kurtosis, 3.0) + self.long.max() * max(kurtosis - 3, 0.0)

    def _shape(self, low: float, high: float) -> tuple[float, float]:
        """The skewness and kurtosis once the column is clamped."""
        kept, weights = np.clip(self.places, low, high), self.rows / self.rows.sum()
        offsets = kept - weights @ kept
        z = offsets / max(math.sqrt(weights @ offsets**2), self.column.finest)
        return float(weights @ z**3), max(float(weights @ z**4), 1.0)

    def beyond(self, sign: int, telling: float, end: float, located: bool) -> Array:
        """What clamping there may take off the mean, and off the variance without and with the strays.

        The last number is what it surely takes off the mean, which shortens the interval's other arm.
        """
        column, out = self.column, sign * (self.places - end)
        reach, room = abs(end - column.shape.center), abs(column.allowed[sign > 0] - end)
        at = np.searchsorted(column.edges[1:-1], end, side="right")
        noise, long, wild = float(column.noise[at]), self.long[int(sign > 0)], self.wild[int(sign > 0)]

        def taken(rows: Array | float, far: Array | float) -> Array:
            return np.array([np.sum(rows * far), np.sum(rows * far * (2 * reach + far))]) / column.n

        sure = long * taken(self.rows, np.clip(out, 0.0, min(reach, room)))
        spilt = 0.0
        if not room and column.rows[at] <= noise:
            middles = sign * ((column.edges[1:] + column.edges[:-1]) / 2 - end) / self.unit
            near = (middles > BESIDE[0]) & (middles < BESIDE[1])
            count, doubt = column.counts[near].sum(), float(np.linalg.norm(column.noise[near]))
            sure += taken(max(count, 0.0), SPILT * self.unit)
            spilt = taken(max(count - doubt, 0.0), SPILT * self.unit / 4)[0]
        if not located:
            sure += taken(min(LOST_ROWS * noise, column.n), min(room, column.high - column.low))
        rows = HIDDEN * noise * long
        hidden, further = (taken(rows, min(factor * OVERHANG * reach, room)) for factor in (1, FOR_MEAN))
        suggested = min(STRAY_REACH[0] * reach, telling * room) if self.anchored[int(sign > 0)] else 0.0
        strays = taken(STRAYS * wild, min(max(suggested, STRAY_REACH[1] * reach), room))
        return np.array(
            [sure[0] + further[0] + strays[0], sure[1] + hidden[1], sure[1] + hidden[1] + strays[1], spilt]
        )


def scatter_of(seen: Reading, basis: Array) -> Scatter:
    """The noise on the covariance. Each entry off the diagonal is taken to have the variance s_i s_j."""
    variances, d = seen.entry_noise**2, len(basis)
    rows = (variances.sum(axis=1) - np.diag(variances)) / max(d - 1, 1)
    sizes = rows / math.sqrt(rows.mean()) if d > 1 else np.zeros(1)
    return Scatter((basis * sizes) @ basis.T, basis, np.maximum(seen.variance_noise**2 - 2 * sizes**2, 0.0))


def uncertainty(
    columns: Sequence[Column],
    box: Box,
    located: NDArray[np.bool_],
    mean: Array,
    mean_noise: Array,
    covariance: Array | None,
    noise: Scatter | None,
    dropped: float,
) -> Uncertainty:
    """Without a covariance, the columns' spreads are those of their histograms."""
    if covariance is None:
        spread = np.array(
            [column.described(*ends).spread for column, *ends in zip(columns, *box, strict=True)]
        )
    else:
        spread = np.sqrt(np.diag(covariance))
        located = located & (spread**2 < PILED * (box[1] - mean) * (mean - box[0]))
    tails = [_Tails(*each) for each in zip(columns, mean, spread, *box, strict=True)]
    telling = min(max(TELLING * float(np.median([column.filled for column in columns])), 1e-30), 1.0)
    below, above = (
        np.transpose(
            [own.beyond(sign, telling, *rest) for own, *rest in zip(tails, ends, located, strict=True)]
        )
        for sign, ends in zip((-1, 1), box, strict=True)
    )
    return Uncertainty(
        columns[0].n,
        np.hypot(mean_noise, DROPPED[0] * dropped * spread),
        np.array([below[0] - above[3], above[0] - below[3]]),
        spread,
        np.array([own.skewness for own in tails]),
        np.array([own.kurtosis for own in tails]),
        np.transpose([column.allowed for column in columns]),
        noise,
        below[1:3] + above[1:3] + DROPPED[1] * dropped * spread**2,
    )
