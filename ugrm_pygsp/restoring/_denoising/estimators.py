"""Estimators of a signal in white noise of variance 1, each with its divergence.

The divergence is the trace of the estimator's Jacobian, or its degrees of freedom. With it, Stein's
unbiased risk estimate (SURE) gives the mean squared error without the clean signal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._utils.typing import Array
from .product_basis import apply_along, bin_sums, on_axis, rank_bins, unfold
from .spectrum import scale_posterior

# In standard deviations of the noise. Each level of the transform takes the one of least SURE.
_HAAR_THRESHOLDS = (0.5, 1.5, 2.5, 3.5, 5.0)


class Estimate(NamedTuple):
    values: Array
    divergence: float

    def risk(self, data: Array) -> float:
        """Stein's unbiased estimate of the mean squared error."""
        return float(np.mean((self.values - data) ** 2) + 2 * self.divergence / data.size - 1)

    def expected_error(self, data: Array) -> float:
        """Return an estimate of the mean squared error with less variance than SURE.

        A posterior mean's expected squared error equals its divergence. That value is returned,
        clipped to within two standard errors of SURE.
        """
        risk, margin = self.risk(data), 2 * math.sqrt(2 / data.size)
        return max(min(self.divergence / data.size, risk + margin), risk - margin, 0)


#: An estimate with the name of its kind, under which `DenoisingResult.weights` reports it.
Candidate = tuple[str, Estimate]


def wiener(coefficients: Array, variance: Array, n_parameters: int) -> Estimate:
    """Apply the Wiener gain. Each fitted parameter adds half a degree of freedom."""
    gain = variance / (1 + variance)
    return Estimate(gain * coefficients, gain.sum() + n_parameters / 2)


def scale_mixture(coefficients: Array, variance: Array, axis: int) -> Estimate:
    """The posterior mean when each slice along `axis` has its own multiple of the spectrum."""
    energy = coefficients**2
    mean, mean_square = np.zeros(energy.shape), np.zeros(energy.shape)
    for scale, probability in scale_posterior(energy, variance, axis):
        gain = 1 - 1 / (1 + scale * variance)
        mean += probability * gain
        mean_square += probability * gain**2
    # The derivative of a posterior mean is the posterior variance.
    return Estimate(mean * coefficients, (mean + energy * (mean_square - mean**2)).sum())


def local_wiener(coefficients: Array, variance: Array, widths: dict[int, float]) -> Estimate:
    """A Wiener gain from the energy of nearby modes, within `widths` in log(mode number)."""
    energy, expected = coefficients**2, 1 + variance
    ratio, leverage, noise_variance = energy / expected, np.ones(()), np.array(2.0)
    for axis, width in widths.items():
        # For speed, modes within 3% of each other in rank share one window.
        bins = rank_bins(energy.shape[axis], width=0.03)
        counts = np.bincount(bins)
        rank = np.bincount(bins, np.log(np.arange(1, len(bins) + 1))) / counts
        window = np.exp(-0.5 * (np.subtract.outer(rank, rank) / width) ** 2)
        window /= (window @ counts)[:, np.newaxis]
        ratio = apply_along(window, bin_sums(ratio, bins, axis), axis).take(bins, axis)
        leverage = leverage * on_axis(window.diagonal()[bins], axis, energy.ndim)
        noise_variance = noise_variance * on_axis((window**2 @ counts)[bins], axis, energy.ndim)
    # Energy within one standard error of pure noise is shrunk to 0. The threshold is smooth, since
    # a kink would increase the variance of SURE.
    standard_error = np.sqrt(noise_variance)
    threshold, softness = 1 + standard_error, standard_error / 2
    excess = (ratio * expected - threshold) / softness
    signal = softness * np.logaddexp(0, excess)
    gain = signal / (signal + threshold)
    slope = threshold * special.expit(excess) / (signal + threshold) ** 2
    return Estimate(gain * coefficients, (gain + 2 * energy * leverage * slope).sum())


def haar(data: Array, axis: int) -> Estimate:
    """Threshold undecimated Haar wavelets along a time axis, which keeps steps and spikes sharp."""
    levels = range(int(math.log2(data.shape[axis])))
    smooth, details, divergence = data, [], 0.0
    for level in levels:
        previous = np.roll(smooth, 2**level, axis)
        detail, smooth = (smooth - previous) / math.sqrt(2), (smooth + previous) / math.sqrt(2)
        candidates = [_smooth_threshold(detail, threshold) for threshold in _HAAR_THRESHOLDS]
        best = candidates[np.argmin([estimate.risk(detail) for estimate in candidates])]
        details.append(best.values)
        divergence += best.divergence / 2 ** (level + 1)
    for level, detail in zip(reversed(levels), reversed(details), strict=True):
        smooth = (smooth + detail + np.roll(smooth - detail, -(2**level), axis)) / math.sqrt(8)
    return Estimate(smooth, divergence + data.size / 2 ** len(levels))


def _smooth_threshold(coefficients: Array, threshold: float) -> Estimate:
    """Apply the gain ``u / (1 + u)``, with ``u = (x / threshold)^8``: a smooth hard threshold."""
    power = np.square(np.square(np.square(coefficients / threshold)))
    dropped = 1 / (1 + power)
    return Estimate((1 - dropped) * coefficients, ((1 - dropped) * (1 + 8 * dropped)).sum())


def low_rank(data: Array, axis: int) -> Estimate:
    """Shrink the singular values of the data itself, unfolded along `axis`."""
    matrix = unfold(data, axis)
    u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    noise_edge = sum(map(math.sqrt, matrix.shape))
    kept = s > noise_edge
    ratio = (noise_edge / s[kept]) ** 2
    gain = np.zeros(len(s))
    gain[kept] = 1 - ratio
    # The divergence of a spectral function (Candes, Sing-Long and Trzasko, 2013). Two values
    # that are both kept contribute exactly 1 to its double sum.
    powers = s[kept, np.newaxis] ** 2
    mixed = ((powers - noise_edge**2) / (powers - s[~kept] ** 2)).sum()
    divergence = (1 + ratio).sum() + np.ptp(matrix.shape) * gain.sum()
    divergence += 2 * mixed + kept.sum() * (kept.sum() - 1)
    values = (u * (gain * s)) @ vt
    return Estimate(values.reshape(data.swapaxes(0, axis).shape).swapaxes(0, axis), divergence)
