"""Parametric power spectra of a signal in white noise of variance 1, by maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._utils.typing import Array
from .product_basis import bin_sums, on_axis, other_axes

# For speed, modes are binned by log(roughness). At this density, a bin spans under 9%.
_BINS_PER_LOG_UNIT = 12
# The Gaussian prior on the log parameters: nearly flat for weights, and near 2 for exponents.
_LOG_WEIGHT_STD, _LOG_EXPONENT_STD = 6.0, 0.5
# The support of the scale mixture: from a slice without signal to 1000 times the fitted spectrum.
_SCALES = np.exp(np.concatenate([np.arange(-27, -6, 1.5), np.arange(-6, 7.1, 0.5)]))


@dataclass(frozen=True)
class Spectrum:
    """1 / variance = floor + sum(a t) + coupling * prod(t), where t = roughness ** exponent.

    The sums run over the factors, and a is a factor's strength.
    """

    floor: float
    coupling: float
    strengths: dict[int, float]
    exponents: dict[int, float]

    def terms(self, roughness: dict[int, Array], ndim: int) -> list[Array]:
        """The summands of 1 / variance: the floor, the coupling, then one for each factor."""
        powers = [on_axis(roughness[axis] ** p, axis, ndim) for axis, p in self.exponents.items()]
        coupled = self.coupling * math.prod(powers) if len(powers) > 1 else 0.0
        by_factor = (a * t for a, t in zip(self.strengths.values(), powers, strict=True))
        return [np.array(self.floor), np.asarray(coupled), *by_factor]

    def variance(self, roughness: dict[int, Array], shape: tuple[int, ...]) -> Array:
        return np.broadcast_to(1 / sum(self.terms(roughness, len(shape))), shape)


def fit_spectrum(
    energy: Array, roughness: dict[int, Array], counts: Array | None = None
) -> Spectrum:
    """Fit to squared coefficients, or to their means over `counts` modes each."""
    counts = np.ones(energy.shape) if counts is None else np.broadcast_to(counts, energy.shape)
    quartiles = [_upper_quartile(r, counts, axis) for axis, r in roughness.items()]
    energy, counts, roughness = _bin_modes(energy * counts, counts, roughness)
    axes, n_weights = list(roughness), 2 + len(roughness)
    logs = [on_axis(np.log(np.where(r > 0, r, 1)), a, energy.ndim) for a, r in roughness.items()]
    # Start from a curve through the strongest mode and the typical one.
    peak, typical = np.log1p(energy.max()), np.average(np.log1p(energy), weights=counts)
    # With hubs, most modes have a tiny relative frequency, so the strengths must start larger.
    offsets = [-2 * np.log(np.clip(4 * quartile, 1e-6, 1)) for quartile in quartiles]
    log_weights = np.array(
        [-peak, sum(offsets) - typical, *(offset - typical for offset in offsets)]
    )
    start = np.append(log_weights, np.full(len(axes), math.log(2)))
    # A weak prior around the start keeps the optimum unique where the data does not.
    prior_stds = np.array([_LOG_WEIGHT_STD] * n_weights + [_LOG_EXPONENT_STD] * len(axes))
    sample_scale = np.sqrt(counts / 2)

    def unpack(x: Array) -> Spectrum:
        floor, coupling, *rest = np.exp(start + prior_stds * x).tolist()
        strengths, exponents = rest[: len(axes)], rest[len(axes) :]
        by_axis = (dict(zip(axes, values, strict=True)) for values in (strengths, exponents))
        return Spectrum(floor, coupling, *by_axis)

    def linearise(x: Array) -> tuple[float, Array, Array]:
        """Return the negative log posterior, its gradient, and the Fisher information."""
        spectrum = unpack(x)
        terms = spectrum.terms(roughness, energy.ndim)
        variance = 1 / sum(terms)
        total = 1 + variance
        exponents = zip(terms[2:], logs, spectrum.exponents.values(), strict=True)
        by_exponent = [(term + terms[1]) * log * p for term, log, p in exponents]
        slope = sample_scale * variance**2 / total
        jacobian = np.array([(slope * term).ravel() for term in (*terms, *by_exponent)])
        jacobian *= prior_stds[:, np.newaxis]
        value = ((counts * (np.log(total) + energy / total)).sum() + x @ x) / 2
        gradient = jacobian @ (sample_scale * (energy / total - 1)).ravel() + x
        return value, gradient, jacobian @ jacobian.T + np.eye(len(x))

    return unpack(_fisher_scoring(linearise, np.zeros(len(start))))


def _upper_quartile(roughness: Array, counts: Array, axis: int) -> float:
    """Return the upper quartile of the non-zero `roughness`, weighted by `counts`."""
    order, counts = np.argsort(roughness), counts.sum(other_axes(axis, counts.ndim))
    totals = np.cumsum((counts * (roughness > 0))[order])
    return float(roughness[order][np.searchsorted(totals, 0.75 * totals[-1])])


def _fisher_scoring(linearise: Callable[[Array], tuple[float, Array, Array]], x: Array) -> Array:
    """Minimise by damped Newton steps.

    Quasi-Newton methods let rounding steer them to different optima here, so that the same
    readings in kelvin and in Celsius would give different results.
    """
    value, gradient, information = linearise(x)
    for _ in range(100):
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 1e-5:  # the gain in log-likelihood that is left is negligible
            break
        step /= max(1, 2 * np.abs(step).max())
        for _ in range(20):
            trial = linearise(x - step)
            if trial[0] < value - 0.25 * step @ gradient:
                break
            step /= 2
        else:
            break
        x, (value, gradient, information) = x - step, trial
    return x


def _bin_modes(
    sums: Array, counts: Array, roughness: dict[int, Array]
) -> tuple[Array, Array, dict[int, Array]]:
    """Bin modes of similar roughness. Return each bin's mean energy, size and mean roughness."""
    flat = tuple(axis for axis in range(sums.ndim) if axis not in roughness)
    sums, counts = sums.sum(flat, keepdims=True), counts.sum(flat, keepdims=True)
    pooled = {}
    for axis, values in roughness.items():
        levels = np.round(_BINS_PER_LOG_UNIT * np.log(np.maximum(values, 1e-300)))
        bins = np.unique(levels, return_inverse=True)[1]
        sums, counts = bin_sums(sums, bins, axis), bin_sums(counts, bins, axis)
        pooled[axis] = np.bincount(bins, values) / np.bincount(bins)
    return sums / counts, counts, pooled


def scale_posterior(energy: Array, variance: Array, axis: int) -> list[tuple[float, Array]]:
    """Let each slice along `axis` have its own multiple of `variance`.

    Returns each multiple, with its probability for each slice. The prior over the multiples is
    learned from all slices together (empirical Bayes), so like slices are treated alike.
    """
    others = other_axes(axis, energy.ndim)
    totals = (1 + scale * variance for scale in _SCALES)
    deviance = np.array([(np.log(total) + energy / total).sum(others) for total in totals])
    likelihood = np.exp((deviance.min(axis=0) - deviance) / 2)
    prior = np.ones((len(_SCALES), 1))
    for _ in range(8):  # EM, stopped early to keep the prior smooth
        posterior = prior * likelihood
        posterior /= posterior.sum(axis=0)
        prior = posterior.mean(axis=1, keepdims=True) + 1e-3 / len(_SCALES)
    return [
        (scale, on_axis(probability, axis, energy.ndim))
        for scale, probability in zip(_SCALES.tolist(), posterior, strict=True)
        if probability.max() > 1e-12
    ]
