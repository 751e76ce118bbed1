"""Time and memory of the self-tuning estimators at ten times the rows, and against np.cov."""

import functools
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import coinpress

from ..settings.schema import Sweep

N, D, REPEATS = 10**6, 100, 3

CALLS: dict[str, Callable[..., object]] = {
    "mean": functools.partial(coinpress.estimate_mean, radius=100.0, covariance=100.0),
    "covariance": functools.partial(coinpress.estimate_covariance, upper=100.0, assume_centered=True),
    "covariance, unknown mean": functools.partial(coinpress.estimate_covariance, upper=100.0),
    "moments": functools.partial(coinpress.estimate_moments, bounds=(-100, 100)),
    "moments, means only": functools.partial(coinpress.estimate_moments, bounds=(-100, 100), means_only=True),
}


def run(where: Sweep, folder: Path) -> Iterator[str]:
    X = np.random.default_rng(0).standard_normal((N, D))
    X[:, : D // 2] *= 10
    with threadpool_limits(1):
        plain = min(timeit.repeat(lambda: np.cov(X, rowvar=False), number=1, repeat=REPEATS))
    yield f"np.cov: {plain:.2f} s at n = {N:,}"
    for name, estimator in CALLS.items():
        calls = [functools.partial(estimator, rows, rho=0.5, rng=0) for rows in (X[: N // 10], X)]
        with threadpool_limits(1):
            small, large = (min(timeit.repeat(call, number=1, repeat=REPEATS)) for call in calls)
        tracemalloc.start()
        calls[1]()
        extra = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield (
            f"{name}: {small:.2f} s at n = {N // 10:,} and {large:.2f} s at n = {N:,}: {large / small:.1f} "
            f"times, and {large / plain:.1f} times np.cov. Extra memory {extra / X.nbytes:.1%} of the input"
        )
