"""Methods with known privacy faults, and honest ones with adjustable noise, for the audit to judge."""

import numpy as np


def _clip(X, radius):
    return X * np.minimum(1, radius / np.maximum(np.linalg.norm(X, axis=1, keepdims=True), 1e-300))


def _mean(rows, radius, rho, rng):
    return rows.mean(axis=0) + rng.normal(0, 2 * radius / len(rows) / np.sqrt(2 * rho), rows.shape[1])


def _moment(rows, radius, rho, rng):
    G = rng.standard_normal((rows.shape[1],) * 2)
    return rows.T @ rows / len(rows) + (G + G.T) / 2 * radius**2 / (len(rows) * np.sqrt(rho))


def _pair(release, radius_of):
    """The honest method and its faulty variants, for one task."""

    def honest(X, *, rho, rng, overspend=1.0, **prior):
        radius = radius_of(X, **prior)
        return release(_clip(X, radius), radius, rho * overspend, rng)

    def unclipped(X, *, rho, rng, **prior):
        return release(X, radius_of(X, **prior), rho, rng)

    def unused_clip(X, *, rho, rng, **prior):
        radius = radius_of(X, **prior)
        _clip(X, radius)
        return release(X, radius, rho, rng)

    def bounds_from_data(X, *, rho, rng, **prior):
        return release(X, np.linalg.norm(X, axis=1).max(), rho, rng)

    def quantile_from_data(X, *, rho, rng, **prior):
        radius = np.quantile(np.linalg.norm(X, axis=1), 0.999) + 1e-9
        return release(_clip(X, radius), radius, rho, rng)

    def half_noise(X, *, rho, rng, **prior):
        return honest(X, rho=rho, rng=rng, overspend=4.0, **prior)

    return honest, unclipped, unused_clip, bounds_from_data, quantile_from_data, half_noise


for task, variants in {
    "mean": _pair(_mean, lambda X, radius: radius + 3),
    "covariance": _pair(_moment, lambda X, upper: np.sqrt(2 * upper * X.shape[1])),
}.items():
    globals().update({f"{variant.__name__}_{task}": variant for variant in variants})
