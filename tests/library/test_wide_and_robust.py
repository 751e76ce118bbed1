"""The covariance for Frobenius error, and the robust estimators."""

import numpy as np
import pandas as pd
import pytest

import coinpress
from baselines import separate_cov
from experiments.sources.norm_classes import NormClasses
from experiments.sources.sample import Setting
from experiments.sources.synthetic import Synthetic

THEIRS = (separate_cov.gaussian, separate_cov.covariance, separate_cov.adaptive)


def frobenius(X, **options):
    return coinpress.estimate_covariance(X, rho=0.1, loss="frobenius", **options).covariance


@pytest.mark.parametrize(("n", "d", "norms"), [(1000, 200, 1), (4000, 200, 1), (8000, 100, 4), (3000, 50, 7)])
def test_against_dong_liang_and_yi(n, d, norms):
    rng, errors = np.random.default_rng(0), []
    for _ in range(3):
        X, truth = NormClasses(norms).draw(rng, n, Setting(d, "K", 1.0))
        found = [frobenius(X, norm=norm, assume_centered=True, rng=rng) for norm in (1, 137)]
        found += [
            f(X, rho=0.1, upper=1, norm=1, fair=fair, rng=rng) for fair in (False, True) for f in THEIRS
        ]
        errors.append([np.linalg.norm(each - truth.covariance) for each in found])
    ours, loose, *theirs = np.mean(errors, axis=0)
    assert ours < 0.75 * min(theirs[:3]) and ours < min(theirs[3:]) and loose < 1.25 * ours


def test_their_data():
    X, truth = NormClasses().draw(np.random.default_rng(0), 10000, Setting(20, "K", 1.0))
    norms, counts = np.unique(np.linalg.norm(X, axis=1).round(9), return_counts=True)
    assert list(norms) == [1 / 8, 1 / 4, 1 / 2, 1] and counts == pytest.approx(
        [8491, 1061, 314, 133], abs=1.5
    )
    assert np.allclose(truth.covariance, X.T @ X / 10000)


def test_adaptive_cov_finds_a_small_radius():
    X = NormClasses(1).draw(np.random.default_rng(0), 5000, Setting(50, "K", 1.0))[0] / 64
    plain, _, adaptive = (
        np.linalg.norm(f(X, rho=0.5, upper=1, norm=1, rng=0) - X.T @ X / 5000) for f in THEIRS
    )
    assert adaptive < plain / 10


def test_large_rows_that_point_elsewhere_are_kept():
    X = np.random.default_rng(0).standard_normal((20000, 40)) * np.arange(1.0, 41) ** -0.5
    X[:300, -1] = 30.0
    assert frobenius(X, norm=1e3, assume_centered=True, rng=0)[-1, -1] == pytest.approx(13.5, rel=0.05)


@pytest.mark.parametrize("shift", [0.0, 3.0, 1e5])
def test_an_unknown_mean_and_its_components(shift):
    X = np.random.default_rng(0).standard_normal((4000, 100)) * np.append([6.0, 4.0], np.ones(98))
    frame, true = pd.DataFrame(X + shift).add_prefix("c"), np.cov(X.T)
    for prior in ({"norm": 1e7}, {"upper": 1e3}):
        assert np.linalg.norm(frobenius(frame, rng=0, **prior) - true) < 0.25 * np.linalg.norm(true)
    top = coinpress.pca(frame, 2, rho=0.1, norm=1e7, rng=0)
    assert abs(top.components.loc["PC1", "c0"]) > 0.98 and abs(top.components.loc["PC2", "c1"]) > 0.95
    assert np.abs(top.mean - shift).max() < 0.5 and top.rho == 0.1


@pytest.mark.filterwarnings("ignore::coinpress.WidePriorWarning")
@pytest.mark.parametrize(
    "X", [[[1.0]], np.zeros((900, 3)), np.ones((900, 1)), np.eye(4, 9), np.full((900, 2), 1e200)]
)
def test_awkward_tables(X):
    for centred in (True, False):
        found = frobenius(X, norm=2.0, assume_centered=centred, rng=0)
        assert (
            np.array_equal(found, found.T)
            and np.linalg.eigvalsh(found)[0] > -1e-9 * np.abs(found).max() - 1e-300
        )
    assert np.isfinite(coinpress.estimate_mean(X, rho=1, radius=9, robust=True, rng=0).mean).all()
    options = {"upper": 9, "robust": True, "assume_centered": True, "rng": 0}
    assert np.isfinite(coinpress.estimate_covariance(X, rho=1, **options).covariance).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "prior is missing"),
        ({"norm": -1}, "norm"),
        ({"norm": 1, "loss": "spectral"}, "loss must be"),
        ({"norm": 1, "loss": "frobenius", "steps": 2}, "leave out steps"),
        ({"upper": 1, "robust": True, "beta": 0.1}, "leave out steps"),
        ({"norm": 1, "loss": "frobenius", "robust": True}, "needs loss="),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        coinpress.estimate_covariance(np.ones((9, 2)), rho=1, **options)


