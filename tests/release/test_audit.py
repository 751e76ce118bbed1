from pathlib import Path

import numpy as np
import pytest

import coinpress
from experiments.audit import attack
from experiments.audit.bounds import Cut, EpsilonCut, Ramp
from experiments.audit.subject import Subject
from experiments.loading.methods import find_method
from experiments.settings import config

LEAKY = Path(__file__).with_name("leaky.py")
FAULTS = ["unclipped", "unused_clip", "bounds_from_data", "quantile_from_data", "half_noise"]


def bound(name, task, effort, rho=0.5):
    return attack.audit(
        Subject(find_method(name, task), task, rho), config.make_sweep({"jobs": 1}), effort
    ).bound


@pytest.mark.parametrize("task", ["mean", "covariance"])
@pytest.mark.parametrize("fault", ["honest", *FAULTS])
def test_each_fault_is_caught(task, fault):
    assert (bound(f"{LEAKY}:{fault}_{task}", task, 0.15) > 0.5) == (fault != "honest")


@pytest.mark.parametrize("test", [Cut(0.5), Cut(2.0), Ramp(1.0, 0.5, 2.5)])
def test_bounds_are_sound_on_the_exact_gaussian_mechanism(test):
    rng = np.random.default_rng(0)
    bounds = np.array([test.bound(rng.normal(1, 1, 4000), rng.normal(0, 1, 4000), 0.05) for _ in range(300)])
    assert (bounds > 0.5).mean() <= 0.05 and np.median(bounds) > 0.1


def test_the_command(cli):
    assert "no proof" in cli("check", "naive_fair", "task=mean", "seconds=1", "jobs=1").out
    said = cli(
        "check",
        f"{LEAKY}:honest_covariance",
        "task=covariance",
        "method.overspend=9",
        "seconds=2",
        "jobs=1",
        status=1,
    )
    assert "FAILED  it adds too little noise (leaky.py, line 16)" in said.out


@pytest.mark.parametrize(
    ("body", "broken"),
    [
        ("return rng.random(2)", "returns finite numbers of the right shape"),
        ("return rng.random(4) * np.nan", "returns finite numbers of the right shape"),
        ("return np.zeros(4)", "different for another seed"),
        ("X[0] = 0; return rng.random(4)", "leaves its input untouched"),
        ("assert abs(X).max() < 1e4; return rng.random(4)", "it breaks"),
    ],
)
def test_a_broken_contract(cli, body, broken):
    Path("mine.py").write_text(f"import numpy as np\ndef f(X, *, rho, radius, rng):\n    {body}\n")
    assert f"FAILED  {broken}" in cli("check", "mine.py:f", "seconds=0.2", "jobs=1", status=1).out


def test_the_bound_on_epsilon_is_sound_on_the_laplace_mechanism():
    rng, test = np.random.default_rng(0), EpsilonCut(1.0, 0.0)
    bounds = np.array(
        [test.bound(rng.laplace(1, 1, 4000), rng.laplace(0, 1, 4000), 0.05) for _ in range(300)]
    )
    assert (bounds > 1).mean() <= 0.05 and np.median(bounds) > 0.8


@pytest.mark.parametrize("overspend", [1, 9])
def test_a_method_with_secure_noise_of_its_own_is_left_to_the_statistics(overspend):
    def secure(X, *, rho, radius, rng):
        from opendp import prelude as dp

        dp.enable_features("contrib")
        scale = 2 * radius / len(X) / np.sqrt(2 * rho * overspend)
        noisy = dp.m.make_gaussian(
            dp.atom_domain(T=float, nan=False), dp.absolute_distance(T=float), float(scale)
        )
        return np.full(X.shape[1], noisy(float(np.clip(X[:, 0], -radius, radius).mean())))

    report = coinpress.check(secure, seconds=3, jobs=1)
    assert report.passed == (overspend == 1) and not report.replayed and "cannot follow" in str(report)
