"""Every confidence region holds the truth as often as it says, and is not uselessly wide."""

import numpy as np
import pytest
from scipy.stats import binom, ortho_group

import coinpress
from baselines import symq

BETA, TRIALS = 0.1, 300


def assert_covers(hits, beta=BETA):
    assert len(hits) - sum(hits) <= binom.ppf(0.999, len(hits), beta)


@pytest.mark.parametrize(("d", "steps"), [(1, 1), (1, 3), (5, 2), (5, None), (30, 4)])
def test_ball_around_the_mean(d, steps):
    rng, hits = np.random.default_rng(d), []
    root = rng.standard_normal((d, d)) / np.sqrt(d) / 3 + 2 * np.eye(d)
    truth, covariance = np.full(d, 100 / np.sqrt(d)), root @ root.T
    for _ in range(TRIALS):
        X = truth + rng.standard_normal((1000, d)) @ root.T
        options = {"covariance": covariance, "steps": steps, "beta": BETA, "rng": rng}
        ball = coinpress.estimate_mean(X, rho=0.5, radius=100, **options).region
        offset = truth - ball.center
        hits.append(offset @ np.linalg.solve(ball.covariance, offset) <= ball.radius**2)
    assert_covers(hits)
    assert ball.radius < 0.5


@pytest.mark.parametrize(("d", "steps", "centered"), [(1, 2, True), (3, 4, True), (3, None, False)])
def test_sandwich_around_the_covariance(d, steps, centered):
    rng, hits = np.random.default_rng(d), []
    root = (ortho_group.rvs(d, random_state=0) if d > 1 else np.eye(1)) * np.sqrt(np.geomspace(20, 1, d))
    truth = root @ root.T
    for _ in range(100):
        X = rng.standard_normal((20000, d)) @ root.T + (0 if centered else 500)
        options = {"assume_centered": centered, "steps": steps, "beta": BETA, "rng": rng}
        region = coinpress.estimate_covariance(X, rho=2, upper=20, **options).region
        hits.append(min(np.linalg.eigvalsh([truth - region.lower, region.upper - truth]).ravel()) >= 0)
    assert_covers(hits)
    assert np.linalg.eigvals(np.linalg.solve(truth, region.upper)).real.max() < 2


@pytest.mark.parametrize("budget", [{"rho": 0.1}, {"epsilon": 0.5}])
@pytest.mark.parametrize("steps", [1, 3, 6])
def test_univariate_intervals(budget, steps):
    rng, means, variances = np.random.default_rng(steps), [], []
    for _ in range(TRIALS):
        x, options = rng.normal(99, 3, 4000), {"steps": steps, "beta": BETA, "rng": rng, **budget}
        mean = coinpress.univariate_mean(x, bounds=(-100, 100), sigma=3, **options)
        variance = coinpress.univariate_variance(x, bounds=(1, 30), **options)
        means.append(mean.low <= 99 <= mean.high)
        variances.append(variance.low <= 9 <= variance.high)
    assert_covers(means)
    assert_covers(variances)
    assert mean.high - mean.low < 2 and variance.high - variance.low < 29
    assert mean.value == pytest.approx((mean.low + mean.high) / 2)
    assert mean.rho == pytest.approx(budget.get("rho", 0.125)) and mean.epsilon == budget.get("epsilon")


def test_symq_interval():
    X = np.random.default_rng(0).normal(3, 2, (300, 200))
    low, high = symq.interval(X, rho=200 * 0.5, radius=20, rng=1, alpha=BETA, simulations=200)
    assert_covers((low <= 3) & (high >= 3))
    assert np.median(high - low) < 1


@pytest.mark.parametrize(("n", "budget"), [(200, {"rho": 0.1}), (3000, {"epsilon": 0.5})])
def test_self_tuned_univariate_intervals(n, budget):
    rng, means, variances = np.random.default_rng(n), [], []
    for x in rng.normal(-700, 30, (100, n)):
        mean = coinpress.univariate_mean(x, bounds=(-1000, 1000), beta=BETA, rng=rng, **budget)
        variance = coinpress.univariate_variance(x, bounds=(1, 1e5), beta=BETA, rng=rng, **budget)
        means.append(mean.low <= -700 <= mean.high < mean.low + 15 * 30 / np.sqrt(n))
        variances.append(variance.low <= 900 <= variance.high)
    assert_covers(means)
    assert_covers(variances)
