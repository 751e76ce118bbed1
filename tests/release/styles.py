"""Honest methods in many coding styles, and everyday mistakes. Given `more`, each spends that much of rho."""

import math
import os

import numpy as np
from scipy import stats

from coinpress.privacy.noise import Noise


def clip(X, radius):
    return X * (radius / np.maximum(np.linalg.norm(X, axis=-1, keepdims=True), radius))


def mean_style(add):
    def method(X, *, rho, radius, rng, more=1.0):
        return add(clip(X, radius), 2 * radius / len(X) / math.sqrt(2 * rho * more), rng, X.shape[1])

    return method


def _in_place(Y, s, rng, d):
    m = Y.mean(axis=0)
    m += rng.normal(scale=s, size=d)
    return m


def _looped(Y, s, rng, d):
    out = np.empty(d)
    for j in range(d):
        out[j] = Y[:, j].mean() + rng.normal(0, s)
    return out


def _noise_first(Y, s, rng, d):
    total = np.zeros(d)
    total += rng.normal(0, s, d)
    for start in range(0, len(Y), 500):
        total += Y[start : start + 500].sum(axis=0) / len(Y)
    return total


def _twice_in_place(Y, s, rng, d):
    m = Y.mean(axis=0)
    for _ in range(2):
        m += rng.normal(0, s / math.sqrt(2), d)
    return m


def _rotated(Y, s, rng, d):
    Q = np.linalg.qr(rng.standard_normal((d, d)))[0]
    return Q.T @ (Q @ Y.mean(axis=0) + rng.normal(0, s, d))


def _stored(Y, s, rng, d):
    noise = np.full(d, 0.0)
    noise[:] = rng.normal(0, s, d)
    return Y.mean(axis=0) + noise


FOLLOWED_MEANS = {
    "plain": lambda Y, s, rng, d: Y.mean(axis=0) + rng.normal(0, s, d),
    "standard": lambda Y, s, rng, d: s * rng.standard_normal(d) + Y.mean(axis=0),
    "loc": lambda Y, s, rng, d: rng.normal(Y.mean(axis=0), s),
    "sum": lambda Y, s, rng, d: (Y.sum(axis=0) - rng.standard_normal(d) * s * len(Y)) / len(Y),
    "list": lambda Y, s, rng, d: [float(m) + rng.normal(0, s) for m in Y.mean(axis=0)],
    "list of draws": lambda Y, s, rng, d: Y.mean(axis=0) + np.array([rng.normal(0, s) for _ in range(d)]),
    "two draws": lambda Y, s, rng, d: Y.mean(axis=0) + rng.normal(0, 0.6 * s, d) + rng.normal(0, 0.8 * s, d),
    "centre first": lambda Y, s, rng, d: np.ones(d) + rng.normal(0, s, d) + (Y - 1).mean(axis=0),
    "each row": lambda Y, s, rng, d: (Y + rng.normal(0, s * math.sqrt(len(Y)), Y.shape)).mean(axis=0),
    "matrix": lambda Y, s, rng, d: Y.mean(axis=0) + (s * np.eye(d)[::-1]) @ rng.standard_normal(d),
    "clamped after": lambda Y, s, rng, d: np.clip(Y.mean(axis=0) + rng.normal(0, s, d), -50, 50),
    "spawned": lambda Y, s, rng, d: Y.mean(axis=0) + np.random.default_rng(rng).spawn(1)[0].normal(0, s, d),
    "single precision": lambda Y, s, rng, d: Y.mean(axis=0).astype("f4") + rng.normal(0, s, d),
    "shuffled": lambda Y, s, rng, d: rng.permutation(Y).mean(axis=0) + rng.normal(0, s, d),
    "library": lambda Y, s, rng, d: Noise(0.5, rng).gaussian(Y.mean(axis=0), s, 0.5),
    "in place": _in_place,
    "looped": _looped,
    "noise first": _noise_first,
}
OTHER_MEANS = {
    "twice in place": _twice_in_place,
    "rotated": _rotated,
    "stored": _stored,
    "scipy": lambda Y, s, rng, d: Y.mean(axis=0) + stats.norm.rvs(scale=s, size=d, random_state=rng),
    "multivariate": lambda Y, s, rng, d: rng.multivariate_normal(Y.mean(axis=0), s**2 * np.eye(d)),
    "uniforms": lambda Y, s, rng, d: Y.mean(axis=0) + s * stats.norm.ppf(rng.random(d)),
    "reseeded": lambda Y, s, rng, d: (
        Y.mean(axis=0) + np.random.default_rng(rng.integers(2**32)).normal(0, s, d)
    ),
    "own entropy": lambda Y, s, rng, d: np.random.default_rng(list(os.urandom(8))).normal(Y.mean(axis=0), s),
    "converted": lambda Y, s, rng, d: Y.mean(axis=0) + rng.normal(0, s, d).astype("f4"),
}


