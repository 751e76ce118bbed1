"""SeparateCov (Dong, Liang and Yi, NeurIPS 2022): release eigenvalues and eigenvectors separately."""

import math

import numpy as np

from coinpress.checks import Array, Seed, positive
from coinpress.privacy.clipping import clipped_products, moment_sensitivity
from coinpress.privacy.noise import Noise
from coinpress.privacy.rows import FILL_FIRST, read
from coinpress.tails import gaussian_norm


def covariance(X: Array, *, rho: float, upper: float, rng: Seed, norm: float | None = None) -> Array:
    """`norm` is a public bound on the rows' norms. Without it, one is derived from the prior.

    Sorted eigenvalues move by no more than the matrix does in Frobenius norm (Hoffman and Wielandt).
    """
    noise, rows = Noise(rho, rng), read(X, way_out=FILL_FIRST)
    derived = math.sqrt(positive("upper", upper)) * gaussian_norm(rows.d, 0.1)
    radius = derived if norm is None else positive("norm", norm)
    moment, sensitivity = (
        clipped_products(rows, radius, None, None) / rows.n,
        moment_sensitivity(radius, rows.n),
    )
    vectors = np.linalg.eigh(noise.symmetric(moment, sensitivity, rho / 2))[1]
    values = np.sort(
        np.clip(noise.gaussian(np.linalg.eigvalsh(moment), sensitivity, rho / 2), 0.0, radius**2)
    )
    estimate = (vectors * values) @ vectors.T
    return (estimate + estimate.T) / 2
