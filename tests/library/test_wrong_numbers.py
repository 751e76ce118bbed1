"""Inputs that invite a wrong number without a warning, each with its right result."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coinpress

INPUTS = Path(__file__).parent / "inputs"
INCOMES = pd.read_csv(INPUTS / "skewed_income.csv")


@pytest.fixture
def estimate(cli):
    def run(name, words, seed=0):
        cli("estimate", INPUTS / name, *words.split(), "--seed", seed, "--out", "r.json", "--force")
        return json.loads(Path("r.json").read_text())

    return run


@pytest.mark.parametrize("statistic", ["mean", "mean,covariance"])
@pytest.mark.parametrize("seed", range(4))
def test_rare_flags(estimate, statistic, seed):
    words = "--epsilon 1 --delta 1e-6 --bounds 0:1 --bounds age=18:80 --bounds height=100:250 --statistic "
    mean = estimate("rare_flags.csv", words + statistic, seed)["mean"]
    assert (
        np.abs(np.subtract(list(mean.values()), [49.3, 169.8, 0.082, 0.05])) < [1.5, 1.5, 0.025, 0.025]
    ).all()


def test_a_skewed_income_errs_on_both_sides():
    bounds = {"age": (0, 120), "sex": (0, 1), "educ": (0, 25), "income": (0, 5e5)}
    runs = [coinpress.estimate_moments(INCOMES, rho=0.5, bounds=bounds, rng=seed) for seed in range(30)]
    ratios = np.array(
        [[r.mean["income"] / 40686, r.covariance.loc["income", "income"] ** 0.5 / 53214] for r in runs]
    )
    assert (np.abs(np.median(ratios, axis=0) - 1) < [0.02, 0.06]).all()
    assert ((ratios > 1).sum(axis=0) >= 3).all() and ((ratios < 1).sum(axis=0) >= 3).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_constant_correlates_with_nothing(estimate, seed):
    release = estimate("constant_column.csv", "--rho 0.5 --bounds 0:3000 --statistic mean,correlation", seed)
    assert release["correlation"]["year"] == {"age": 0, "height": 0, "year": 1}
    assert release["mean"]["year"] == pytest.approx(2024) and "'year'" in release["warnings"][0]


def test_a_table_without_a_complete_row(estimate):
    release = estimate("all_missing_column.csv", "--rho 0.5 --bounds 0:300 --missing drop")
    assert "complete rows" in release["warnings"][0] and 0 <= release["mean"]["age"] <= 300


@pytest.mark.parametrize(
    ("estimator", "prior"),
    [(coinpress.estimate_mean, {"radius": 9}), (coinpress.estimate_covariance, {"upper": 9})],
)
def test_the_other_estimators_warn_of_it_too(estimator, prior):
    with pytest.warns(coinpress.AccuracyWarning, match="complete rows"):
        estimator(np.full((4000, 2), np.nan), rho=0.5, missing="drop", rng=0, **prior)


def test_a_univariate_mean_finds_its_own_scale():
    runs = [
        coinpress.univariate_mean(INCOMES["income"], epsilon=1, bounds=(0, 5e5), rng=s) for s in range(40)
    ]
    assert np.median([run.value for run in runs]) == pytest.approx(40686, rel=0.03)
    assert sum(run.low < 40686 < run.high < run.low + 20000 for run in runs) >= 36


@pytest.mark.parametrize("share", [0.003, 0.05])
def test_a_univariate_mean_allows_for_a_rare_value(share):
    x = np.arange(1000) < 1000 * share
    runs = [coinpress.univariate_mean(x, epsilon=1, bounds=(0, 1), rng=seed) for seed in range(40)]
    assert sum(run.low <= share <= run.high < 0.15 for run in runs) >= 36


def test_a_mostly_zero_amount_is_right_or_named():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X = np.column_stack(
            [(rng.random(1000) < 0.08) * rng.lognormal(7, 1, 1000), rng.normal(50, 10, (1000, 4))]
        )
        result = coinpress.estimate_moments(X, epsilon=1, delta=1e-6, bounds=(0, 1e6), rng=rng)
        assert 0 in result.unlocated or 1 / 9 < result.covariance[0, 0] / X[:, 0].var() < 9


def test_codes_that_drag_a_univariate_mean_out_of_its_bounds():
    x = np.where(np.arange(3000) % 20, np.random.default_rng(0).normal(40, 10, 3000), -999)
    with pytest.warns(coinpress.AccuracyWarning, match="outside the bounds"):
        coinpress.univariate_mean(x, rho=0.5, bounds=(0, 100), rng=0)


def test_rows_far_wider_than_stated():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal([170, 75], [10, 15], (10**5, 2)), rng.lognormal(10, 1, 10**5)])
    with pytest.warns(coinpress.AccuracyWarning, match="far wider"):
        coinpress.estimate_mean(X, rho=0.5, radius=1e5, rng=0)
    with warnings.catch_warnings(action="error"):
        stated = coinpress.estimate_mean(X, rho=0.5, radius=1e5, covariance=[100, 225, 25e8], rng=0)
    assert np.allclose(stated.mean, X.mean(axis=0), rtol=0.01)


def test_a_univariate_variance_is_not_its_intervals_midpoint():
    x = np.random.default_rng(0).normal(5, 3, 1000)
    for seed in range(10):
        result = coinpress.univariate_variance(x, rho=0.5, bounds=(1, 1e4), rng=seed)
        assert result.value == pytest.approx(9, rel=0.25) and 4 < result.low < result.high < 16


@pytest.mark.parametrize("sigma", [None, 1])
def test_ten_values_leave_the_prior_as_it_was(sigma):
    with pytest.warns(coinpress.AccuracyWarning, match="hardly narrows"):
        result = coinpress.univariate_mean(
            np.linspace(-1, 1, 10), epsilon=0.5, bounds=(-1, 1), sigma=sigma, rng=0
        )
    assert -1 <= result.low <= result.value <= result.high <= 1


def test_a_univariate_mean_follows_the_data_out_of_its_bounds():
    x = np.random.default_rng(0).normal(300, 20, 3000)
    with pytest.warns(coinpress.AccuracyWarning, match="outside the bounds"):
        assert coinpress.univariate_mean(x, rho=0.5, bounds=(0, 10), rng=0).value == pytest.approx(300, abs=2)


def test_the_theorem_takes_no_more_steps_than_it_can_afford():
    X = np.random.default_rng(0).standard_normal((1000, 2))
    with pytest.warns(coinpress.AccuracyWarning, match="margin"):
        result = coinpress.estimate_covariance(X, rho=0.5, upper=100, beta=0.05, rng=0)
    lower, upper = np.linalg.eigvalsh([result.region.lower, result.region.upper])
    assert (
        np.diag(result.covariance).max() < 100
        and 0 <= lower.min() <= 1 <= upper.min() <= upper.max() < 100.001
    )
