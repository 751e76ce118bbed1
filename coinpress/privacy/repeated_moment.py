"""`clipped_products` for many whitenings of the same rows, in about a third of the time.

The released estimator at d = 100 is most of the work of `make figures`. Two shortcuts speed it up, and
neither weakens the clipping:

- The products of the rows inside the prior's ball are summed once, and each step takes off what it clips.
  That subtracts, but never an outlier: rows outside the ball are clipped before they join any sum. The
  rounding is thus bounded by public values, and where the bound is not negligible the plain sum is used.
- Whitened norms are computed in single precision and rounded up by a bound on the error, so a row is
  clipped a few parts in 10,000 too much and never too little.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import strmm

from coinpress.checks import Array
from coinpress.privacy.clipping import clipped_products, shrinkage
from coinpress.privacy.rows import Rows, quietly
from coinpress.privacy.shared_rows import per_block

NEGLIGIBLE = 1e-6
"""The most rounding allowed in a sum, as a share of the sensitivity."""

WORTHWHILE_COLUMNS = 32


@dataclass
class _Block:
    """`inner` has the rows outside the prior's ball set to zero. They are kept in `outer`."""

    inner: Array
    norms: Array
    outer: Array
    products: Array
    scale: float

    @cached_property
    def single(self) -> NDArray[np.float32]:
        """In units of the prior's scale, where single precision cannot overflow."""
        return np.multiply(
            self.inner, 1 / self.scale, out=np.empty(self.inner.shape, np.float32), casting="same_kind"
        )


@quietly
def _block(rows: Array, radius: float, scale: float) -> _Block:
    norms = np.sqrt(np.vecdot(rows, rows))
    inside = norms <= radius * scale
    inner = rows if inside.all() else np.where(inside[:, None], rows, 0.0)
    return _Block(inner, np.where(inside, norms, 0.0), rows[~inside], inner.T @ inner, scale)


class RepeatedMoment:
    """Call it with a whitening matrix. The prior's ball has radius `radius * scale`."""

    def __init__(self, rows: Rows, radius: float, scale: float) -> None:
        self.rows, self.radius, self.scale = rows, radius, scale

    @cached_property
    def _split(self) -> tuple[Array, list[_Block]]:
        blocks = per_block(_block, self.rows, self.radius, self.scale)
        return sum((block.products for block in blocks), np.zeros((self.rows.d, self.rows.d))), blocks

    def __call__(self, whiten: Array) -> Array:
        n, d = self.rows.n, self.rows.d
        if d < WORTHWHILE_COLUMNS:
            return clipped_products(self.rows, self.radius, None, whiten)
        triangle = np.asarray(np.linalg.qr(whiten * self.scale, mode="r"))  # the same norms, half the work
        most = np.linalg.eigvalsh(triangle.T @ triangle)[-1]
        if np.finfo(np.float64).eps * n * most > NEGLIGIBLE:
            return clipped_products(self.rows, self.radius, None, whiten)
        slack = 2 * (d + 4) * np.finfo(np.float32).epsneg * np.linalg.norm(triangle) / self.scale
        single, (total, blocks) = np.asfortranarray(triangle, dtype=np.float32), self._split
        for block in blocks:
            unsure = block.norms * (np.sqrt(most) / self.scale) > self.radius
            if unsure.any():
                whitened = strmm(1.0, single, block.single.T).T
                norms = np.sqrt(np.vecdot(whitened, whitened)) + slack * block.norms
                over = unsure & (norms > self.radius)
                excess = block.inner[over]
                excess *= np.sqrt(1 - shrinkage(norms[over] ** 2, self.radius) ** 2)[:, None]
                total = total - excess.T @ excess
        outer = Rows(np.concatenate([block.outer for block in blocks]))
        return whiten @ total @ whiten.T + clipped_products(outer, self.radius, None, whiten)
