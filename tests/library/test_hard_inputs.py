"""Awkward tables, through the library and through every private baseline."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ortho_group

import coinpress
from baselines import karwa_vadhan, symq
from experiments.loading.methods import find_method, ranked_names

pytestmark = pytest.mark.filterwarnings("ignore::coinpress.WidePriorWarning")

PRIORS = {"mean": {"radius": 200.0}, "covariance": {"upper": 1e4}, "moments": {"bounds": (-200, 200)}}
METHODS = [(task, name) for task in PRIORS for name in ranked_names(task) if name != "non_private"]


@pytest.fixture(params=METHODS, ids="-".join)
def estimate(request):
    task, name = request.param
    method = find_method(name, task)
    return lambda X: method.function.load()(X, rho=0.5, rng=1, **PRIORS[task], **method.options)


def test_types_and_layouts_equal_their_float64_values(estimate):
    values = np.random.default_rng(0).integers(0, 128, (600, 3))
    frozen = values.astype(np.float64)
    frozen.flags.writeable = False
    forms = [values.astype(kind) for kind in (np.int8, np.uint8, np.int64, np.float16, np.float32)]
    forms += [values.tolist(), np.asfortranarray(frozen), np.repeat(frozen, 2, axis=0)[::2]]
    expected = estimate(frozen)
    for form in forms:
        assert np.array_equal(estimate(form), expected)


def test_small_and_degenerate_tables(estimate):
    rng = np.random.default_rng(0)
    column = rng.standard_normal(500)
    assert np.array_equal(estimate(column), estimate(column[:, None]))
    for X in [
        rng.standard_normal((2, 9)),
        np.column_stack([column, column, np.ones(500)]),
        np.zeros((5000, 2)),
        np.full((5000, 2), 7.0),
        np.vstack([np.full((2, 2), 1e308) * [[1], [-1]], rng.standard_normal((99, 2))]),
        np.full((500, 2), 1e200),
    ]:
        result = estimate(X)
        assert np.isfinite(result).all() and result.shape[-1] == X.shape[1]
    try:
        assert np.isfinite(estimate(np.ones((1, 3)))).all()
    except ValueError as error:
        assert "at least two" in str(error) or "too few rows" in str(error)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_nan_is_refused_with_a_way_out(estimate, value):
    with pytest.raises(ValueError, match=r"not private\. For a private way through"):
        estimate(np.array([[1.0, value], [2.0, 3.0]]))


@pytest.mark.parametrize("X", [[], [[1, 2], [3]], [["a"]], np.ones((2, 2, 2)), np.ones((3, 2), complex)])
def test_what_is_no_table_is_refused(estimate, X):
    with pytest.raises((TypeError, ValueError), match="X must"):
        estimate(X)


def test_dropped_rows_do_not_bias_the_estimate():
    rng = np.random.default_rng(0)
    X = rng.normal(40, 2, (20000, 2))
    X[::4, 0], X[1::8, 1] = np.nan, np.inf
    options = {"rho": 0.5, "missing": "drop", "rng": 1}
    both = coinpress.estimate_moments(X, bounds=(0, 500), **options)
    for mean in (both.mean, coinpress.estimate_mean(X, radius=100, covariance=4, **options).mean):
        assert np.allclose(mean, 40, atol=0.1)
    for covariance in (both.covariance, coinpress.estimate_covariance(X, upper=100, **options).covariance):
        assert np.allclose(covariance, 4 * np.eye(2), atol=0.35)
    nothing = coinpress.estimate_moments(np.full((50, 2), np.nan), bounds=(0, 1), **options)
    assert np.isfinite(nothing.covariance).all() and np.isfinite(nothing.mean).all()


@pytest.mark.parametrize("steps", [3, 5, None])
def test_a_rotated_covariance_comes_back(steps):
    root = ortho_group.rvs(3, random_state=1) * np.sqrt([1, 10, 100])
    X = np.random.default_rng(0).standard_normal((100000, 3)) @ root.T
    ours = coinpress.estimate_covariance(
        X, rho=100, upper=200, assume_centered=True, steps=steps, rng=1
    ).covariance
    assert np.array_equal(ours, ours.T) and np.linalg.eigvalsh(ours).min() > 0
    ratios = np.linalg.eigvals(np.linalg.solve(X.T @ X / len(X), ours)).real
    assert np.allclose(ratios, 1, atol=0.03)


@pytest.mark.parametrize("steps", [3, None])
def test_data_near_a_billion_fare_as_data_near_zero(steps):
    X = np.random.default_rng(0).standard_normal((4000, 3))

    def errors(at):
        options = {"rho": 0.5, "rng": 1}
        return np.vstack(
            [
                coinpress.estimate_mean(X + at, radius=30, center=at + 5, steps=steps, **options).mean - at,
                coinpress.estimate_covariance(X + at, upper=30, steps=steps, **options).covariance,
            ]
        )

    assert np.allclose(errors(1e9), errors(0.0), atol=2e-3)


def test_a_table_near_a_billion_fares_as_one_near_zero():
    """Its bins start from zero or from the nearer bound, so the errors agree in size and not in value."""
    X = np.random.default_rng(0).standard_normal((4000, 3))

    def errors(at):
        runs = [
            coinpress.estimate_moments(X + at, rho=0.5, bounds=(at - 50, at + 70), rng=s) for s in range(20)
        ]
        sizes = [
            [np.linalg.norm(r.mean - at - X.mean(axis=0)), np.linalg.norm(r.covariance - np.cov(X.T))]
            for r in runs
        ]
        return np.median(sizes, axis=0)

    far, near = errors(1e9), errors(0.0)
    assert (far < 1.5 * near).all() and (near < np.sqrt([3 / 4000, 12 / 4000])).all()  # the sampling errors


@pytest.mark.parametrize("value", [0.0, 3.0, 10.0, 99.0])
def test_equal_values_into_a_private_quantile(value):
    assert (np.abs(symq.mean(np.full((5000, 2), value), rho=5, radius=10, rng=0)) <= 10).all()


def test_karwa_vadhan_needs_no_bin_for_each_unit_of_the_prior():
    X = np.random.default_rng(0).normal(1e12, 1, (5000, 2))
    assert np.allclose(karwa_vadhan.mean(X, rho=0.5, radius=1e13, rng=0) - 1e12, 0, atol=0.1)


def test_a_text_column_is_named():
    with pytest.raises(TypeError, match="'city'"):
        coinpress.estimate_moments(pd.DataFrame({"age": [1, 2], "city": ["a", "b"]}), rho=1, bounds=(0, 9))


@pytest.mark.parametrize(("value", "rho"), [(1e80, 0.5), (1e150, 0.5), (0.0, 1e6), (5.0, 1e12), (5.0, 1e60)])
def test_a_table_at_an_extreme_scale_gives_a_finite_result(value, rho):
    result = coinpress.estimate_moments(np.full((5000, 2), value), rho=rho, bounds=(0, 100), rng=0)
    assert np.isfinite(result.mean).all() and np.isfinite(result.covariance).all()


def test_extreme_bounds_and_budget():
    X = np.vstack([[1e100, 0, 0], np.zeros(3)])
    assert np.isfinite(coinpress.estimate_moments(X, rho=1e60, bounds=(0, 1e100), rng=0).covariance).all()


@pytest.mark.parametrize("tiny", [1e-160, 1e-320])
def test_no_tiny_sum_trips_numpys_error_state(tiny):
    X = np.vstack([np.zeros((999, 2)), [tiny, tiny]])
    with np.errstate(under="raise"):
        mean = coinpress.estimate_mean(X, rho=1, radius=1, steps=1, rng=0).mean
        square = coinpress.estimate_covariance(
            X, rho=1, upper=1, steps=1, assume_centered=True, rng=0
        ).covariance
    assert np.abs(mean).max() < 0.1 and np.abs(square).max() < 0.1


def test_no_single_row_trips_numpys_error_state():
    X = np.vstack([np.random.default_rng(0).standard_normal((99, 2)), [1e-200, 1e-200]])
    with np.errstate(all="raise"):
        result = coinpress.estimate_covariance(X, rho=1, upper=2, assume_centered=True, steps=1, rng=0)
    assert np.isfinite(result.covariance).all()
