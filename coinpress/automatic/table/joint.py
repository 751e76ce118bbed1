"""A table's mean and covariance: locate the columns, remove strong correlations, then spend the rest."""

import math
from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from coinpress.automatic.table import doubts, locate, tiers
from coinpress.automatic.table.findings import Findings, concluded, reach_of
from coinpress.checks import Array
from coinpress.privacy.frame import WORST_CONDITION, Frame
from coinpress.privacy.refine import MomentsSetting, Setting, State
from coinpress.privacy.rows import Box
from coinpress.results import Step

TAILS = 0.07
"""The budget's share for the look at the columns' tails."""

KURTOSIS_POWER = 0.2
"""A column's unit is its standard deviation times this power of its kurtosis, to give long tails room."""

MEAN_WEIGHT = 0.16, 0.5
"""The constant's squared size in (1, y), beside the ball's, is w = a + b / d. The mean then has the accuracy
of 4w / (1 + w)^2 of the budget and the covariance that of 1 / (1 + w)^2. Together they exceed the whole."""

BALL, BALL_GROWTH, BALL_SPREAD = 0.66, 0.18, 1.1
"""The inner ball's squared radius over the mean squared norm is BALL (n sqrt(rho) / d)^BALL_GROWTH times
(1 + BALL_SPREAD / sqrt d). Where noise is small, a wide ball is cheap."""

WIDER = 1.2
"""An outer axis is as long as its column's reach, and at least this many inner radii."""

WANTED_WIDTH = 0.04
"""The noise on the eigenvalues of a probe, relative to their mean. A probe is an early, cheap release."""

PROBE, MOST_PROBES, ALL_PROBES = (0.01, 0.1), 8, 0.4
"""The range of the budget's share for one probe, their greatest number, and their share in all."""

UNEVEN, SMALL = 1.25, 0.15
"""Whitening pays if the eigenvalues' mean is this many times their harmonic mean, or if one is this small."""

MARGINS = 1.5, 3.0
"""The noise widths by which a variance must exceed zero to count as seen: more if its column is in doubt."""


def _axes(radius: float, reach: Array) -> Array:
    """The two ellipsoids for (1, y), given how far each coordinate of y reaches."""
    rows = np.full(len(reach), radius), np.maximum(reach, WIDER * radius)
    weight = MEAN_WEIGHT[0] + MEAN_WEIGHT[1] / len(reach)
    return math.sqrt(1 + weight) * np.column_stack([np.full(2, weight**-0.5), rows])


def _uneven(seen: tiers.Reading, room: Array, varied: NDArray[np.bool_]) -> bool:
    """Whether whitening would pay among the columns that vary."""
    if not seen.correlated(varied):
        return False
    values = np.linalg.eigvalsh((seen.cleaned * np.outer(room, room))[np.ix_(varied, varied)])
    values = np.maximum(values / values.mean(), 1 / WORST_CONDITION)
    return bool(np.mean(1 / values) > UNEVEN or values[0] < SMALL)


def _whitened(frame: Frame, seen: tiers.Reading, room: Array, order: NDArray[np.intp]) -> Frame:
    """Each coordinate is what the columns before it in `order` leave unexplained. With the longest tails
    last, one column's far values never reach the coordinate of a tamer one."""
    covariance = frame.basis @ seen.cleaned @ frame.basis.T
    spread, back = np.sqrt(np.diag(covariance)), np.argsort(order)
    correlation = (covariance / spread / spread[:, None])[np.ix_(order, order)]
    root = np.linalg.cholesky(correlation + np.eye(len(order)) / WORST_CONDITION)[np.ix_(back, back)] * room
    return Frame(frame.moved(seen.mean).center, spread, root, np.asarray(np.linalg.inv(root), np.float64))


def settings(state: State, bounds: Box) -> Generator[Setting, None, Findings]:
    """A probe that finds nothing to remove is averaged into the last release, so it costs nothing."""
    columns = yield from locate.columns(state, bounds, TAILS)
    d, total, strength = state.d, state.left, min(max(state.n * math.sqrt(state.left), 1.0), 1e15)
    center, spread, kurtosis = np.transpose([column.shape for column in columns])
    box, room = reach_of(columns, total), kurtosis**KURTOSIS_POWER
    reach, square = np.abs(box - center).max(axis=0), float(np.sum(room**-2))
    radius = math.sqrt(BALL * square * (strength / d) ** BALL_GROWTH * (1 + BALL_SPREAD / math.sqrt(d)))
    units, order = spread * room, np.argsort(reach / spread)
    others = square - room**-2
    far = np.transpose([columns[j].overflow(units[j], others[j], radius) for j in range(d)])
    frame, axes, alike = Frame(center, units), _axes(radius, reach / units), list[Step]()

    varied = np.array([not column.spike for column in columns])
    width = axes[0, 1] ** 2 * math.sqrt((d + 1) / 2) * d / square
    rho, stride = locate.afford(state, (width / WANTED_WIDTH) ** 2, PROBE[0] * total, PROBE[1] * total)
    for _ in range(min(MOST_PROBES, round(ALL_PROBES * total / rho)) if varied.sum() > 1 else 0):
        yield MomentsSetting(rho, frame, box, axes, stride)
        if not _uneven(seen := tiers.read(state.steps[-1:], axes, far, kurtosis), room, varied):
            alike = state.steps[-1:] if stride == 1 else []
            break
        frame = _whitened(frame, seen, room, order)
        axes = _axes(radius, reach / (frame.units * room))
    yield MomentsSetting(state.left, frame, box, axes)
    seen = tiers.read(alike + state.steps[-1:], axes, far, kurtosis)

    basis = frame.basis
    covariance, doubtful = basis @ seen.covariance @ basis.T, np.array([each.doubtful for each in columns])
    least = seen.least(np.where(doubtful, MARGINS[1], MARGINS[0]))
    spread = np.sqrt(basis**2 @ least)
    flat = (doubtful & (least == 0)) | (~varied & (spread < [each.finest for each in columns]))
    # A flat column's covariances are noise, and its correlations would be noise over noise.
    covariance = np.where(flat | flat[:, None], np.diag(np.diag(covariance)), (covariance + covariance.T) / 2)
    mean, mean_noise = np.asarray(frame.moved(seen.mean).center), np.sqrt(basis**2 @ seen.mean_noise**2)
    return concluded(
        columns,
        box,
        mean,
        mean_noise,
        spread * ~flat,
        covariance,
        doubts.scatter_of(seen, basis),
        seen.dropped,
    )
