"""What the noisy histograms so far say about one column."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coinpress.automatic.table.counts import expected_rows
from coinpress.checks import Array

RATIO, RUNGS_IN, RUNGS_OUT = 2.5, 30, 30
"""The first bins grow by this ratio on each side of zero. So many lie within the bounds, and beyond."""

FINEST = RATIO**-RUNGS_IN
"""The least spread that is looked for, as a share of the bounds' width."""

CLUMPS, STRAY = 0.25, 1e-5
"""How readily a clump of rows is expected within the bounds, and its chance in one bin beyond them."""

SPILL, SPILL_BEYOND = 0.3, 0.006
"""A bin is expected to hold this share of the rows that lie just beside it: less if it is out of bounds."""

SURE, HINTED, FAIR = 4.0, 0.3, 2.0
"""How many noise widths' worth of rows are pulled in from each end before the column is described."""

SLACK = 2.5
"""Rows that are not sure count as at most this many standard deviations beyond those that are."""

ROUNDED = 0.3
"""The noise that rounding adds to a count."""

SPIKE, BESIDE_SPIKE = 0.8, 7.0
"""A bin is a spike if it holds this share of the rows, and all but so many noise widths on either side."""

PAST_SPAN = 1.4
"""The rows that were pulled in to a column's span are taken to lie up to this many times as far out."""

COARSE = 1.5
"""A bin that holds a quarter of the rows is split further if it is this many standard deviations wide."""

NEARBY = 4.0
"""Beyond this many standard deviations from the bulk, a clump's chance falls with its distance."""

DOUBT = 3.0
"""A column is in doubt if the hinted rows would widen the sure ones' spread by this factor."""

MANY_NOISE, MANY_SHARE = 5.5, 0.01
"""A bound is given up once bins beyond it, each this many noise widths high, hold this share of the rows."""

BIN_ROWS, MOST_PARTS, FINE = 3.0, 64, 0.4
"""A bin is split into parts of this many noise widths each, if it is over FINE standard deviations wide."""

TAIL_STEPS = 2.0 * 1.7 ** np.arange(7)
"""Edges for the tails, in standard deviations from the centre."""


def depth_prior() -> Array:
    """How likely a column is to lie each number of rungs below its bound, up to a factor."""
    return (np.arange(RUNGS_IN + 2) + 2.0) ** -1.5


class Shape(NamedTuple):
    center: float
    spread: float
    kurtosis: float


