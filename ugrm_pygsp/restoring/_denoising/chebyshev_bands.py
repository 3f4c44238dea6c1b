"""Spectral shrinkage by a Chebyshev filter bank, for factors that are too large to decompose."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from ..._linalg.operator import (
    CLASSICAL,
    Factor,
    Operator,
    Topology,
    chebyshev_terms,
    spectral_shifts,
)
from ..._utils.hutchinson import sign_probes
from ..._utils.interpolation import hat_functions
from ..._utils.typing import Array
from ...filters._internal import fit_polynomials
from .estimators import Candidate, Estimate
from .product_basis import ProductBasis
from .spectrum import Spectrum, fit_spectrum

# The degree of the polynomials, which is the number of sparse products for each filtering.
_ORDER = 128
# The band centres, as sqrt(eigenvalue / norm) of the shift operator. They lie half an octave apart,
# down to the resolution of the polynomials.
_CENTRES = np.append(0, 2 ** np.arange(-5.5, 0.1, 0.5))
# Edge weights are reduced so that no degree exceeds this multiple of the median.
_MAX_DEGREE_RATIO = 6


def large_axes(topology: Topology, max_size: int) -> list[int]:
    """Return the axes whose factors are above `max_size`, and have no fast transform."""
    is_large = [f.size > max_size and f.A.nnz and not f.is_path_or_cycle for f in topology.factors]
    return [axis for axis, large in enumerate(is_large) if large]


def _downweight_hubs(factor: Factor) -> Factor:
    """Reduce the weights at hubs, whose large eigenvalues push all others into the lowest band."""
    degrees = np.add(*factor.absolute_sums)
    excess = np.maximum(1, degrees / (_MAX_DEGREE_RATIO * np.median(degrees[degrees > 0])))
    edges = factor.A.tocoo()
    weights = edges.data / np.maximum(excess[edges.row], excess[edges.col])
    return Factor(sparse.csr_array((weights, (edges.row, edges.col)), edges.shape), factor.loops)


class Bands:
    """Non-negative polynomial filters that sum to 1, on the product of the factors along `axes`.

    They are polynomials in P'P for the directed Laplacian P. On an undirected graph they are
    polynomials in P, which resolves the lowest frequencies better. `scales` are as in
    `ProductBasis.at`.
    """

    def __init__(self, topology: Topology, axes: list[int], scales: dict[int, Array]) -> None:
        self.axes = axes
        large = Topology(tuple(_downweight_hubs(topology.factors[axis]) for axis in axes))
        self.size = large.size
        self.shift = shift = spectral_shifts(Operator.of(large, *CLASSICAL["laplacian"]))["right"]
        if axes[0] in scales:
            capped = scales[axes[0]].clip(max=3)  # larger ones would stretch the spectrum
            column = np.repeat(capped / capped.max(), self.size // len(capped))[:, np.newaxis]
            self.shift = lambda x: column * shift(column * x)

        hats = fit_polynomials(
            lambda s: hat_functions(np.sqrt(s), _CENTRES), 0, _ORDER
        ).coefficients
        # Hutchinson's estimate of the modes in each band.
        probes = sign_probes(self.size, 100_000)
        self.polynomials = hats * _jackson_damping()
        self.counts = self._energy(probes).mean(axis=1, keepdims=True)

    def mean_energy(self, coefficients: Array) -> Array:
        """The mean squared coefficient in each band (rows), for each other index (columns)."""
        return self._energy(self._columns(coefficients)) / self.counts

    def spectrum_data(
        self, coefficients: Array, basis: ProductBasis
    ) -> tuple[Array, dict[int, Array], Array]:
        """Return the arguments of `fit_spectrum`, with the bands along the first large axis."""
        energy = self.mean_energy(coefficients)
        others = [n for axis, n in enumerate(coefficients.shape) if axis not in self.axes]
        shape = (len(energy), *[1] * (len(self.axes) - 1), *others)
        front, counts = range(len(self.axes)), np.broadcast_to(self.counts, energy.shape)
        grid, counts = (np.moveaxis(x.reshape(shape), front, self.axes) for x in (energy, counts))
        roughness = basis.roughness | {self.axes[0]: np.maximum(_CENTRES, _CENTRES[1] / 4)}
        return grid, roughness, counts

    def risk_of_strongest(self, coefficients: Array, count: int) -> float:
        """Return the empirical Wiener filter's risk, over the `count` strongest columns."""
        columns = self._columns(coefficients)
        strongest = np.argsort(-np.einsum("ij,ij->j", columns, columns))[:count]
        energy = self._energy(np.ascontiguousarray(columns[:, strongest])) / self.counts
        return float(np.sum(self.counts * (1 - 1 / np.maximum(energy, 1))))

    def shrink(self, coefficients: Array, basis: ProductBasis) -> tuple[Spectrum, list[Candidate]]:
        """Return the fitted spectrum, its Wiener estimate, and the empirical Wiener estimate."""
        energy, roughness, counts = self.spectrum_data(coefficients, basis)
        spectrum = fit_spectrum(energy, roughness, counts)
        variance = self._to_front(spectrum.variance(roughness, energy.shape))
        variance = variance.reshape(len(_CENTRES), -1)
        energy = self._to_front(energy).reshape(variance.shape)
        empirical_gain = 1 - 1 / np.maximum(energy, 1)
        extra_divergence = (2 * (energy > 1) * (1 - empirical_gain)).sum()
        wiener = self._apply(coefficients, variance / (1 + variance), 0)
        empirical = self._apply(coefficients, empirical_gain, extra_divergence)
        return spectrum, [("wiener", wiener), ("local", empirical)]

    def _apply(self, coefficients: Array, gains: Array, extra_divergence: float) -> Estimate:
        columns = self._columns(coefficients)
        total = np.zeros(columns.shape)
        for weights, term in zip(self.polynomials.T @ gains, self._terms(columns), strict=True):
            total += weights * term
        total = total.reshape(self._to_front(coefficients).shape)
        values = np.moveaxis(total, range(len(self.axes)), self.axes)
        return Estimate(values, (gains * self.counts).sum() + extra_divergence)

    def _to_front(self, data: Array) -> Array:
        return np.moveaxis(data, self.axes, range(len(self.axes)))

    def _columns(self, data: Array) -> Array:
        return np.ascontiguousarray(self._to_front(data).reshape(self.size, -1))

    def _terms(self, columns: Array) -> Iterator[Array]:
        return islice(chebyshev_terms(self.shift, columns), _ORDER + 1)

    def _energy(self, columns: Array) -> Array:
        moments = [np.einsum("ij,ij->j", columns, term) for term in self._terms(columns)]
        return (self.polynomials @ moments).clip(min=1e-300)


def _jackson_damping() -> Array:
    """Weights that keep a truncated Chebyshev series of a positive function positive."""
    step, terms = np.pi / (_ORDER + 2), np.arange(_ORDER + 1)
    damping = (_ORDER + 2 - terms) * np.cos(step * terms) + np.sin(step * terms) / np.tan(step)
    return damping / (_ORDER + 2)