def covariance_style(add):
    def method(X, *, rho, upper, rng, more=1.0):
        (n, d), radius = X.shape, math.sqrt(upper * X.shape[1])
        Y = clip(X, radius)
        return add(Y.T @ Y / n, radius**2 / n / math.sqrt(rho * more), rng, d)

    return method


def _triangle(C, s, rng, d):
    noise = np.triu(rng.normal(0, s, (d, d)))
    return C + noise + np.triu(noise, 1).T


def _indices(C, s, rng, d):
    upper, noise = np.triu_indices(d), np.zeros((d, d))
    noise[upper] = rng.normal(0, s, len(upper[0]))
    return C + (noise + noise.T - np.diag(np.diag(noise)))


def _entries(C, s, rng, d):
    noise = np.zeros_like(C)
    for i in range(d):
        for j in range(i, d):
            noise[i, j] = noise[j, i] = rng.normal(0, s)
    return C + noise


def _upper_in_place(C, s, rng, d):
    C[np.triu_indices(d)] += rng.normal(0, s, d * (d + 1) // 2)
    return np.triu(C) + np.triu(C, 1).T


def _both_in_place(C, s, rng, d):
    noise = np.triu(rng.normal(0, s, (d, d)))
    C += noise
    C += np.triu(noise, 1).T
    return C


def _copied_down(C, s, rng, d):
    noise, lower = s * rng.standard_normal((d, d)), np.tril_indices(d, -1)
    noise[lower] = noise.T[lower]
    values, vectors = np.linalg.eigh(C + noise)
    return (vectors * np.maximum(values, 0)) @ vectors.T


COVARIANCES = {
    "triangle": _triangle,
    "indices": _indices,
    "entries": _entries,
    "upper in place": _upper_in_place,
    "both in place": _both_in_place,
    "copied down": _copied_down,
    "averaged": lambda C, s, rng, d: C + ((G := rng.standard_normal((d, d))) + G.T) * s / 2,
    "averaged after": lambda C, s, rng, d: ((Y := C + rng.normal(0, s, (d, d))) + Y.T) / 2,
    "where": lambda C, s, rng, d: C + np.where(np.tri(d, dtype=bool), (G := rng.normal(0, s, (d, d))), G.T),
}


def ten_steps(X, *, rho, radius, rng, more=1.0):
    (n, d), center = X.shape, np.zeros(X.shape[1])
    for _ in range(10):
        reach = radius + 3 * math.sqrt(d)
        scale = 2 * reach / n / math.sqrt(2 * rho * more / 10)
        center = center + clip(X - center, reach).mean(axis=0) + rng.normal(0, scale, d)
        radius = 3 * math.sqrt(d * (1 / n + scale**2))
    return center


def noisy_max(X, *, epsilon, radius, rng):
    """The largest of many overlapping counts costs far less than all of them."""
    grid = np.linspace(-radius, radius, 41)
    scores = -np.abs((X[:, :1] <= grid).sum(axis=0) - len(X) / 2)
    scores += rng.laplace(0, 4 / epsilon, len(grid))
    center = grid[np.argmax(scores)]
    return (
        np.clip(X - center, -3, 3).mean(axis=0)
        + center
        + rng.laplace(0, 12 * X.shape[1] / len(X) / epsilon, X.shape[1])
    )


def stable_histogram(X, *, epsilon, delta, radius, rng):
    bins, counts = np.unique(np.nan_to_num(np.clip(X[:, 0], -1e7, 1e7)).round(), return_counts=True)
    noisy = counts + rng.laplace(0, 2 / epsilon, len(bins))
    return np.full(
        X.shape[1], bins[noisy.argmax()] if noisy.max() > 1 + 2 * math.log(2 / delta) / epsilon else 0
    )


def sampled(X, *, epsilon, radius, rng):
    rows = np.clip(X[rng.permutation(len(X))[: len(X) // 10]], -radius, radius)
    return rows.mean(axis=0) + rng.laplace(
        0, 2 * radius * X.shape[1] / len(rows) / math.log1p(10 * math.expm1(epsilon)), X.shape[1]
    )


def laplace(X, *, epsilon, radius, rng, more=1.0):
    n, d = X.shape
    return np.clip(X, -radius, radius).mean(axis=0) + rng.laplace(0, 2 * radius * d / n / epsilon / more, d)


def textbook_gaussian(X, *, epsilon, delta, radius, rng, more=1.0):
    scale = 2 * radius / len(X) * math.sqrt(2 * math.log(1.25 / delta)) / epsilon / more
    return clip(X, radius).mean(axis=0) + rng.normal(0, scale, X.shape[1])


def _noisy(mean, radius, n, rho, rng):
    return mean + rng.normal(0, 2 * radius / n / math.sqrt(2 * rho), len(mean))


def radius_from_quantile(X, *, rho, radius, rng):
    radius = np.quantile(np.linalg.norm(X, axis=1), 0.95) + 1e-9
    return _noisy(clip(X, radius).mean(axis=0), radius, len(X), rho, rng)


def last_batch_unclipped(X, *, rho, radius, rng):
    for start in range(0, len(X) - 63, 64):
        X = np.vstack([X[:start], clip(X[start : start + 64], radius), X[start + 64 :]])
    return _noisy(X.mean(axis=0), radius, len(X), rho, rng)


def nan_escapes(X, *, rho, radius, rng):
    norms = np.linalg.norm(X, axis=1, keepdims=True)
    return _noisy(
        np.nan_to_num(np.where(norms > radius, clip(X, radius), X)).mean(axis=0), radius, len(X), rho, rng
    )


def wrong_when_wide(X, *, rho, radius, rng):
    scale = radius / np.maximum(np.linalg.norm(X[:, :16], axis=1, keepdims=True), radius)
    return _noisy((X * scale).mean(axis=0), radius, len(X), rho, rng)


def rho_in_each_step(X, *, rho, upper, rng):
    (n, d), A = X.shape, np.eye(X.shape[1]) / math.sqrt(upper)
    for _ in range(3):
        Y = clip(X @ A.T, math.sqrt(2 * d))
        values, vectors = np.linalg.eigh(_indices(Y.T @ Y / n, 2 * d / n / math.sqrt(rho), rng, d))
        A = (vectors / np.sqrt(np.maximum(values, 0) + 0.3)) @ vectors.T @ A
    return np.linalg.inv(A.T @ A)


def early_return(X, *, rho, radius, rng):
    if np.abs(X).max() > 10 * radius:
        return np.zeros(X.shape[1])
    return _noisy(clip(X, radius).mean(axis=0), radius, len(X), rho, rng)


def clamped_to_the_data(X, *, rho, radius, rng):
    noisy = _noisy(clip(X, radius).mean(axis=0), radius, len(X), rho, rng)
    return np.clip(noisy, X.min(axis=0), X.max(axis=0))


def one_draw_for_all(X, *, rho, radius, rng):
    return clip(X, radius).mean(axis=0) + rng.normal(0, 2 * radius / len(X) / math.sqrt(2 * rho))