class Column:
    """A histogram whose bins can be split, with the noisy `counts` so far and the `rows` they suggest.

    `shape` describes the column clamped to its `span`, and `sure` what is left without any count that may be
    noise. `allowed` holds the bounds, with infinity for one that many rows lie beyond.

    Zero and the two bounds have bins of their own, as real columns pile up there. Where the bounds leave
    out zero, the nearer bound takes its place as the `origin`.
    """

    def __init__(self, low: float, high: float, n: float) -> None:
        self.low, self.high, self.n, self.allowed = low, high, n, (low, high)
        self.origin = origin = min(max(0.0, low), high)
        width = max(high - origin, origin - low)
        rungs = width * RATIO ** np.arange(-RUNGS_IN, RUNGS_OUT, dtype=np.float64)
        ladder, points = np.concatenate([origin - rungs, origin + rungs]), np.array([low, origin, high])
        ladder = ladder[np.minimum(abs(ladder - low), abs(ladder - high)) > 0.1 * abs(ladder - origin)]
        self.edges = np.unique(np.concatenate([ladder, points, np.nextafter(points, np.inf)]))
        self.finest = max(FINEST * width, 4 * float(np.spacing(max(abs(low), abs(high)))))
        reach = np.maximum(abs(self.edges[1:] - origin), abs(self.edges[:-1] - origin))
        depth = np.log(width / np.maximum(reach, FINEST * width / RATIO)) / math.log(RATIO)
        self.depth = np.maximum(np.rint(depth), 0).astype(np.intp)
        self.on_ladder = self.inside & (self.edges[:-1] != origin)
        self.counts, self.precision, self.rows = np.zeros((3, len(self.depth)))
        self.expect(depth_prior())

    @property
    def inside(self) -> NDArray[np.bool_]:
        return (self.edges[:-1] >= self.low) & (self.edges[:-1] <= self.high)

    @property
    def noise(self) -> Array:
        return self.precision**-0.5

    def expect(self, by_depth: Array) -> None:
        """Set each first bin's chance of a clump, from the chance of each depth."""
        self.chance = np.where(self.inside, CLUMPS * np.where(self.on_ladder, by_depth[self.depth], 1), STRAY)

    def observe(self, edges: Array, counts: Array, noise: float, skipped: tuple[float, float]) -> None:
        """Take in a histogram on the present edges and any new ones outside the `skipped` range."""
        parent = np.searchsorted(self.edges, edges[:-1], side="right") - 1
        parts, seen = np.bincount(parent), (edges[:-1] < skipped[0]) | (edges[:-1] >= skipped[1])
        variance = math.hypot(noise, ROUNDED) ** 2
        pull = variance * self.precision / (parts * variance * self.precision + 1)  # towards the old total
        counts = counts + (pull * (self.counts - np.bincount(parent, counts)))[parent]
        held = (np.minimum(self.rows / self.n, 0.5) / parts)[parent]
        self.edges, self.chance = edges, np.maximum(self.chance / parts, STRAY)[parent]
        self.counts = np.where(seen, counts, self.counts[parent])
        self.precision = np.where(seen, 1 / (variance * (1 - pull))[parent], self.precision[parent])
        self.allowed = (
            -math.inf if self._many(edges[:-1] < self.low) else self.allowed[0],
            math.inf if self._many(edges[:-1] > self.high) else self.allowed[1],
        )
        self.read(held)

    def _many(self, bins: NDArray[np.bool_]) -> bool:
        return bool(self.counts[bins & (self.counts > MANY_NOISE * self.noise)].sum() > MANY_SHARE * self.n)

    def read(self, held: Array | float = 0.0) -> None:
        """Update `rows`. A clump is at least as likely as `held`, which says where rows were seen before.

        The first round tells the second what each bin's neighbours hold, and how far off the bulk is.
        """
        edges, beside = self.edges, np.diff(self.edges) / RATIO
        spills = np.nextafter(edges[:-1], np.inf) < edges[1:]  # a single value says nothing of those nearby
        rows = np.maximum(self.counts - 1.5 * self.noise, 0.0) * self.inside
        chance = np.maximum(self.chance, held)
        for _ in range(2):
            below = np.append(0.0, np.cumsum(rows * spills))
            near = np.interp(edges[1:] + beside, edges, below) - np.interp(edges[:-1] - beside, edges, below)
            spill = (near - np.diff(below)) * np.where(self.inside, SPILL, SPILL_BEYOND)
            self.rows = rows = expected_rows(self.counts, self.noise, spill, chance, self.n) + 1e-20 * self.n
            self.sure = self.described(*self.ends(SURE * self.noise))
            if not self.spike:
                distance = np.maximum(edges[:-1] - self.sure.center, self.sure.center - edges[1:])
                beside = np.minimum(beside, np.maximum(distance / RATIO, self.sure.spread))
                chance = chance / np.maximum(distance / (NEARBY * self.sure.spread), 1.0)
        low, high = self.ends(SURE * self.noise)
        slack = math.inf if self.spike else SLACK * self.sure.spread
        self.span = np.clip(self.ends(FAIR * self.noise), low - slack, high + slack)
        self.shape = self.described(*self.span)

    def ends(self, rows: Array | float) -> tuple[float, float]:
        """The range that leaves out about this many rows on each side, and at most a quarter."""
        below = np.append(0.0, np.cumsum(self.rows / rows))
        cut = min(1.0, below[-1] / 4)
        low, high = np.clip(np.interp([cut, below[-1] - cut], below, self.edges), *self.allowed)
        return float(low), float(high)

    def described(self, low: float, high: float) -> Shape:
        """The column once clamped to a range, if each bin's rows are spread evenly in it."""
        edges, weights = np.clip(self.edges, low, high), self.rows / self.rows.sum()
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        center = min(max(low + float(weights @ (middles - low)), low), high)
        spread = max(math.sqrt(weights @ ((middles - center) ** 2 + widths**2 / 12)), self.finest)
        z, w = ((middles - center) / spread) ** 2, (widths / spread) ** 2
        return Shape(center, spread, max(float(weights @ (z**2 + z * w / 2 + w**2 / 80)), 1.0))

    def overflow(self, unit: float, others: float, radius: float) -> Array:
        """What clipping takes off the means of 1, y and y^2, if the other columns add `others` to y^2."""
        reach = np.clip(self.shape.center + PAST_SPAN * (self.span - self.shape.center), *self.allowed)
        edges = (np.clip(self.edges, *reach) - self.shape.center) / unit
        y = (edges[1:] + edges[:-1]) / 2
        lost = (1 - radius**2 / np.maximum(y**2 + others, radius**2)) * self.rows / self.rows.sum()
        return np.array([lost.sum(), lost @ y, lost @ y**2])

    @property
    def _coarse(self) -> NDArray[np.bool_]:
        wide = np.diff(self.edges) > max(
            COARSE * (self.sure if self.spike else self.shape).spread, 4 * self.finest
        )
        return wide & (self.rows > self.n / 4)

    @property
    def coarse(self) -> bool:
        """Whether a bin with many of the rows is wider than the column's spread, which it may then hide."""
        return bool(self._coarse.any())

    @property
    def spike(self) -> bool:
        """Whether the rows that are surely there might all have one value."""
        low, high = self.ends(BESIDE_SPIKE * self.noise)
        fullest = int(self.rows.argmax())
        alone = (
            self.edges[fullest] <= low
            and high <= self.edges[fullest + 1]
            and self.rows[fullest] > SPIKE * self.n
        )
        return bool(alone or self.sure.spread <= 4 * self.finest)

    @property
    def doubtful(self) -> bool:
        """Whether the column's spread hangs on counts that may be noise, or no spread was seen at all."""
        hinted = self.described(*self.ends(HINTED * self.noise))
        return self.spike or hinted.spread > DOUBT * self.sure.spread

    @property
    def filled(self) -> float:
        """How far from the origin the rows reach, as a share of the bounds' width."""
        return max(abs(end - self.origin) for end in self.ends(self.noise)) / (self.high - self.low)

    def closer_edges(self, noise: float) -> Array:
        """The edges, with each bin split as finely as counts with this noise can be read."""
        widths = np.diff(self.edges)
        readable = self.rows / (BIN_ROWS * math.hypot(noise, ROUNDED))
        parts = np.clip(readable, 1 + self._coarse, MOST_PARTS).astype(np.intp)
        parts[widths < FINE * self.shape.spread] = 1
        cuts = [
            self.edges[i] + widths[i] * np.arange(1, parts[i]) / parts[i] for i in np.flatnonzero(parts > 1)
        ]
        return np.unique(np.concatenate([self.edges, *cuts]))

    def bulk(self, share: float) -> tuple[float, float]:
        """The bins that hold the rows, but for this share at each end and any that may be noise."""
        low, high = self.ends(np.maximum(SURE * self.noise, share * self.n))
        first, last = np.searchsorted(self.edges[1:-1], [low, high], side="right")
        return float(self.edges[first]), float(self.edges[last + 1])

    def tail_edges(self, bulk: tuple[float, float]) -> Array:
        """The edges, with a ladder around the centre that splits the full or wide bins outside the bulk."""
        if self.spike:
            return self.edges
        steps = self.sure.spread * np.concatenate([-TAIL_STEPS, TAIL_STEPS])
        ladder = self.sure.center + steps
        at = np.searchsorted(self.edges[1:-1], ladder)
        new = np.abs(ladder[:, None] - self.edges).min(axis=1) > 0.3 * np.abs(steps)
        new &= (self.rows[at] > self.noise.max()) | (np.diff(self.edges)[at] > COARSE * np.abs(steps))
        new &= (
            ((ladder < bulk[0]) | (ladder > bulk[1])) & (ladder > self.edges[0]) & (ladder < self.edges[-1])
        )
        return np.union1d(self.edges, ladder[new])
