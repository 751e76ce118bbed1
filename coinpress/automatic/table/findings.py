"""Before the last release, the range to clamp to. After it, what may be said and with which cautions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coinpress.automatic.table import doubts
from coinpress.automatic.table.column import Column
from coinpress.checks import Array
from coinpress.privacy.rows import Box
from coinpress.uncertainty import Scatter, Uncertainty

LEFT_OUT, UNSEEN = 1.5, 0.7
"""A column's range leaves out LEFT_OUT / sqrt(rho) rows at each end, about what noise hides in any case.
For a tail that no histogram showed, it spans at least UNSEEN (kurtosis n sqrt(rho))^(1/4) standard
deviations: there the noise on a variance meets the most that clamping can take from it."""

LOST = 0.5
"""A column is not located if its mean's noise exceeds this share of the spread that it surely has."""


@dataclass(frozen=True)
class Findings:
    """The flags have one entry a column. `beyond` marks those with many rows outside their bounds."""

    mean: Array
    covariance: Array | None
    unlocated: NDArray[np.bool_]
    beyond: NDArray[np.bool_]
    uncertainty: Uncertainty


def reach_of(columns: Sequence[Column], rho: float, left_out: float = LEFT_OUT) -> Box:
    """The range of each column for a release with this budget.

    A column that shows only a spike may fill as much of its bounds as most of the others do.
    """
    center, spread, kurtosis = np.transpose([column.shape for column in columns])
    ends = np.transpose([column.ends(left_out / math.sqrt(rho)) for column in columns])
    unseen = UNSEEN * (kurtosis * columns[0].n * math.sqrt(rho)) ** 0.25 * spread
    filled = [column.filled for column in columns if not column.spike]
    usual = float(np.quantile(filled, 0.25)) if filled else 1.0
    unseen = np.maximum(unseen, [min(usual, 1) * (each.high - each.low) * each.spike for each in columns])
    low, high = center + np.maximum(np.abs(ends - center), unseen) * [[-1], [1]]
    allowed = np.transpose([column.allowed for column in columns])
    return np.clip(low, *allowed), np.clip(high, *allowed)


def concluded(
    columns: Sequence[Column],
    box: Box,
    mean: Array,
    mean_noise: Array,
    spread: Array,
    covariance: Array | None = None,
    noise: Scatter | None = None,
    dropped: float = 0.0,
) -> Findings:
    """Bring the moments within what the bounds allow. `spread` bounds each standard deviation below.

    A spike that was clamped well inside its bounds is not located, as its other rows may lie anywhere.
    """
    low, high = np.transpose([column.allowed for column in columns])
    mean = np.clip(mean, low, high)
    if covariance is not None:
        with np.errstate(invalid="ignore"):  # a mean on one bound, with the other given up
            scales = np.sqrt(np.fmin((high - mean) * (mean - low) / np.diag(covariance), 1.0))
        covariance = covariance * np.outer(scales, scales)
    cut = np.array([column.spike for column in columns]) & (box[1] - box[0] < (high - low) / 2)
    unlocated = cut | (mean_noise > LOST * spread)
    doubt = doubts.uncertainty(columns, box, ~unlocated, mean, mean_noise, covariance, noise, dropped)
    return Findings(mean, covariance, unlocated, np.isinf(high - low), doubt)