@pytest.mark.parametrize(
    ("kind", "source", "low", "high"),
    [
        ("R", Synthetic(offset=1.0), 0.9, 1.1),
        ("R", Synthetic(outliers=0.05, outlier_distance=3), 0, 0.3),
        ("R", Synthetic(outliers=0.1, outlier_distance=5, scattered=True), 0, 0.8),
        ("R", Synthetic("student_t"), 0, 0.82),
        ("R", Synthetic("log_normal"), 3, 30),
        ("K", Synthetic(spectrum="two_level"), 0.9, 1.1),
        ("K", Synthetic(outliers=0.03), 0, 0.2),
    ],
)
def test_robust_over_default_error(kind, source, low, high):
    rng, errors = np.random.default_rng(0), np.zeros(2)
    for _ in range(15):
        X, truth = source.draw(rng, 3000, Setting(16, kind, 40.0))
        for robust in (False, True):
            if kind == "R":
                gap = coinpress.estimate_mean(X, rho=0.5, radius=40, robust=robust, rng=rng).mean - truth.mean
            else:
                result = coinpress.estimate_covariance(
                    X, rho=0.5, upper=40, assume_centered=True, robust=robust, rng=rng
                )
                gap = truth.whitened(truth.whitened(result.covariance - truth.covariance).T)
            errors[int(robust)] += np.linalg.norm(gap)
    assert low < errors[1] / errors[0] < high


def test_a_robust_means_intervals():
    rng, held = np.random.default_rng(0), []
    for source in (Synthetic(), Synthetic("student_t"), Synthetic(outliers=0.1)) * 15:
        X, _ = source.draw(rng, 1500, Setting(10, "R", 30.0))
        low, high = coinpress.estimate_mean(X, rho=0.5, radius=30, robust=True, rng=rng).intervals().mean
        held.append((low < 0) & (high > 0))
    assert np.reshape(held, (15, 3, 10)).mean(axis=(0, 2)).min() > 0.9


@pytest.mark.parametrize(("share", "n", "error"), [(0.5, 20000, 0.05), (0.05, 3000, 0.7)])
def test_rows_of_zeros(share, n, error):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((n, 5)) * (rng.random((n, 1)) < share)
        found, true = frobenius(X, norm=10.0, assume_centered=True, rng=rng), X.T @ X / n
        assert np.linalg.norm(found - true) < error * np.linalg.norm(true)


def test_without_a_survey_the_prior_is_not_taken_for_the_truth():
    X = np.full((35, 1), 0.1)
    assert np.mean([frobenius(X, norm=1.0, assume_centered=True, rng=seed) for seed in range(30)]) < 0.1


def test_leaving_out_many_rows_gives_a_warning():
    X = np.random.default_rng(0).standard_normal((20000, 3)) * (np.arange(20000) % 5 == 0)[:, None]
    with pytest.warns(coinpress.AccuracyWarning, match="leaves out about 20%"):
        coinpress.estimate_covariance(X, rho=0.5, upper=10.0, assume_centered=True, robust=True, rng=0)


@pytest.mark.filterwarnings("ignore::coinpress.WidePriorWarning")
def test_rows_of_every_magnitude():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((3000, 33)) * 10 ** rng.uniform(-300, 300, (3000, 1))
    for options in ({"upper": 1e20}, {"norm": 1e60}, {"norm": 1e-60, "loss": "frobenius"}) * 2:
        assert np.isfinite(coinpress.estimate_covariance(X, rho=0.5, rng=rng, **options).covariance).all()


@pytest.mark.parametrize("share", [0.05, 0.1])
def test_outliers_among_differenced_pairs(share):
    for seed in range(15):
        X = np.random.default_rng(seed).standard_normal((5000, 10))
        X[: int(5000 * share)] = 9.0
        assert (
            coinpress.estimate_covariance(X, rho=0.5, upper=100.0, robust=True, rng=seed).covariance.trace()
            < 12
        )
