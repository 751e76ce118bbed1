"""The sample mean and covariance: no privacy, and the yardstick for everything else."""

import numpy as np

from coinpress.checks import Array, Seed


def _table(X: Array) -> Array:
    table = np.asarray(X, dtype=np.float64)
    return table[:, None] if table.ndim == 1 else table


def mean(X: Array, *, rho: float = 0.0, radius: float = 0.0, rng: Seed = None) -> Array:
    return _table(X).mean(axis=0)


def covariance(X: Array, *, rho: float = 0.0, upper: float = 0.0, rng: Seed = None) -> Array:
    """Centred, with divisor n, as in the paper's plots."""
    centered = _table(X) - mean(X)
    return centered.T @ centered / len(centered)


def moments(X: Array, *, rho: float = 0.0, bounds: object = None, rng: Seed = None) -> Array:
    return np.vstack([mean(X), covariance(X)])
