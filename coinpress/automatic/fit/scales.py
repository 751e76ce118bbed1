"""How large the predictors and the target really are, since their bounds may be loose."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coinpress.checks import Array
from coinpress.privacy.refine import ColumnsSetting, NormsSetting, Setting, State

WANTED_NOISE, LEAST, MOST = 0.08, 0.01, 0.1
"""A histogram's standard error as a share of n, and its least and greatest share of the budget. If that is
not enough, there is no histogram."""

RUNGS = 2.0 ** np.arange(-40.0, 1.0)
"""The bins' edges, as shares of the bound: for the target's size, and for a row's squared norm."""

SURE = 4.0
"""A bin counts if it is this many standard errors high."""

USUAL_TARGET = 0.3
"""Without a histogram, the target's root mean square is taken to be this share of its bound."""


class Size(NamedTuple):
    """Of some lengths: their `mean_square`, the `largest` seen, and whether many exceed their bound."""

    mean_square: float
    largest: float
    beyond: bool = False


def _budget(state: State, total: float) -> float | None:
    need = 1 / (WANTED_NOISE * state.n) ** 2
    return None if need > MOST * total else max(need, LEAST * total)


def _size(state: State, inner: Array, outer: Array, outside: NDArray[np.bool_], otherwise: Size) -> Size:
    """From the last histogram, whose bins hold the lengths from `inner` to `outer`, or lie `outside`."""
    step = state.steps[-1]
    counts = step.value * (step.value > SURE * step.noise)
    if counts.sum() < state.n / 4:
        return otherwise
    mean_square = float(np.average((inner * outer + outer**2) / 2, weights=counts))
    return Size(mean_square, float(outer[counts > 0].max()), bool(counts[outside].any()))


def of_rows(state: State, norm: float, total: float) -> Generator[Setting, None, Size]:
    """In units of `norm`."""
    if (rho := _budget(state, total)) is None:
        return Size(1.0, 1.0)
    edges = np.concatenate([[0.0], RUNGS * 1.01, [np.inf]])  # rounding must not put a row beyond its bound
    yield NormsSetting(rho, edges, whiten=np.append(np.full(state.d - 1, 1 / norm), 0.0))
    lengths = np.sqrt(np.minimum(edges, 1.0))
    return _size(state, lengths[:-1], lengths[1:], np.isinf(edges[1:]), Size(1.0, 1.0))


def of_target(state: State, low: float, high: float, total: float) -> Generator[Setting, None, Size]:
    """In units of the larger bound."""
    unit, usual = max(-low, high), Size(USUAL_TARGET**2, 1.0)
    if (rho := _budget(state, total)) is None:
        return usual
    rungs = unit * np.concatenate([-RUNGS, RUNGS])
    inside = np.unique([low, *rungs[(low < rungs) & (rungs < high)], np.nextafter(high, math.inf)])
    edges, nothing = np.concatenate([[-np.inf], inside, [np.inf]]), np.zeros(state.d)
    yield ColumnsSetting(rho, [*[None] * (state.d - 1), edges], (nothing, nothing), most=1.0)
    ends = np.abs(np.clip([edges[:-1], edges[1:]], low, high)) / unit
    return _size(state, ends.min(axis=0), ends.max(axis=0), np.isinf(np.diff(edges)), usual)
