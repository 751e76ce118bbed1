"""From a noisy release in two tiers to a mean and a covariance, in the frame of the release."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coinpress.automatic.covariance import denoised
from coinpress.checks import Array
from coinpress.results import Step

MOST_OVERFLOW = 2.0
"""The histograms' forecast for the outer tier is scaled to the rows that it really has, by at most this."""

LONG_TAIL = 4.0, 12.0
"""Over this range of kurtosis, a column becomes likely to have a tail beyond what its histograms show."""

FAR_SIZE = 1.7
"""The squared norm expected of any further row in the outer tier, over the inner ball's."""

DIAGONAL, ELSEWHERE = (1.0, 1.5), (0.4, 3.0)
"""For the outer tier's entries: the relative doubt in their guess, and the noise widths by which a release
must differ from it to count in full. The entries off the diagonal are many, so theirs is the higher bar."""

HIGHEST_BAR = 4.5
"""The bar rises, up to this, as the noise grows beside the doubt: a false alarm would then do more harm."""

BY_CHANCE = 6.0
"""Noise alone spreads the eigenvalues by its width, and rarely by more than a further share BY_CHANCE / d."""


@dataclass(frozen=True)
class Reading:
    """`cleaned` is the covariance with its eigenvalues cleaned of noise, which biases its diagonal.

    `variances` are as released. `near` is the inner tier's part of the covariance. `dropped` is the share
    of the rows' weight that neither tier could hold: as it is noisy, at least a quarter of the outer tier's.
    """

    mean: Array
    mean_noise: Array
    cleaned: Array
    variances: Array
    variance_noise: Array
    near: Array
    near_noise: float
    entry_noise: Array
    dropped: float

    @property
    def covariance(self) -> Array:
        """The cleaned correlations with the released variances."""
        scales = np.sqrt(np.maximum(self.variances, self.variance_noise / 3) / np.diag(self.cleaned))
        return self.cleaned * np.outer(scales, scales)

    def least(self, margin: Array) -> Array:
        """Lower bounds on the variances, so many noise widths below what either reading of them shows."""
        both = self.variances - margin * self.variance_noise, np.diag(self.near) - margin * self.near_noise
        return np.maximum(np.maximum(*both), 0.0)

    def correlated(self, among: NDArray[np.bool_]) -> bool:
        """Whether these coordinates' eigenvalues lie further apart than noise would put them."""
        values, size = np.linalg.eigvalsh(self.near[np.ix_(among, among)]), among.sum() + 1
        return bool(values.std() > self.near_noise * math.sqrt(size / 2) * (1 + BY_CHANCE / size))


def _weighed(seen: Array, noise: Array, guess: Array, doubt: Array, bar: float) -> tuple[Array, Array]:
    """A release and a guess, weighed by their precisions, and the noise left. A clear release always wins."""
    doubt, off = np.minimum(doubt / noise, 1e9), np.minimum(np.abs(seen - guess) / noise, 1e9)
    surprise = -2 * np.log(np.maximum(doubt, math.exp(-(HIGHEST_BAR**2) / 2)))
    variance = doubt**2 + np.maximum(off**2 - np.maximum(bar**2, surprise), 0.0)
    weight = variance / (variance + 1)
    return guess + weight * (seen - guess), np.sqrt(weight) * noise


def read(steps: Sequence[Step], axes: Array, overflow: Array, kurtosis: Array) -> Reading:
    """Average releases that were made alike. The two tiers then add up to the moments of (1, y).

    The outer tier has few rows and much noise. Unless it shows otherwise, it is taken to hold each column's
    `overflow`, as the histograms forecast it, with the correlations of the inner tier.
    """
    size = axes.shape[1]
    units = axes[:, :, None] * axes[:, None, :]
    precisions = np.array([step.noise**-2 for step in steps])
    inner, outer = np.average([step.value for step in steps], axis=0, weights=precisions) * units
    inner_noise, outer_noise = precisions.sum() ** -0.5 * units * np.sqrt((1 + np.eye(size)) / 2)
    near = np.maximum(np.diag(inner), np.diag(inner_noise))
    share = max(float(outer[0, 0] + 1 - inner[0, 0]) / 2, 0.0)
    own = overflow * min(share / max(overflow[0].sum(), 1e-100), MOST_OVERFLOW)
    guess = own[2] + max(share - own[0].sum(), 0.0) * FAR_SIZE * axes[0, 1] ** 2 * near[1:] / near[1:].sum()
    seen, blur = np.diag(outer)[1:], np.diag(outer_noise)[1:]
    unseen = np.minimum(blur, near[1:] / 2) * np.interp(kurtosis, LONG_TAIL, (0.0, 1.0))
    far, far_noise = _weighed(seen, blur, guess, np.hypot(DIAGONAL[0] * guess, unseen), DIAGONAL[1])
    far = np.append(share, np.maximum(far, 0.0))
    alike = np.sqrt(np.outer(far / near, far / near)) * inner
    alike[0, 1:] = own[1] * far[1:] / np.maximum(guess, 1e-100)
    doubt = ELSEWHERE[0] * np.sqrt(np.outer(far, far))
    rest, rest_noise = _weighed(outer, outer_noise, alike, doubt, ELSEWHERE[1])
    np.fill_diagonal(rest, far)
    total = inner + rest
    mean = total[0, 1:]
    covariance = total[1:, 1:] - np.outer(mean, mean)
    noise, variances = float(inner_noise[1, 1]), np.diag(covariance)
    scales = np.sqrt(np.maximum(variances, 1.0))  # or one huge variance would drown the others in rounding
    values, vectors = np.linalg.eigh(covariance / scales / scales[:, None])
    vectors *= scales[:, None]
    return Reading(
        mean,
        np.hypot(inner_noise, rest_noise)[0, 1:],
        (vectors * denoised(values, noise * math.sqrt(size / 2))) @ vectors.T,
        variances,
        np.hypot(noise, far_noise),
        inner[1:, 1:] - np.outer(inner[0, 1:], inner[0, 1:]),
        noise,
        np.hypot(inner_noise, rest_noise)[1:, 1:],
        min(max(float(1 - inner[0, 0] - outer[0, 0]), share / 4), share),
    )
