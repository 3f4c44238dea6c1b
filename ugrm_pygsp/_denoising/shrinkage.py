"""Denoise complete data: choose the angle, then mix estimators by their risk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._operator import Topology
from .._support.typing import Array
from .bands import Bands, large_axes
from .estimators import Estimate, best_mixture, haar, local_wiener, low_rank, scale_mixture, wiener
from .frames import LAPLACIAN_ANGLE, LARGEST_FACTOR, Frame
from .spectrum import Spectrum, fit_spectrum

# Angles to try beside the Laplacian's; the larger the factors, the fewer, from the front.
_ANGLES = (-47.0, -43.0, -50.0, -40.0, -55.0, -33.0, -20.0, 45.0, 90.0)
# The windows of the local gain, in log(mode number).
_NARROW, _WIDE = 0.3, 1.0


@dataclass(frozen=True, eq=False)
class Choice:
    """An estimate in units of the noise, its risk, and what was chosen to make it."""

    values: Array
    risk: float
    angle: float
    weights: dict[str, float]
    strengths: dict[int, float] = field(default_factory=dict)
    exponents: dict[int, float] = field(default_factory=dict)
    bandwidth: int | None = None


@dataclass(frozen=True, eq=False)
class _Fit:
    """The data in one frame, with its fitted spectrum."""

    frame: Frame
    coefficients: Array
    spectrum: Spectrum
    variance: Array

    @classmethod
    def of(cls, data: Array, frame: Frame) -> _Fit:
        coefficients = frame.analyse(data)
        spectrum = fit_spectrum(coefficients**2, frame.roughness)
        return cls(frame, coefficients, spectrum, spectrum.variance(frame.roughness, data.shape))

    def wiener(self) -> Estimate:
        return wiener(self.coefficients, self.variance, 2 + 2 * len(self.frame.bases))

    def on_vertices(self, estimate: Estimate) -> Estimate:
        return estimate._replace(values=self.frame.synthesise(estimate.values))


class Shrinkage:
    """Holds the bases of one graph, and denoises any data on it."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.frame = Frame.at(topology, LAPLACIAN_ANGLE)
        self.bands = Bands(topology) if large_axes(topology) else None

    def __call__(self, data: Array, *, adaptive: bool) -> Choice:
        laplacian = _Fit.of(data, self.frame)
        if self.bands:
            best = laplacian
            spectrum, banded = self.bands.shrink(best.coefficients, self.frame)
            if adaptive:
                banded += self._symmetrised_bands.shrink(best.coefficients, self.frame)[1]
            named = [(name, best.on_vertices(estimate)) for name, estimate in banded]
        else:
            best = self._best_angle(data, laplacian)
            spectrum, named = best.spectrum, [("wiener", best.on_vertices(best.wiener()))]
        if adaptive:
            for fit in dict.fromkeys([laplacian, best]):
                named += [(name, fit.on_vertices(e)) for name, e in _spectral_estimates(fit)]
            named += _vertex_estimates(data, self.frame)
            named += self._time_local_estimates(data)
        estimate, weights = _mix(data, named if adaptive else named[:1])
        # The large factors were fitted as one.
        source = dict.fromkeys(self.bands.axes, self.bands.axes[0]) if self.bands else {}
        strengths, exponents = (
            fitted | {axis: fitted[first] for axis, first in source.items()}
            for fitted in (spectrum.strengths, spectrum.exponents)
        )
        error = estimate.expected_error(data)
        return Choice(estimate.values, error, best.frame.angle, weights, strengths, exponents)

    @cached_property
    def _symmetrised_bands(self) -> Bands:
        return Bands(self.topology, symmetrised=True)

    def _time_local_estimates(self, data: Array) -> Iterator[tuple[str, Estimate]]:
        for axis, factor in enumerate(self.topology.factors):
            if factor.links.nnz and factor.is_sequence:
                yield "wavelet", haar(data, axis)
                if (others := self.frame.without(axis)).bases:
                    values, divergence = haar(others.analyse(data), axis)
                    yield "wavelet", Estimate(others.synthesise(values), divergence)

    def _best_angle(self, data: Array, best: _Fit) -> _Fit:
        if (largest := max(self.topology.shape)) > LARGEST_FACTOR:
            return best
        count = int(np.clip(4e9 / largest**3, 2, len(_ANGLES)))
        least = best.wiener().risk(best.coefficients)
        for angle in _ANGLES[:count]:
            fit = _Fit.of(data, Frame.at(self.topology, angle))
            if (risk := fit.wiener().risk(fit.coefficients)) < least:
                best, least = fit, risk
        return best


def _spectral_estimates(fit: _Fit) -> Iterator[tuple[str, Estimate]]:
    """Estimators that bend the fitted spectrum to the data."""
    for axis in _long_axes(fit.coefficients):
        kind = "per_mode" if axis in fit.frame.bases else "per_vertex"
        yield kind, scale_mixture(fit.coefficients, fit.variance, axis)
    # The windows are dense matrices, so a very long path goes without.
    axes = [axis for axis in fit.frame.bases if fit.coefficients.shape[axis] <= LARGEST_FACTOR]
    windows = [{axis: width} for axis in axes for width in (_NARROW, _WIDE)]
    for widths in windows + [dict.fromkeys(axes, _NARROW)] * (len(axes) > 1):
        yield "local", local_wiener(fit.coefficients, fit.variance, widths)


def _vertex_estimates(data: Array, frame: Frame) -> Iterator[tuple[str, Estimate]]:
    """Estimators for data that is not smooth along one of its axes."""
    yield "unchanged", Estimate(data, data.size)
    for axis in frame.bases:
        fit = _Fit.of(data, frame.without(axis))
        yield "per_vertex", fit.on_vertices(scale_mixture(fit.coefficients, fit.variance, axis))
    # A matrix has one unfolding; its transpose would give the same estimate.
    axes = _long_axes(data)
    for axis in axes if len(axes) > 2 else axes[1:]:
        if min(data.shape[axis], data.size // data.shape[axis]) <= LARGEST_FACTOR:
            yield "low_rank", low_rank(data, axis)


def _long_axes(data: Array) -> list[int]:
    return [axis for axis, size in enumerate(data.shape) if size > 1]


def _mix(data: Array, named: list[tuple[str, Estimate]]) -> tuple[Estimate, dict[str, float]]:
    """Return the mixture with the least SURE, and the weight of each kind of estimator in it."""
    residuals = np.empty((len(named), data.size))
    for row, (_, estimate) in zip(residuals, named, strict=True):
        np.subtract(estimate.values, data, out=row.reshape(data.shape))
    divergences = np.array([estimate.divergence for _, estimate in named])
    weights = best_mixture(residuals, 2 * divergences)
    totals: dict[str, float] = defaultdict(float)
    for (name, _), weight in zip(named, weights.tolist(), strict=True):
        totals[name] += weight
    # Each free weight in use was fitted to this noise, and so costs one mode.
    divergence = weights @ divergences + np.count_nonzero(weights) - 1
    mixture = Estimate(data + (weights @ residuals).reshape(data.shape), divergence)
    return mixture, {name: weight for name, weight in totals.items() if weight > 0}
