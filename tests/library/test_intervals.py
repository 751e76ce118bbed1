"""Intervals, regression and stored releases. `coinpress bench intervals` measures them on more runs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coinpress
from experiments.bench import intervals as bench

COVARIANCE = [[100, 6, -4], [6, 1, 0], [-4, 0, 4]]
FRAME = pd.DataFrame(
    np.random.default_rng(0).multivariate_normal([40, 3, 0], COVARIANCE, 20000), columns=["y", "a", "b"]
)


@pytest.fixture(scope="module")
def result():
    return coinpress.estimate_moments(FRAME, rho=0.5, bounds=(-1000, 1000), rng=0)


def test_gaussian_coverage_and_width():
    means, *others = bench.on_gaussian((1000, 5, 0.5, (-100, 100), 150))
    assert all(0.93 <= own[0].mean() <= 0.98 for own in (means, *others[:2])) and others[2][0].mean() > 0.9
    assert means[1].mean() < 1.25 * 3.92 / np.sqrt(1000)


def test_awan_and_wangs_setting():
    (coverage,), (width,), _ = bench.on_gaussian((100, 1, 1.0, (0, 3), 1000))[0]
    assert coverage >= 0.94 and width <= 0.52


def test_samples_of_real_tables():
    found = [bench.on_samples((name, 0.0244, 40)) for name in ("wage1", "charity", "bwght", "gpa2")]
    for kind, least in enumerate((0.93, 0.9, 0.9, 0.9)):
        coverage, width, needed = np.hstack([own[kind] for own in found])
        assert coverage.mean() >= least and (
            kind or (coverage.min() >= 0.8 and np.median(width / needed) < 1.3)
        )


@pytest.mark.parametrize(
    ("name", "rho", "most"), [("gpa2", 0.0244, 1.06), ("catholic", 0.5, 1.008), ("charity", 0.5, 1.3)]
)
def test_regression_on_real_tables(name, rho, most):
    over_best, over_mean = bench.of_fits((name, rho, 9))
    assert over_best < most and over_mean < 1.05


@pytest.mark.parametrize("options", [{}, {"steps": 3}, {"covariance": [[4, 1], [1, 1]]}])
def test_the_intervals_of_estimate_mean(options):
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        X = rng.multivariate_normal([30, -30], options.get("covariance", np.eye(2)), 300)
        low, high = coinpress.estimate_mean(X, rho=0.1, radius=50, rng=rng, **options).intervals().mean
        covered.append((low <= [30, -30]) & (high >= [30, -30]))
    assert 0.93 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize("means_only", [False, True])
def test_without_sampling_error_the_table_is_the_population(means_only):
    X, covered = FRAME.to_numpy()[:3000], []
    for seed in range(60):
        found = coinpress.estimate_moments(X, rho=0.5, bounds=(-200, 200), means_only=means_only, rng=seed)
        (low, high), wide = found.intervals(sampling=False).mean, found.intervals().mean
        covered.append((low <= X.mean(axis=0)) & (X.mean(axis=0) <= high))
        assert (high - low < wide.high - wide.low).all()
    assert np.mean(covered) > 0.92


def test_what_is_not_pinned_down_shows_it_and_does_not_explode():
    X = np.column_stack([FRAME[:60], np.full(60, 7.0)])
    for seed in range(20):
        with pytest.warns(coinpress.WidePriorWarning):
            found = coinpress.estimate_moments(X, rho=0.01, bounds=(-100, 100), rng=seed)
        ends, fit = found.intervals(), found.regression(0)
        assert (
            np.median(ends.mean.high - ends.mean.low) > 50
            and np.ptp(ends.correlation, axis=0)[0, 1:].min() > 1
        )
        assert np.abs(fit.predict(X) - found.mean[0]).max() < 100 and not np.isnan(fit.intervals()).any()


def test_a_regression_by_name(result):
    fit = result.regression("y")
    assert np.allclose(fit.coefficients[["a", "b"]], [6, -1], atol=0.2) and fit.r_squared == pytest.approx(
        0.4, abs=0.02
    )
    low, high = fit.intervals(0.99)
    assert (low < [6, -1]).all() and (high > [6, -1]).all() and fit.intervals(0.99).intercept.low < 22
    expected = FRAME[["a", "b"]].to_numpy() @ fit.coefficients.to_numpy() + fit.intercept
    for X in (FRAME, FRAME[["b", "a"]], FRAME.to_numpy(), FRAME.to_numpy()[:, 1:]):
        assert np.allclose(fit.predict(X), expected)
    assert list(result.regression(0, ["b"]).coefficients.index) == ["b"]
    assert result.regression("y", []).intercept == result.mean["y"]
    for arguments, message in ((("z",), "no column 'z'"), (("y", ["y"]), "must differ")):
        with pytest.raises(ValueError, match=message):
            result.regression(*arguments)


def test_results_are_readable(result):
    assert (
        "[0.025" in repr(result)
        and f"{result.mean['y']:.2f} " in repr(result)
        and "array(" not in repr(result)
    )
    assert "(intercept)" in str(result.regression("y").summary()) and "PC2" in repr(
        result.principal_components(2)
    )


def test_a_saved_release_loads_again(result):
    result.save("r.json")
    for loaded in (coinpress.load_release("r.json"), coinpress.load("r.json")):
        assert repr(loaded) == repr(result) and repr(loaded.regression("a")) == repr(result.regression("a"))
    with pytest.raises(FileExistsError):
        result.save("r.json")
    Path("r.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(ValueError, match="upgrade"):
        coinpress.load_release("r.json")


def test_a_release_of_cfd165c_opens():
    loaded = coinpress.load_release(Path(__file__).parents[1] / "released" / "format1.json")
    assert loaded.regression("y").coefficients["a"] == pytest.approx(6, abs=0.3) and "Private" in repr(loaded)
    assert loaded.principal_components(1).components.shape == (1, 3)
    with pytest.raises(ValueError, match="no intervals"):
        loaded.intervals()


def test_the_harness_measures_intervals_and_regressions():
    def short(X, *, rho, radius, rng):
        return X.mean(axis=0) - len(X) ** -0.5, X.mean(axis=0) + len(X) ** -0.5

    options = {"grid": {"n": 100, "d": 2}, "trials": 300, "jobs": 1}
    results = coinpress.sweep(task="interval", methods=["non_private", short], metric="coverage", **options)
    assert list(results.summary["error"]) == pytest.approx([0.95, 0.68], abs=0.04)
    assert results.trials["width"].iloc[-1] == pytest.approx(0.2)
    excess = coinpress.sweep(task="moments", methods=["non_private"], metric="regression", **options)
    assert excess.summary["untrimmed"][0] == pytest.approx(2 / 100, rel=0.2)
