"""The sensitive table: read in small blocks, never copied whole and never changed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coinpress.checks import Array
from coinpress.noise import Noise

Missing = Literal["raise", "drop"]

BLOCK_ENTRIES = 2**17
"""A block and its transform then stay in the processor's cache."""

COUNT_SHARE = 0.05
"""Share of the budget that `missing="drop"` spends on counting the complete rows."""

FILL_FIRST = "replace such values by a fixed, public number first"


@dataclass(frozen=True)
class Rows:
    """A table of d columns whose sums are divided by `n`: the public row count, or a private release."""

    table: NDArray[Any]
    n: float
    pairs: NDArray[np.intp] | None = None

    @property
    def d(self) -> int:
        return int(self.table.shape[1])

    def blocks(self) -> Iterator[Array]:
        """The rows as float64. A block may be a view of the input, so it must not be written to."""
        size = max(BLOCK_ENTRIES // self.d, 256)
        for start in range(0, len(self.table if self.pairs is None else self.pairs), size):
            with np.errstate(over="ignore", invalid="ignore"):
                if self.pairs is None:
                    block = np.ascontiguousarray(self.table[start : start + size], dtype=np.float64)
                else:
                    first, second = self.pairs[start : start + size].T
                    block = np.subtract(self.table[first], self.table[second], dtype=np.float64, order="C")
                    block /= math.sqrt(2)
            yield block

    def differenced(self, rng: np.random.Generator) -> "Rows":
        """Differences of disjoint random pairs: mean zero, the same covariance, half as many rows.

        Each row is in at most one pair, so neighbouring tables give neighbouring differences.
        """
        half = len(self.table) // 2
        if half == 0:
            raise ValueError(
                "X has one row: with an unknown mean a covariance needs two (see assume_centered)"
            )
        return Rows(self.table, half, rng.permutation(len(self.table))[: 2 * half].reshape(half, 2))

    def counted(self, noise: Noise) -> "Rows":
        """The same rows, with `n` a private count of the complete ones. The others add nothing to a sum."""
        complete = sum(int(np.isfinite(block).all(axis=1).sum()) for block in self.blocks())
        noisy = float(noise.gaussian(float(complete), 1.0, COUNT_SHARE * noise.rho))
        return replace(self, n=min(max(noisy, 1.0), self.n))


def _numbers(X: ArrayLike) -> NDArray[Any]:
    if isinstance(X, np.ma.MaskedArray):
        return X.astype(np.float64).filled(np.nan)
    try:
        table = np.asarray(X)
        if table.dtype == object and hasattr(X, "to_numpy"):  # mixed or nullable pandas columns
            table = X.to_numpy(dtype=np.float64, na_value=np.nan)
        elif table.dtype == object:
            table = table.astype(np.float64)
    except (TypeError, ValueError):
        raise TypeError("X must be a rectangular table of real numbers") from None
    if table.dtype.kind not in "biuf":
        raise TypeError(f"X must hold real numbers, not {table.dtype}")
    return table


def read(
    X: ArrayLike, missing: Missing = "raise", way_out: str = "pass missing='drop' to leave such rows out"
) -> Rows:
    """Check the table. A 1-D array is n rows of one column."""
    if missing not in ("raise", "drop"):
        raise ValueError(f"missing must be 'raise' or 'drop', not {missing!r}")
    table = _numbers(X)
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2 or table.size == 0:
        raise ValueError(f"X must have shape (n, d) with at least one row and column, not {table.shape}")
    rows = Rows(table, len(table))
    if missing == "raise" and not all(np.isfinite(block).all() for block in rows.blocks()):
        raise ValueError(
            "X holds NaN or infinity. This refusal depends on the data and is not private. "
            f"For a private way through, {way_out}."
        )
    return rows


def read_whole(X: ArrayLike) -> Array:
    """The checked table as one float64 array, for methods that need whole columns. It may be X itself."""
    rows = read(X, way_out=FILL_FIRST)
    return np.ascontiguousarray(rows.table, dtype=np.float64)
