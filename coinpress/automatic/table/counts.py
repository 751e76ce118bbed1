"""How many rows a noisy histogram's bins really hold: the posterior mean under a sparse prior."""

import math

import numpy as np
from scipy.special import erfcx

from coinpress.checks import Array

EMPTY = 0.3
"""The chance that a bin beside a full one is empty all the same."""

CLUMP = 0.25
"""The mean share of the rows in a clump that stands on its own."""

TOTAL_DOUBT = 0.03
"""The share of n by which the bins may miss it, as some counts are weighted down and n may be noisy."""

NOTHING, CERTAIN, MOST_ROUNDS = 1e-3, 30.0, 20
"""In noise widths, what counts as no rows and as certain; and the rounds of the search for the total."""


def _posterior(z: Array, log_prior: Array) -> tuple[Array, Array]:
    """Mean and variance of a mixture of unit Gaussians at `z`, each cut off at zero. One row a component."""
    tame = np.minimum(z, CERTAIN)
    log_ratio = np.log(erfcx(-tame / math.sqrt(2)) * math.sqrt(math.pi / 2)) + (z - tame) * (z + tame) / 2
    weights = log_ratio + log_prior
    weights = np.exp(weights - weights.max(axis=0))
    weights /= weights.sum(axis=0)
    lift = np.exp(-log_ratio)
    means = np.maximum(z + lift, 0.0)
    mean = (weights * means).sum(axis=0)
    return mean, (weights * (np.maximum(1 - lift * means, 0.0) + (means - mean) ** 2)).sum(axis=0)


def expected_rows(counts: Array, noise: Array, spill: Array, chance: Array, n: float) -> Array:
    """The expected rows in each bin, given its noisy count and that all add up to about n.

    Before the count is seen, a bin holds a clump with its own `chance`. Otherwise it is empty, or holds
    what spills over from its neighbours. Both have exponential sizes, a spill of mean `spill`.
    """
    sizes = np.maximum(np.array([0 * spill, spill, 0 * spill + CLUMP * n]) / noise, NOTHING)
    log_prior = np.log(np.array([(1 - chance) * EMPTY, (1 - chance) * (1 - EMPTY), chance]) / sizes)
    z, unit = counts / noise - 1 / sizes, float(noise.min())
    give = (TOTAL_DOUBT * n / unit) ** 2
    tilt, low, high = 0.0, -8.0, 8.0  # knowing the total raises or lowers every count by one common amount
    for _ in range(MOST_ROUNDS):
        mean, variance = _posterior(z + tilt * noise / unit, log_prior)
        gap = (n - float(mean @ noise)) / unit - tilt * give
        if abs(gap) < 0.2:
            break
        low, high = (tilt, high) if gap > 0 else (low, tilt)
        tilt += min(max(gap / (float(variance @ (noise / unit) ** 2) + give), -1.0), 1.0)
        tilt = tilt if low < tilt < high else (low + high) / 2
    return mean * noise
