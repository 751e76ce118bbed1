"""The private mean: clip to a ball, release, move the ball there and shrink it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coinpress import checks, tuning
from coinpress.checks import Array, Seed
from coinpress.clipping import clipped_mean, mean_sensitivity
from coinpress.noise import Noise, gaussian_scale
from coinpress.results import Ball, MeanEstimate, MeanStep
from coinpress.rows import Missing, Rows, read


def refine_mean(
    rows: Rows, center: Array, root: Array | None, plan: Sequence[tuning.MeanSetting], noise: Noise
) -> tuple[MeanStep, ...]:
    """Run the steps of `plan` on rows whose covariance is about root @ root.T."""
    whiten = None if root is None else np.linalg.inv(root)
    steps = []
    for setting in plan:
        sensitivity = mean_sensitivity(setting.clip, rows.n)
        move = noise.gaussian(clipped_mean(rows, setting.clip, center, whiten), sensitivity, setting.rho)
        center = center + (move if root is None else root @ move)
        scale = gaussian_scale(sensitivity, setting.rho)
        steps.append(MeanStep(setting.rho, setting.clip, scale, center, setting.radius))
    return tuple(steps)


def estimate_mean(
    X: ArrayLike,
    *,
    rho: float,
    radius: float,
    center: ArrayLike = 0.0,
    covariance: ArrayLike | None = None,
    steps: int | None = None,
    split: Sequence[float] | None = None,
    beta: float | None = None,
    missing: Missing = "raise",
    rng: Seed = None,
) -> MeanEstimate:
    """Estimate the mean of the rows of X under rho-zCDP.

    Parameters
    ----------
    X : (n, d) or (n,) array
    rho : the privacy budget
    radius, center : the prior. The mean lies within `radius` of `center`, in the units of X.
    covariance : the rows' covariance or a proxy for it: a number, d variances or a matrix. Default: identity.
    steps : run the paper's algorithm with this many steps
    split : each step's budget, adding up to at most `rho`
    beta : use the theorem's constants, and return a `region` that holds the mean of Gaussian rows with
        probability 1 - beta
    missing : "raise" refuses NaN and infinity, which is not private; "drop" leaves such rows out privately
    rng : a seed or a Generator. Whoever knows the seed can remove the noise.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(3.0, 1.0, (5000, 2))
    >>> estimate_mean(X, rho=0.5, radius=100.0, steps=3, rng=1).mean.round(1)
    array([3., 3.])
    """
    noise, rows = Noise(rho, rng), read(X, missing)
    radius, start = checks.positive("radius", radius, zero=True), checks.vector("center", center, rows.d)
    proxy = None if covariance is None else checks.definite("covariance", covariance, rows.d)
    root = None if proxy is None else np.linalg.cholesky(proxy)
    if root is not None:
        radius *= float(np.linalg.norm(np.linalg.inv(root), 2))
    if missing == "drop":
        rows = rows.counted(noise)
    left = noise.rho - noise.spent
    if beta is None:
        budgets = checks.budgets(left, steps, split, tuning.PLOTS_LAST_SHARE)
        plan = tuning.mean_for_plots(rows.n, rows.d, radius, budgets)
    else:
        budgets = checks.budgets(left, steps, split, tuning.THEOREM_LAST_SHARE)
        plan = tuning.mean_for_theorem(rows.n, rows.d, radius, budgets, checks.probability("beta", beta))
    trace = refine_mean(rows, start, root, plan, noise)
    last, shape = trace[-1], np.eye(rows.d) if proxy is None else proxy
    region = None if beta is None else Ball(last.center, last.radius, shape)
    return MeanEstimate(last.center, noise.total, trace, region)
