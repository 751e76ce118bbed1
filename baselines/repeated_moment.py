"""`clipped_moment` for many whitenings of the same rows, in about half the time.

The released estimator at d = 100 is most of the work of `make figures`. It clips few rows in most steps,
so the moment of the rows inside the prior's ball is computed once and each step corrects it.

That subtracts, but never an outlier: rows outside the prior's ball are clipped before they join any sum.
The rounding is therefore bounded by public values, and where the bound is not negligible beside the
sensitivity, the plain computation runs instead.
"""

from functools import cached_property

import numpy as np
from scipy.linalg.blas import dtrmm

from coinpress.checks import Array
from coinpress.clipping import clipped_moment, framed, shrinkage
from coinpress.rows import Rows

NEGLIGIBLE = 1e-6
"""The most rounding allowed, as a share of the sensitivity."""

WORTHWHILE_COLUMNS = 32


class RepeatedMoment:
    """Call it with a whitening matrix. The prior's ball has radius `radius * scale`."""

    def __init__(self, rows: Rows, radius: float, scale: float) -> None:
        self.rows, self.radius, self.scale = rows, radius, scale

    @cached_property
    def _inside(self) -> tuple[Array, list[tuple[Array, Array]]]:
        """The unnormalised moment of the rows inside the prior's ball, and each block with its norms."""
        total, blocks = np.zeros((self.rows.d, self.rows.d)), list(framed(self.rows, None, None))
        for block, squares in blocks:
            inside = squares <= (self.radius * self.scale) ** 2
            kept = block if inside.all() else block[inside]
            total += kept.T @ kept
        return total, blocks

    def __call__(self, whiten: Array) -> Array:
        if self.rows.d < WORTHWHILE_COLUMNS:
            return clipped_moment(self.rows, self.radius, whiten)
        least, most = np.linalg.eigvalsh(whiten.T @ whiten)[[0, -1]]
        rounding = np.finfo(float).eps * self.rows.n * most
        if rounding * self.scale**2 > NEGLIGIBLE or rounding > NEGLIGIBLE * least:
            return clipped_moment(self.rows, self.radius, whiten)
        triangle = np.asfortranarray(np.linalg.qr(whiten, mode="r"))  # the same norms for half the work
        total = self._inside[0].copy()
        for block, squares in self._inside[1]:
            inside = squares <= (self.radius * self.scale) ** 2
            with np.errstate(over="ignore", invalid="ignore"):
                unsure = ~inside | (squares * most > self.radius**2)
                if not unsure.any():
                    continue
                if unsure.mean() < 0.8:
                    block, inside = block[unsure], inside[unsure]
                whitened = dtrmm(1.0, triangle, block.T).T
                factor = shrinkage(np.nan_to_num(np.vecdot(whitened, whitened), nan=np.inf), self.radius)
            over = inside & (factor < 1)
            excess = block[over]
            excess *= np.sqrt(1 - factor[over] ** 2)[:, None]
            total -= excess.T @ excess
            if not inside.all():
                outliers = block[~inside] * factor[~inside, None]
                total += outliers.T @ outliers
        return whiten @ total @ whiten.T / self.rows.n
