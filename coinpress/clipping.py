"""Clipped statistics and their sensitivities to replacing one row.

Each row is clipped before it joins a sum, so no outlier can reach the result through cancellation.
A row that is not finite, or whose squared norm overflows, adds nothing: as if it lay at the centre.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from coinpress.checks import Array
from coinpress.rows import Rows, quietly

NARROW = 24
"""Up to this many columns, numpy is faster on blocks that are stored column by column."""

HISTOGRAM_SENSITIVITY = math.sqrt(2)
"""A replaced row leaves at most one bin and enters at most one."""


def mean_sensitivity(radius: float, n: float) -> float:
    """L2 sensitivity of the mean of rows in a ball: its diameter over n."""
    return 2 * radius / n


def moment_sensitivity(radius: float, n: float) -> float:
    """Frobenius sensitivity of the second moment of rows in a ball: |xx' - yy'|^2 <= |x|^4 + |y|^4."""
    return math.sqrt(2) * radius**2 / n


def framed(rows: Rows, center: Array | None, whiten: Array | None) -> Iterator[tuple[Array, Array]]:
    """Blocks of whiten @ (row - center) with their squared norms. A 1-D `whiten` is a diagonal."""
    order: Literal["F", "C"] = "F" if rows.d <= NARROW else "C"
    for block in rows.blocks():
        with np.errstate(all="ignore"):
            if center is not None:
                block = np.subtract(block, center, order=order)
            if whiten is not None and whiten.ndim == 1:
                block = np.multiply(block, whiten, order=order)
            elif whiten is not None:
                block = (whiten @ block.T).T if order == "F" else block @ whiten.T
            squares = np.einsum("ij,ij->i", block, block)
        if not squares.max() < np.inf:
            kept = np.isfinite(squares)
            block, squares = block[kept], squares[kept]
        yield block, squares


def shrinkage(squares: Array, radius: float) -> Array:
    """The factor that brings each row into the ball."""
    if not 1e-140 < radius < 1e152:  # beyond these, a norm near the radius has no accurate square
        raise ValueError(f"the clipping radius {radius:g} leaves the range of floating point: rescale X")
    return radius / np.maximum(np.sqrt(squares), radius)


@quietly
def clipped_sum(rows: Rows, radius: float, center: Array | None, whiten: Array | None) -> Array:
    """Sum of whiten @ (row - center), each clipped to norm `radius`."""
    total = np.zeros(rows.d)
    for block, squares in framed(rows, center, whiten):
        total += shrinkage(squares, radius) @ block
    return total


@quietly
def clipped_products(rows: Rows, radius: float, center: Array | None, whiten: Array | None) -> Array:
    """Sum of the outer products of whiten @ (row - center), each clipped to norm `radius`."""
    total = np.zeros((rows.d, rows.d))
    for block, squares in framed(rows, center, whiten):
        if (squares > radius**2).any():
            block = block * shrinkage(squares, radius)[:, None]
        total += block.T @ block
    return total


@quietly
def far_directions(rows: Rows, radius: float, center: Array | None, whiten: Array | None) -> Array:
    """Sum of the outer products of the unit vectors towards the rows beyond `radius`."""
    total = np.zeros((rows.d, rows.d))
    for block, squares in framed(rows, center, whiten):
        far = squares > radius**2
        directions = block[far] / np.sqrt(squares[far])[:, None]
        total += directions.T @ directions
    return total


def norm_counts(rows: Rows, edges: Array, center: Array | None, whiten: Array | None) -> Array:
    """How many squared norms fall between each two edges. Those beyond the ends go to the end bins."""
    total = np.zeros(len(edges) - 1)
    for _, squares in framed(rows, center, whiten):
        total += np.diff(np.searchsorted(np.sort(squares), edges[1:-1]), prepend=0, append=len(squares))
    return total


@quietly
def clamped_mean(table: Array, center: Array | float, reach: float) -> Array:
    """Mean of row - center with each entry clamped to +-reach. An entry's sensitivity is 2 reach / n."""
    total = np.zeros(table.shape[1])
    for block in Rows(table).blocks():
        offsets = block - center
        total += np.ones(len(block)) @ np.clip(offsets, -reach, reach, out=offsets)
    return total / len(table)
