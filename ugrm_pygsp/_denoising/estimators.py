"""Estimators of a signal in white noise of variance 1, each with its divergence.

The divergence, the trace of the estimator's Jacobian, is all that SURE needs to judge it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from .._support.typing import Array
from .frames import along, on_axis, unfold
from .spectrum import scale_posterior


class Estimate(NamedTuple):
    values: Array
    divergence: float

    def risk(self, data: Array) -> float:
        """Stein's unbiased estimate of the mean squared error."""
        return float(np.mean((self.values - data) ** 2) + 2 * self.divergence / data.size - 1)


def wiener(coefficients: Array, variance: Array, n_parameters: int) -> Estimate:
    """The best linear gain for a fitted spectrum. A parameter costs about one mode."""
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
    ratio, own_share, noise_variance = energy / expected, np.ones(()), np.array(2.0)
    for axis, width in widths.items():
        rank = np.log(np.arange(1, energy.shape[axis] + 1))
        window = np.exp(-0.5 * (np.subtract.outer(rank, rank) / width) ** 2)
        window /= window.sum(axis=1, keepdims=True)
        ratio = along(window, ratio, axis)
        own_share = own_share * on_axis(window.diagonal(), axis, energy.ndim)
        noise_variance = noise_variance * on_axis((window**2).sum(axis=1), axis, energy.ndim)
    # Energy within one standard error of pure noise is not believed. The threshold is soft,
    # since a kink would make SURE itself noisy.
    standard_error = np.sqrt(noise_variance)
    threshold, softness = 1 + standard_error, standard_error / 2
    excess = (ratio * expected - threshold) / softness
    signal = softness * np.logaddexp(0, excess)
    gain = signal / (signal + threshold)
    slope = threshold * special.expit(excess) / (signal + threshold) ** 2
    return Estimate(gain * coefficients, (gain + 2 * energy * own_share * slope).sum())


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


def best_mixture(errors: Array, costs: Array | float = 0.0) -> Array:
    """Return weights, at least 0 and of sum 1, that minimise ``|w @ errors|^2 + w @ costs``."""
    gram = errors @ errors.T
    # A slight ridge makes the minimum unique where rows are alike.
    gram += (1e-6 * gram.diagonal().clip(min=1e-3 * np.median(gram.diagonal())) + 1e-12) * np.eye(
        len(gram)
    )
    factor = np.linalg.cholesky(gram)

    def weights(multiplier: float) -> Array:
        target = np.linalg.solve(factor, multiplier - np.broadcast_to(costs, len(gram)) / 2)
        return optimize.nnls(factor.T, target, maxiter=100 * len(gram))[0]

    # The Lagrange multiplier of the sum lies between these: all weights 0, and a sum above 1.
    low, high = np.min(costs) / 2, np.max(costs) / 2 + 2 * gram.diagonal().max()
    found = weights(
        optimize.brentq(lambda m: weights(m).sum() - 1, low, high, xtol=1e-300, maxiter=500)
    )
    return found / found.sum()
