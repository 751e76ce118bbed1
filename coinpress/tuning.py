"""The paper's two tunings, as values for the loops in `mean.py` and `covariance.py`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from coinpress.clipping import mean_sensitivity, moment_sensitivity
from coinpress.noise import gaussian_scale
from coinpress.tails import gaussian_norm, noise_spectrum, sampling_spectrum

PLOTS_LAST_SHARE = 0.75
THEOREM_LAST_SHARE = 0.5


@dataclass(frozen=True)
class MeanSetting:
    """Spend `rho` on rows clipped at `clip`. The mean then lies within `radius` of the release."""

    rho: float
    clip: float
    radius: float


@dataclass(frozen=True)
class CovarianceSetting:
    """Spend `rho` on rows clipped at `clip`, then whiten by the release plus `ridge`."""

    rho: float
    clip: float
    ridge: float


def failure_shares(beta: float, steps: int) -> list[float]:
    """The theorems' failure probability for each step."""
    return [beta / (4 * (steps - 1)) for _ in range(steps - 1)] + [beta / 4]


def _mean_setting(n: float, rho: float, clip: float, gamma: float) -> MeanSetting:
    noise = gaussian_scale(mean_sensitivity(clip, n), rho)
    return MeanSetting(rho, clip, gamma * math.hypot(n**-0.5, noise))


def mean_for_plots(n: float, d: int, radius: float, budgets: Sequence[float]) -> list[MeanSetting]:
    gamma, plan = gaussian_norm(d, 0.01), []
    for rho in budgets:
        clip = min(math.sqrt(radius**2 + 6 * radius + gamma**2), radius + gamma)
        plan.append(_mean_setting(n, rho, clip, gamma))
        radius = plan[-1].radius
    return plan


def mean_for_theorem(
    n: float, d: int, radius: float, budgets: Sequence[float], beta: float
) -> list[MeanSetting]:
    plan = []
    for rho, share in zip(budgets, failure_shares(beta, len(budgets)), strict=True):
        plan.append(_mean_setting(n, rho, radius + gaussian_norm(d, share / n), gaussian_norm(d, share)))
        radius = plan[-1].radius
    return plan


def covariance_for_plots(n: float, d: int, budgets: Sequence[float]) -> list[CovarianceSetting]:
    return [CovarianceSetting(rho, gaussian_norm(d, 0.1), math.sqrt(d / n) + d / (2 * n)) for rho in budgets]


def covariance_for_theorem(
    n: float, d: int, budgets: Sequence[float], beta: float
) -> list[CovarianceSetting]:
    """Three events can fail in a step, yet the total stays below beta.

    Early steps need only one side of eta's bound, and nu's fails with the square of its share, because
    the spectral norm is sqrt 2-Lipschitz where the paper allows 2. That sums to 7 beta/8 + beta^2/8.
    """
    plan = []
    for rho, share in zip(budgets, failure_shares(beta, len(budgets)), strict=True):
        clip = gaussian_norm(d, share / n)
        nu = gaussian_scale(moment_sensitivity(clip, n), rho) * noise_spectrum(d, share)
        plan.append(CovarianceSetting(rho, clip, sampling_spectrum(n, d, share) + nu))
    return plan
