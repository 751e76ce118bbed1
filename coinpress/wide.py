"""The mean and covariance for Frobenius error, which `estimate_covariance` and `pca` share."""

import math
from collections.abc import Iterator

import numpy as np

from coinpress import cautions
from coinpress.automatic import frobenius
from coinpress.checks import Array
from coinpress.privacy.frame import Frame
from coinpress.privacy.noise import Noise
from coinpress.privacy.refine import Setting, State, refine
from coinpress.privacy.rows import Rows
from coinpress.results import Step, WidePriorWarning

FEWEST = 2.0
"""With n sqrt(rho / d) below this, noise hides even a direction that holds a third of the variance."""


def estimate(
    rows: Rows, center: Array | None, trace: float, norm: float, noise: Noise
) -> tuple[Array | None, Array, tuple[Step, ...]]:
    """The rows lie within `norm` of `center`, and their mean squared distance from it is at most `trace`.

    Without a `center`, their mean is known to be zero, and none is returned.
    """
    unit, found = math.sqrt(min(trace, norm**2)), list[Array]()

    def tuning(state: State) -> Iterator[Setting]:
        found.append((yield from frobenius.settings(state, norm / unit, center is None)))

    if rows.n * math.sqrt(noise.rho / rows.d) < FEWEST:
        cautions.warn(cautions.too_small(rows.n, rows.d, noise.rho), WidePriorWarning)
    state = refine(rows, Frame(center, np.full(rows.d, unit)), tuning, noise)
    cautions.if_few_complete(state.steps)
    return state.frame.center, (found[0] + found[0].T) / 2 * unit**2, tuple(state.steps)
