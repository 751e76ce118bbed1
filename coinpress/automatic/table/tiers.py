"""From a noisy release in two tiers to a mean and a covariance, in the frame of the release."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coinpress.automatic.covariance import denoised
from coinpress.checks import Array
from coinpress.results import Step

FAR_SIZE = 1.7
"""The squared norm expected of a row in the outer tier, over the inner ball's squared radius."""

DIAGONAL, ELSEWHERE = (0.7, 1.5), (0.4, 3.0)
"""For the outer tier's entries: the relative doubt in their guess, and the noise widths by which a release
must differ from it to count in full. The entries off the diagonal are many, so theirs is the higher bar."""

HIGHEST_BAR = 4.5
"""The bar rises, up to this, as the noise grows beside the doubt: a false alarm would then do more harm."""

BY_CHANCE = 6.0
"""Noise alone spreads the eigenvalues by its width, and rarely by more than a further share BY_CHANCE / d."""


@dataclass(frozen=True)
class Reading:
    """The covariance has these eigenvalues, cleaned of noise, and its diagonal is `variances`, unbiased."""

    mean: Array
    variances: Array
    values: Array
    vectors: Array
    mean_noise: Array
    variance_noise: Array
    correlated: bool
    """Whether the eigenvalues lie further apart than noise would put them."""
    near: Array
    near_noise: float
    """The part of `variances` in the inner tier, and its noise."""

    def least(self, margin: Array) -> Array:
        """Lower bounds on the variances, so many noise widths below what either reading of them shows."""
        readings = self.variances - margin * self.variance_noise, self.near - margin * self.near_noise
        return np.maximum(np.maximum(*readings), 0.0)

    @property
    def covariance(self) -> Array:
        matrix = (self.vectors * self.values) @ self.vectors.T
        scales = np.sqrt(np.maximum(self.variances, self.variance_noise / 3) / np.diag(matrix))
        return matrix * np.outer(scales, scales)


def _weighed(seen: Array, noise: Array, guess: Array, doubt: Array, bar: float) -> tuple[Array, Array]:
    """A release and a guess, weighed by their precisions, and the noise left. A clear release always wins."""
    surprise = 2 * np.log(noise / np.clip(doubt, noise * math.exp(-(HIGHEST_BAR**2) / 2), noise))
    variance = doubt**2 + np.maximum((seen - guess) ** 2 - np.maximum(bar**2, surprise) * noise**2, 0.0)
    weight = variance / (variance + noise**2)
    return guess + weight * (seen - guess), np.sqrt(weight) * noise


def read(steps: Sequence[Step], axes: Array, expected: Array) -> Reading:
    """Average releases that were made alike. The two tiers then add up to the moments of (1, y).

    The outer tier has few rows and much noise. Unless it shows otherwise, it is taken to resemble the inner.
    `expected` is the variance that the histograms put outside the ball, which loosens that guess.
    """
    size = axes.shape[1]
    units = axes[:, :, None] * axes[:, None, :]
    precisions = np.array([step.noise**-2 for step in steps])
    inner, outer = np.average([step.value for step in steps], axis=0, weights=precisions) * units
    inner_noise, outer_noise = precisions.sum() ** -0.5 * units * np.sqrt((1 + np.eye(size)) / 2)
    near = np.maximum(np.diag(inner), np.diag(inner_noise))
    share = max(float(outer[0, 0] + 1 - inner[0, 0]) / 2, 0.0)
    guess = share * FAR_SIZE * axes[0, 1] ** 2 * near[1:] / near[1:].sum()
    doubt = np.hypot(DIAGONAL[0] * guess, expected)
    far, far_noise = _weighed(np.diag(outer)[1:], np.diag(outer_noise)[1:], guess, doubt, DIAGONAL[1])
    far = np.append(share, np.maximum(far, 0.0))
    alike = np.sqrt(np.outer(far / near, far / near)) * inner
    rest, rest_noise = _weighed(
        outer, outer_noise, alike, ELSEWHERE[0] * np.sqrt(np.outer(far, far)), ELSEWHERE[1]
    )
    np.fill_diagonal(rest, far)
    total = inner + rest
    mean = total[0, 1:]
    covariance = total[1:, 1:] - np.outer(mean, mean)
    noise = float(inner_noise[1, 1])
    values, vectors = np.linalg.eigh(covariance)
    noises = np.hypot(inner_noise, rest_noise)[0, 1:], np.hypot(np.diag(inner_noise)[1:], far_noise)
    width = noise * math.sqrt(size / 2)
    cleaned, correlated = (
        denoised(values, width),
        bool(np.linalg.eigvalsh(inner[1:, 1:]).std() > width * (1 + BY_CHANCE / size)),
    )
    return Reading(
        mean, np.diag(covariance), cleaned, vectors, *noises, correlated, np.diag(inner)[1:] - mean**2, noise
    )
