"""Clipped statistics and their sensitivities to replacing one row.

Each row is clipped before it joins a sum, so no outlier can reach the result through cancellation.
A row that is not finite, or whose squared norm overflows, counts as lying at the centre.
"""

import math
from collections.abc import Iterator

import numpy as np

from coinpress.checks import Array
from coinpress.rows import Rows


def mean_sensitivity(radius: float, n: float) -> float:
    """L2 sensitivity of the mean of rows in a ball: its diameter over n."""
    return 2 * radius / n


def moment_sensitivity(radius: float, n: float) -> float:
    """Frobenius sensitivity of the second moment of rows in a ball (the paper's Lemma 3.2)."""
    return math.sqrt(2) * radius**2 / n


def framed(rows: Rows, center: Array | None, whiten: Array | None) -> Iterator[tuple[Array, Array]]:
    """Blocks of whiten @ (row - center) with their squared norms. A 1-D `whiten` is a diagonal."""
    for block in rows.blocks():
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            if center is not None:
                block = block - center
            if whiten is not None:
                block = block * whiten if whiten.ndim == 1 else block @ whiten.T
            squares = np.einsum("ij,ij->i", block, block)
        lost = ~np.isfinite(squares)
        if lost.any():
            block, squares = np.where(lost[:, None], 0.0, block), np.where(lost, 0.0, squares)
        yield block, squares


def shrinkage(squares: Array, radius: float) -> Array:
    """The factor that brings each row into the ball."""
    return radius / np.maximum(np.sqrt(squares), radius)


def clipped_mean(rows: Rows, radius: float, center: Array | None, whiten: Array | None = None) -> Array:
    """Mean of whiten @ (row - center), each clipped to norm `radius`."""
    total = np.zeros(rows.d)
    for block, squares in framed(rows, center, whiten):
        total += shrinkage(squares, radius) @ block
    return total / rows.n


def clipped_moment(rows: Rows, radius: float, whiten: Array | None, center: Array | None = None) -> Array:
    """Second moment of whiten @ (row - center), each clipped to norm `radius`."""
    total = np.zeros((rows.d, rows.d))
    for block, squares in framed(rows, center, whiten):
        if squares.max() > radius**2:
            block = block * shrinkage(squares, radius)[:, None]
        total += block.T @ block
    return total / rows.n


def clamped_mean(table: Array, center: Array | float, reach: float) -> Array:
    """Mean of row - center with each entry clamped to +-reach. An entry's sensitivity is 2 reach / n."""
    total = np.zeros(table.shape[1])
    for block in Rows(table, len(table)).blocks():
        offsets = block - center
        total += np.ones(len(block)) @ np.clip(offsets, -reach, reach, out=offsets)
    return total / len(table)
