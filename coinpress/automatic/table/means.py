"""A table's means alone: locate the columns, then make one release with all that is left."""

import math
from collections.abc import Generator

import numpy as np

from coinpress.automatic.table import locate
from coinpress.automatic.table.column import Column
from coinpress.automatic.table.findings import Findings, concluded, reach_of
from coinpress.checks import Array
from coinpress.privacy.refine import BoxMeanSetting, Setting, State
from coinpress.privacy.rows import Box

TAILS = 0.04
"""The budget's share for the look at the columns' tails, which matter less to a mean than to a variance."""

ENOUGH = 0.4
"""A column that spans this share of its bounds has little to gain from that look."""

LEFT_OUT = 0.8
"""A range leaves out LEFT_OUT / sqrt(rho) rows at each end. A wide one adds less noise than to a variance."""

HIDDEN = 6.0
"""A column's spread counts as at least what HIDDEN / sqrt(rho) rows at the end of its range would give."""

FEARED = 0.7
"""The share of the most that clipping could take off that is feared as bias. It is half for one column."""

SEEN = 3.0
"""A column's spread is trusted once so many noise widths' worth of rows are pulled in from each end."""

LEVELS = np.concatenate([np.geomspace(1e-8, 0.1, 60, endpoint=False), np.linspace(0.1, 1, 19)])
"""Shares of the rows, finely spaced in the tail."""


def _distances(column: Column, low: float, high: float) -> Array:
    """The distance from the centre that each of the `LEVELS` exceeds, once the rows are clamped."""
    center, below = column.shape.center, np.append(0.0, np.cumsum(column.rows)) / column.rows.sum()
    steps = np.unique(np.abs(np.clip(column.edges, low, high) - center))[::-1]
    under = np.interp(center - steps, column.edges, below) * (center - steps > low)
    over = (1 - np.interp(center + steps, column.edges, below)) * (center + steps < high)
    return np.interp(LEVELS, under + over, steps)


def _least_spread(column: Column, mean: float, noise: float) -> float:
    """If four fifths of the rows have one value, the spread is at least twice its distance from the mean."""
    if column.coarse:
        return 0.0
    off_spike = 2 * (abs(mean - column.sure.center) - column.sure.spread - 2 * noise) if column.spike else 0.0
    return max(column.described(*column.ends(SEEN * column.noise)).spread, off_spike)


def settings(state: State, bounds: Box) -> Generator[Setting, None, Findings]:
    """The units give each column the share of the noise that costs least, measured in standard deviations.

    The ball is chosen for the worst case, in which the same rows are extreme in every column. Where noise is
    small, it holds the whole box.
    """
    columns = yield from locate.columns(state, bounds, TAILS, ENOUGH)
    n, rho, (center, spread, _) = state.n, state.left, np.transpose([column.shape for column in columns])
    low, high = reach_of(columns, rho, LEFT_OUT)
    widths = np.maximum(high - low, spread)
    units = np.sqrt(widths * np.maximum(spread, widths * math.sqrt(min(HIDDEN / (n * rho**0.5), 1.0))))
    distances = np.array([_distances(*each) for each in zip(columns, low, high, strict=True)])
    norms, diagonal = np.linalg.norm(distances / units[:, None], axis=0), np.linalg.norm(widths / units)
    radii = np.append(diagonal, norms[norms > 1e-6 * diagonal])
    bias = FEARED / (1 + 1 / state.d) * np.maximum(norms - radii[:, None], 0.0) @ np.gradient(LEVELS)
    noise = np.minimum(2 * radii, diagonal) / (n * math.sqrt(2 * rho / state.d))
    yield BoxMeanSetting(rho, center, units, (low, high), float(radii[np.argmin(np.hypot(noise, bias))]))
    mean, mean_noise = state.steps[-1].value, state.steps[-1].noise * units
    seen = [_least_spread(*each) for each in zip(columns, mean, mean_noise, strict=True)]
    return concluded(columns, (low, high), mean, mean_noise, np.array(seen))
