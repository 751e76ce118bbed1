"""Arguments, results and conversions."""

import dataclasses
import math
import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import coinpress

X = np.random.default_rng(0).standard_normal((4000, 3))


@pytest.mark.parametrize("split", [[-0.1, 0.6], [np.nan, 0.1], [0.3, 0.21], [], [0.0, 0.5]])
def test_a_bad_split_is_refused(split):
    for call in (
        lambda: coinpress.estimate_mean(X, rho=0.5, radius=9, split=split),
        lambda: coinpress.estimate_covariance(X, rho=0.5, upper=9, split=split),
        lambda: coinpress.univariate_mean(X[:, 0], epsilon=0.5, bounds=(0, 1), split=split),
    ):
        with pytest.raises(ValueError, match="split"):
            call()


def test_a_split_off_by_rounding_is_accepted_and_a_smaller_one_spends_less():
    assert 0.1 + 0.2 > 0.3
    assert coinpress.estimate_mean(X, rho=0.3, radius=9, split=[0.1, 0.2]).rho == 0.3
    result = coinpress.estimate_covariance(X, rho=1, upper=9, split=[0.125, 0.25])
    assert result.rho == 0.375 and [step.rho for step in result.steps] == [0.125, 0.25]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"rho": 0}, "rho"),
        ({"rho": np.inf}, "rho"),
        ({"rho": "1"}, "rho"),
        ({"radius": -1}, "radius"),
        ({"steps": 0}, "steps"),
        ({"steps": 2.5}, "steps"),
        ({"center": [1, 2]}, "each of 3 columns"),
        ({"covariance": -np.eye(3)}, "positive definite"),
        ({"beta": 1}, "beta"),
        ({"missing": "ignore"}, "missing"),
    ],
)
def test_a_bad_argument_is_named(bad, message):
    with pytest.raises((TypeError, ValueError), match=message):
        coinpress.estimate_mean(X, **{"rho": 0.5, "radius": 9} | bad)


@pytest.mark.parametrize("bounds", [(1, 1), (2, 1), (0, np.inf), 5, ([0, 0], [1, 1])])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match="bounds"):
        coinpress.estimate_moments(X, rho=0.5, bounds=bounds)


def test_results_are_frozen_and_seeds_repeat():
    one, same, other = (
        coinpress.estimate_mean(X, rho=0.5, radius=9, rng=rng) for rng in (7, np.random.default_rng(7), 8)
    )
    assert np.array_equal(one.mean, same.mean) and not np.array_equal(one.mean, other.mean)
    with pytest.raises(dataclasses.FrozenInstanceError):
        one.rho = 0


@pytest.mark.parametrize("steps", [4, None])
def test_priors_given_as_matrices(steps):
    root = np.array([[1e3, 0, 0], [999.0, 10, 0], [0, 0.01, 0.01]])
    A, Y, options = root @ root.T, X @ root.T, {"rho": 0.5, "steps": steps, "rng": 0}
    mean = coinpress.estimate_mean(Y + 50, radius=100, covariance=A, **options).mean
    assert np.linalg.norm(np.linalg.solve(root, mean - 50)) < 0.1
    covariance = coinpress.estimate_covariance(2 * Y + 50, lower=A, upper=30 * A, **options).covariance
    assert np.linalg.norm(np.linalg.solve(root, np.linalg.solve(root, covariance).T) / 4 - np.eye(3)) < 0.2


def test_a_dataframe_gives_labelled_results():
    frame = pd.DataFrame(X * [1, 50, 0.1] + [0, 900, 3], columns=["a", "b", "c"])
    bounds = {"c": (0, 100), "a": (-100, 100), "b": (0, 1e5)}
    both = coinpress.estimate_moments(frame, rho=0.5, bounds=bounds, rng=0)
    assert both.mean["b"] == pytest.approx(900, abs=5)
    assert both.covariance.loc["c", "c"] == pytest.approx(0.01, rel=0.15)
    assert np.allclose(both.correlation, np.eye(3), atol=0.1) and list(both.correlation.index) == list("abc")
    top = coinpress.pca(frame, 2, rho=0.5, bounds=bounds, rng=0)
    assert top.components.loc["PC1", "b"] > 0.99 and top.rho == 0.5
    scores = top.transform(frame[["c", "b", "a"]])
    assert np.allclose(scores.var(), top.explained_variance, rtol=0.15)
    with pytest.raises(ValueError, match="no entry for the column 'b'"):
        coinpress.estimate_moments(frame, rho=0.5, bounds={"a": (0, 1)})


