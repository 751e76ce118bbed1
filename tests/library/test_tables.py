"""Tables made of awkward columns: none may spoil another, and what cannot be found is named."""

import warnings

import numpy as np
import pandas as pd
import pytest

import coinpress
from experiments.sources import surveys
from experiments.sources.sample import Setting

EPSILON_1 = {"epsilon": 1, "delta": 1e-6}

KINDS = {
    "rare flag": lambda rng, z: (rng.random(len(z)) < rng.choice([0.002, 0.01, 0.05]), 1),
    "spike and tail": lambda rng, z: ((rng.random(len(z)) < 0.06) * rng.lognormal(8, 1.2, len(z)), 1e7),
    "spike off zero": lambda rng, z: (
        np.where(rng.random(len(z)) < 0.95, 40, rng.integers(99, size=len(z))),
        168,
    ),
    "constant": lambda rng, z: (np.full(len(z), rng.choice([0, 2024])), 3000),
    "duplicate": lambda rng, z: (z, 120),
    "count": lambda rng, z: (rng.poisson(rng.choice([0.1, 2]), len(z)), 100),
    "narrow and far": lambda rng, z: (rng.normal(1e6 * rng.uniform(1, 9), 0.5, len(z)), 1e7),
    "one outlier": lambda rng, z: (np.append(1e6, rng.uniform(0, 9, len(z) - 1)), 1e6),
}


def table(rng, kinds, n=5000):
    """Age, height and a fair coin, then the awkward columns. Returns the rows and the upper bounds."""
    age = rng.uniform(18, 80, n)
    columns = [(age, 120), (rng.normal(180 - age / 4, 8), 300), (rng.random(n) < 0.5, 1)]
    values, high = zip(*columns, *(KINDS[kind](rng, age) for kind in kinds), strict=True)
    return np.column_stack(values).astype(float), np.array(high, float)


def check(X, high, seed, means_only=False):
    result = coinpress.estimate_moments(X, bounds=(0, high), means_only=means_only, rng=seed, **EPSILON_1)
    spread, off = X.std(axis=0), np.abs(result.mean - X.mean(axis=0))
    assert (off[:3] < 0.1 * spread[:3]).all() and not {0, 1, 2} & set(result.unlocated)
    assert set(np.flatnonzero(off > spread)) <= set(result.unlocated)
    assert (result.mean >= 0).all() and (result.mean <= high).all() and not result.out_of_bounds
    if not means_only:
        variances = np.diag(result.covariance)
        assert np.allclose(np.sqrt(variances[:3]), spread[:3], rtol=0.12)
        assert np.allclose(result.correlation[:3, :3], np.corrcoef(X[:, :3].T), atol=0.12)
        assert (variances <= (high - result.mean) * result.mean * (1 + 1e-9)).all()
        assert np.linalg.eigvalsh(result.correlation).min() > -1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_one_awkward_column_spoils_no_other(kind):
    for seed in range(6):
        check(*table(np.random.default_rng(seed), [kind]), seed, means_only=seed == 0)


@pytest.mark.parametrize("seed", range(25))
def test_nor_do_several(seed):
    rng = np.random.default_rng(seed)
    X, high = table(rng, rng.choice(list(KINDS), 5), n=8000)
    check(X, np.full(8, high.max()) if seed % 3 == 0 else high, seed, means_only=seed % 5 == 0)


@pytest.mark.parametrize("kind", ["spike off zero", "duplicate", "count", "narrow and far"])
def test_the_awkward_column_itself_comes_back(kind):
    for seed in range(5):
        X, high = table(np.random.default_rng(seed), [kind])
        result = coinpress.estimate_moments(X, rho=0.5, bounds=(0, high), rng=seed)
        assert result.mean[3] == pytest.approx(X[:, 3].mean(), abs=0.03 * X[:, 3].std())
        assert np.sqrt(result.covariance[3, 3]) == pytest.approx(X[:, 3].std(), rel=0.1)
        assert np.allclose(result.correlation, np.corrcoef(X.T), atol=0.05) and not result.unlocated


def test_nearly_collinear_columns_are_told_apart():
    X = np.random.default_rng(0).standard_normal((20000, 3)) @ [[1, 1, 0], [0, 0.01, 0], [0, 0, 5]]
    covariance = coinpress.estimate_moments(X, rho=0.5, bounds=(-99, 99), rng=0).covariance
    assert np.allclose(np.linalg.eigvals(np.linalg.solve(np.cov(X.T), covariance)), 1, atol=0.05)


