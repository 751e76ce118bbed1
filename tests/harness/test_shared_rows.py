import numpy as np

from baselines import karwa_vadhan, non_private, released, symq
from coinpress.privacy.rows import Rows
from coinpress.privacy.shared_rows import per_block, sharing

X = np.random.default_rng(0).standard_normal((5000, 32)) * np.geomspace(1, 8, 32)


def test_sharing_changes_no_bit():
    def estimates():
        return [
            estimate
            for rows in (X[:4500], X, X[:2100], X[1:], X[::2], -X[::-1])
            for upper in (30, 64)
            for estimate in (
                non_private.covariance(rows),
                released.covariance(rows, rho=0.5, upper=upper, steps=3, rng=0),
            )
        ]

    with sharing(X):
        shared = estimates()
    assert np.array_equal(shared, estimates())


def test_a_shared_block_is_worked_out_once():
    sizes = []
    with sharing(X):
        for n in (4500, 5000, 5000):
            per_block(sizes.append, Rows(X[:n]))
    assert list(map(len, sizes)) == [2048, 2048, 404, 904]


def test_the_blockwise_covariance_is_numpys_far_from_the_origin():
    assert np.allclose(non_private.covariance(X + 1e8), np.cov(X.T, bias=True), atol=1e-6)


def test_shared_sorting_changes_no_bit():
    def estimates():
        methods = symq.mean, karwa_vadhan.mean
        return [method(X[:n], rho=0.5, radius=9, rng=0) for n in (900, 5000, 5000, 300) for method in methods]

    with sharing(X):
        shared = estimates()
    assert np.array_equal(shared, estimates())
