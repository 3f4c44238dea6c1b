"""Models of the signal's variance in each mode, fitted by maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._utils.typing import Array
from .frames import bin_sums, on_axis, other_axes

# Modes are pooled for the fit, in this many bins for each factor of e in roughness.
_BINS_PER_E = 12
# The prior's standard deviations, for the logarithms of the parameters.
_LOG_WEIGHT_SPREAD, _LOG_EXPONENT_SPREAD = 6.0, 0.5
# The fit ends when a step would add less than this to the log-likelihood.
_CONVERGED, _MOST_STEPS = 1e-5, 100
# The multiples of a fitted spectrum that one slice of the data may have.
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
    bulk = {
        axis: _upper_quartile(r, counts.sum(other_axes(axis, counts.ndim)))
        for axis, r in roughness.items()
    }
    energy, counts, roughness = _pool(energy * counts, counts, roughness)
    axes, n_weights = list(roughness), 2 + len(roughness)
    logs = [on_axis(np.log(np.where(r > 0, r, 1)), a, energy.ndim) for a, r in roughness.items()]
    # Start from a curve through the strongest mode and the typical one.
    peak, typical = np.log1p(energy.max()), np.average(np.log1p(energy), weights=counts)
    # Hubs leave most modes with a tiny share of the largest sigma, which the strengths make up for.
    lifts = [-2 * np.log(np.clip(4 * bulk[axis], 1e-6, 1)) for axis in axes]
    log_weights = np.array([-peak, sum(lifts) - typical, *(lift - typical for lift in lifts)])
    start = np.append(log_weights, np.full(len(axes), math.log(2)))
    # A weak prior around the start keeps the optimum unique where the data does not.
    spreads = np.array([_LOG_WEIGHT_SPREAD] * n_weights + [_LOG_EXPONENT_SPREAD] * len(axes))
    sample_scale = np.sqrt(counts / 2)

    def unpack(x: Array) -> Spectrum:
        floor, coupling, *rest = np.exp(start + spreads * x).tolist()
        strengths, exponents = rest[: len(axes)], rest[len(axes) :]
        return Spectrum(
            floor, coupling, *(dict(zip(axes, v, strict=True)) for v in (strengths, exponents))
        )

    def linearise(x: Array) -> tuple[float, Array, Array]:
        """Return the negative log posterior, its gradient, and the Fisher information."""
        spectrum = unpack(x)
        terms = spectrum.terms(roughness, energy.ndim)
        variance = 1 / sum(terms)
        total = 1 + variance
        by_exponent = (
            (term + terms[1]) * log * p
            for term, log, p in zip(terms[2:], logs, spectrum.exponents.values(), strict=True)
        )
        slope = sample_scale * variance**2 / total
        jacobian = np.array([(slope * term).ravel() for term in (*terms, *by_exponent)])
        jacobian *= spreads[:, np.newaxis]
        return (
            ((counts * (np.log(total) + energy / total)).sum() + x @ x) / 2,
            jacobian @ (sample_scale * (energy / total - 1)).ravel() + x,
            jacobian @ jacobian.T + np.eye(len(x)),
        )

    return unpack(_fisher_scoring(linearise, np.zeros(len(start))))


def _upper_quartile(roughness: Array, counts: Array) -> float:
    """That of the modes that are not null."""
    order = np.argsort(roughness)
    totals = np.cumsum((counts * (roughness > 0))[order])
    return float(roughness[order][np.searchsorted(totals, 0.75 * totals[-1])])


def _fisher_scoring(linearise: Callable[[Array], tuple[float, Array, Array]], x: Array) -> Array:
    """Minimise by damped Newton steps.

    Quasi-Newton methods let rounding steer them to different optima here, so that the same
    readings in kelvin and in Celsius would give different results.
    """
    value, gradient, information = linearise(x)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(information, gradient)
        if step @ gradient < _CONVERGED:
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


def _pool(
    sums: Array, counts: Array, roughness: dict[int, Array]
) -> tuple[Array, Array, dict[int, Array]]:
    """Pool modes of like roughness; return their mean energy, their number and their roughness."""
    flat = tuple(axis for axis in range(sums.ndim) if axis not in roughness)
    sums, counts = sums.sum(flat, keepdims=True), counts.sum(flat, keepdims=True)
    pooled = {}
    for axis, values in roughness.items():
        levels = np.round(_BINS_PER_E * np.log(np.maximum(values, 1e-300)))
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
    deviance = np.empty((len(_SCALES), energy.shape[axis]))
    for row, scale in zip(deviance, _SCALES, strict=True):
        total = 1 + scale * variance
        row[:] = (np.log(total) + energy / total).sum(others)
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
