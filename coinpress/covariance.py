"""The private covariance: clip to an ellipsoid, release, and whiten by the release."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coinpress import checks, tuning
from coinpress.checks import Array, Seed
from coinpress.clipping import clipped_moment, moment_sensitivity
from coinpress.noise import Noise, gaussian_scale
from coinpress.results import CovarianceEstimate, CovarianceStep, Sandwich
from coinpress.rows import Missing, Rows, read


def _compose(basis: Array, values: Array) -> Array:
    matrix = (basis * values) @ basis.T
    return (matrix + matrix.T) / 2


def refine_covariance(
    rows: Rows, root: Array, plan: Sequence[tuning.CovarianceSetting], noise: Noise
) -> tuple[tuple[CovarianceStep, ...], Sandwich]:
    """Run the steps of `plan` on rows whose second moment is at most root @ root.T.

    `whiten` is the paper's A up to a rotation, and `root` is kept as its inverse.
    """
    whiten, steps = np.linalg.inv(root), []
    for setting in plan:
        sensitivity = moment_sensitivity(setting.clip, rows.n)
        released = noise.symmetric(clipped_moment(rows, setting.clip, whiten), sensitivity, setting.rho)
        values, vectors = np.linalg.eigh(released)
        basis, kept = root @ vectors, np.maximum(values, 0.0)
        scale = gaussian_scale(sensitivity, setting.rho)
        steps.append(CovarianceStep(setting.rho, setting.clip, scale, _compose(basis, kept)))
        stretch = np.sqrt(kept + setting.ridge)
        root, whiten = basis * stretch, (vectors / stretch).T @ whiten
    ridge = plan[-1].ridge
    return tuple(steps), Sandwich(_compose(basis, values - ridge), _compose(basis, values + ridge))


def estimate_covariance(
    X: ArrayLike,
    *,
    rho: float,
    upper: ArrayLike,
    lower: ArrayLike | None = None,
    assume_centered: bool = False,
    steps: int | None = None,
    split: Sequence[float] | None = None,
    beta: float | None = None,
    missing: Missing = "raise",
    rng: Seed = None,
) -> CovarianceEstimate:
    """Estimate the covariance of the rows of X under rho-zCDP.

    Parameters
    ----------
    X : (n, d) or (n,) array
    rho : the privacy budget
    upper, lower : the prior, lower <= covariance <= upper. Each is a multiple of the identity, d variances
        or a matrix. The paper's prior A <= covariance <= K A is `lower=A, upper=K * A`.
    assume_centered : the mean is known to be zero. Otherwise random pairs of rows are differenced.
    steps, split, beta, missing, rng : as for `estimate_mean`

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(0.0, [1.0, 2.0], (50000, 2))
    >>> estimate_covariance(X, rho=0.5, upper=100.0, steps=3, rng=1).covariance.diagonal().round()
    array([1., 4.])
    """
    noise, rows = Noise(rho, rng), read(X, missing)
    root = np.linalg.cholesky(checks.definite("upper", upper, rows.d))
    if lower is not None:
        floor = np.linalg.solve(root, np.linalg.cholesky(checks.definite("lower", lower, rows.d)))
        if np.linalg.norm(floor, 2) > 1 + checks.ROUNDING:
            raise ValueError("lower must not exceed upper. For A <= covariance <= K A, pass upper=K * A.")
    if not assume_centered:
        rows = rows.differenced(noise.rng)
    if missing == "drop":
        rows = rows.counted(noise)
    left = noise.rho - noise.spent
    if beta is None:
        budgets = checks.budgets(left, steps, split, tuning.PLOTS_LAST_SHARE)
        plan = tuning.covariance_for_plots(rows.n, rows.d, budgets)
    else:
        budgets = checks.budgets(left, steps, split, tuning.THEOREM_LAST_SHARE)
        plan = tuning.covariance_for_theorem(rows.n, rows.d, budgets, checks.probability("beta", beta))
    trace, region = refine_covariance(rows, root, plan, noise)
    return CovarianceEstimate(trace[-1].covariance, noise.total, trace, None if beta is None else region)
