"""Models of the signal's variance in each mode, fitted by maximum likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from .._support.typing import Array
from .frames import along, on_axis, other_axes

# Modes are pooled for the fit, in this many bins for each factor of e in roughness.
_BINS_PER_E = 12
_EXPONENTS = (0.3, 6.0)
_LOG_WEIGHTS = (-60.0, 25.0)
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
        own = (a * t for a, t in zip(self.strengths.values(), powers, strict=True))
        return [np.array(self.floor), np.asarray(coupled), *own]

    def variance(self, roughness: dict[int, Array], shape: tuple[int, ...]) -> Array:
        return np.broadcast_to(1 / sum(self.terms(roughness, len(shape))), shape)


def fit_spectrum(
    energy: Array, roughness: dict[int, Array], counts: Array | None = None
) -> Spectrum:
    """Fit to squared coefficients, or to their means over `counts` modes each."""
    counts = np.ones(energy.shape) if counts is None else np.broadcast_to(counts, energy.shape)
    energy, counts, roughness = _pool(energy * counts, counts, roughness)
    axes, shares = list(roughness), counts / counts.sum()
    logs = [
        on_axis(np.log(np.where(r > 0, r, 1)), axis, energy.ndim) for axis, r in roughness.items()
    ]

    def unpack(x: Array) -> Spectrum:
        floor, coupling, *strengths = np.exp(x[: 2 + len(axes)]).tolist()
        exponents = x[2 + len(axes) :].tolist()
        return Spectrum(
            floor, coupling, *(dict(zip(axes, v, strict=True)) for v in (strengths, exponents))
        )

    def deviance(x: Array) -> tuple[float, Array]:
        terms = unpack(x).terms(roughness, energy.ndim)
        variance = 1 / sum(terms)
        total = 1 + variance
        slope = shares * (energy - total) * (variance / total) ** 2
        by_exponent = ((term + terms[1]) * log for term, log in zip(terms[2:], logs, strict=True))
        gradient = [(slope * term).sum() for term in (*terms, *by_exponent)]
        return (shares * (np.log(total) + energy / total)).sum(), np.array(gradient)

    # Start from a curve through the strongest mode and the typical one.
    peak, typical = np.log1p(energy.max()), (shares * np.log1p(energy)).sum()
    start = [-peak, -typical, *[-typical] * len(axes), *[2.0] * len(axes)]
    bounds = [_LOG_WEIGHTS] * (2 + len(axes)) + [_EXPONENTS] * len(axes)
    options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 500, "maxcor": 20}
    fit = optimize.minimize(deviance, start, jac=True, bounds=bounds, options=options)
    return unpack(fit.x)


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
        members = sparse.csr_array((np.ones(len(bins)), (bins, np.arange(len(bins)))))
        sums, counts = along(members, sums, axis), along(members, counts, axis)
        pooled[axis] = members @ values / np.bincount(bins)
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