@pytest.mark.parametrize("means_only", [False, True])
def test_wrong_bounds_are_followed_with_a_warning(means_only):
    X = np.random.default_rng(0).normal([50, 500, -30, 95], [5, 1, 4, 10], (4000, 4))
    frame = pd.DataFrame(X, columns=["inside", "above", "below", "across"])
    with pytest.warns(coinpress.AccuracyWarning, match="bounds of columns 'above', 'below', 'across'"):
        result = coinpress.estimate_moments(frame, rho=0.5, bounds=(0, 100), means_only=means_only, rng=0)
    assert result.out_of_bounds == ("above", "below", "across")
    assert np.allclose((result.mean - frame.mean()) / frame.std(), 0, atol=0.03)


def test_a_few_rows_out_of_bounds_are_clamped():
    x = np.append(np.full(20, 1e6), np.random.default_rng(0).uniform(0, 100, 20000))
    with warnings.catch_warnings(action="error"):
        result = coinpress.estimate_moments(x, rho=0.5, bounds=(0, 100), rng=0)
    assert result.mean[0] == pytest.approx(np.minimum(x, 100).mean(), abs=0.1)


@pytest.mark.filterwarnings("ignore::coinpress.WidePriorWarning")
@pytest.mark.parametrize("n", [1, 10, 100])
def test_a_hopeless_table_stays_within_its_bounds_and_is_named(n):
    for seed in range(10):
        X = np.random.default_rng(seed).integers(2, size=(n, 6))
        result = coinpress.estimate_moments(X, rho=0.001, bounds=(0, 1), rng=seed)
        assert (np.abs(result.mean - 0.5) <= 0.5).all() and result.unlocated
        assert (np.diag(result.covariance) <= result.mean * (1 - result.mean) + 1e-12).all()


def test_components_carry_the_names():
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(5, 1, 3000), "same": 7.0})
    with pytest.warns(coinpress.AccuracyWarning, match="column 'same' could not be located"):
        assert coinpress.pca(frame, 1, rho=0.5, bounds=(0, 10), rng=0).unlocated == ("same",)


def test_means_alone_have_no_covariance():
    result = coinpress.estimate_moments(np.arange(999.0), rho=1, bounds=(0, 999), means_only=True, rng=0)
    assert result.covariance is None
    for derived in (lambda: result.correlation, lambda: result.principal_components(1)):
        with pytest.raises(ValueError, match="means_only"):
            derived()


def errors_of_means(name, style, runs, **options):
    source = surveys.survey(dataset=name, bounds=style)
    X, bounds = source.values, source.bounds(Setting(source.size[1], "B", 1))
    means = [coinpress.estimate_moments(X, bounds=bounds, rng=s, **options).mean for s in range(runs)]
    return (means - X.mean(axis=0)) / X.std(axis=0), (bounds[1] - bounds[0]) / X.std(axis=0) / len(X)


@pytest.mark.parametrize("style", surveys.BOUNDS)
@pytest.mark.parametrize("name", ["bwght", "crime1", "401ksubs"])
def test_no_run_on_a_real_table_is_wild(name, style):
    assert np.abs(errors_of_means(name, style, 6, **EPSILON_1)[0]).max() < 0.5


@pytest.mark.parametrize("name", ["mroz", "crime1"])
def test_means_alone_match_clamping_to_tight_bounds(name):
    errors, sensitivities = errors_of_means(name, "tight", 40, rho=0.0244, means_only=True)
    assert np.mean(errors**2) <= 1.1**2 * np.sum(sensitivities**2) / (2 * 0.0244)


@pytest.mark.parametrize(("n", "rho", "ramsay"), [(50, 0.5, 0.0386), (100, 0.1, 0.0285)])
def test_one_small_column_beats_the_winsorized_mean(n, rho, ramsay):
    """The sample's own mean has the squared error 1 / n, which is added here rather than drawn."""
    rng, errors = np.random.default_rng(0), []
    for x in rng.normal(5, 1, (150, n)):
        options = {"rho": rho, "bounds": (-50, 50), "rng": rng}
        means = [coinpress.estimate_moments(x, means_only=only, **options).mean[0] for only in (False, True)]
        errors.append(np.array([*means, coinpress.univariate_mean(x, **options).value]) - x.mean())
    assert (np.mean(np.square(errors), axis=0) + 1 / n < ramsay).all()