@pytest.mark.parametrize(
    ("estimator", "prior"),
    [
        (coinpress.estimate_mean, {"radius": 1e6}),
        (coinpress.estimate_covariance, {"upper": 1e4}),
        (coinpress.estimate_moments, {"bounds": (-100, 100)}),
    ],
)
def test_the_warning_depends_on_public_values_only(estimator, prior):
    for scale in (0.0, 1.0, 1e9):
        with pytest.warns(coinpress.WidePriorWarning, match="n = 8 ") as caught:
            estimator(scale * X[:8], rho=0.5, **prior)
        assert {each.filename for each in caught} == {__file__}
        with warnings.catch_warnings(action="error", category=coinpress.WidePriorWarning):
            estimator(scale * X, rho=0.5, **prior)


@pytest.mark.parametrize(
    "call",
    [
        lambda **budget: coinpress.estimate_mean(X, radius=9, **budget),
        lambda **budget: coinpress.estimate_covariance(X, upper=9, **budget),
        lambda **budget: coinpress.estimate_moments(X, bounds=(-9, 9), **budget),
        lambda **budget: coinpress.pca(X, 2, bounds=(-9, 9), **budget),
        lambda **budget: coinpress.univariate_mean(X[:, 0], bounds=(-9, 9), **budget),
        lambda **budget: coinpress.univariate_variance(X[:, 0], bounds=(0.1, 9), **budget),
    ],
)
def test_epsilon_and_delta_stand_in_for_rho(call):
    rho = coinpress.rho_from_epsilon(2, 1e-5)
    assert repr(call(epsilon=2, delta=1e-5, rng=0)) == repr(call(rho=rho, rng=0))
    for bad in ({}, {"delta": 1e-5}, {"rho": 1, "delta": 1e-5}, {"rho": 1, "epsilon": 1}):
        with pytest.raises((TypeError, ValueError), match=r"rho.*epsilon and delta"):
            call(**bad)


def test_epsilon_alone_is_refused_where_there_is_no_pure_form():
    with pytest.raises(TypeError, match="needs a delta"):
        coinpress.estimate_moments(X, epsilon=1, bounds=(-9, 9))


@pytest.mark.parametrize("rho", [1e-4, 0.05, 0.5, 20])
@pytest.mark.parametrize("delta", [1e-3, 1e-6, 1e-12])
def test_epsilon_lies_between_the_exact_gaussian_and_the_textbook(rho, delta):
    epsilon, mu = coinpress.epsilon_from_rho(rho, delta), math.sqrt(2 * rho)
    assert epsilon <= rho + 2 * math.sqrt(rho * math.log(1 / delta))
    assert norm.cdf(mu / 2 - epsilon / mu) - math.exp(epsilon) * norm.cdf(-mu / 2 - epsilon / mu) <= delta
    assert coinpress.rho_from_epsilon(epsilon, delta) == pytest.approx(rho, rel=1e-6)


def test_extra_memory_is_a_small_share_of_the_input():
    large = np.random.default_rng(0).standard_normal((60000, 100))
    tracemalloc.start()
    coinpress.estimate_mean(large, rho=0.5, radius=100)
    coinpress.estimate_covariance(large, rho=0.5, upper=10)
    coinpress.estimate_moments(large, rho=0.5, bounds=(-10, 10))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < large.nbytes / 4


def test_the_library_needs_only_numpy_and_scipy():
    code = "import sys, coinpress; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "scipy" in loaded and not loaded & {"baselines", "experiments", "pandas", "matplotlib", "opendp"}
