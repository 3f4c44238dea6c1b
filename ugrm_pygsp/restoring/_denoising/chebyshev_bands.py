"""Shrinkage by polynomial bands, for factors too large to decompose."""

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
from ..._utils.typing import Array
from ...filters._internal import fit_polynomials
from .estimators import Estimate
from .frames import Frame
from .spectrum import Spectrum, fit_spectrum

_ORDER = 128
# Band centres, as the square root of a share of the shift's norm.
# They lie half an octave apart, down to what the order resolves.
_CENTRES = np.append(0, 2 ** np.arange(-5.5, 0.1, 0.5))
# Random probes of this many entries in all count the modes in each band.
_PROBE_ENTRIES = 100_000
# No vertex keeps more than this many times the median degree.
_MOST_DEGREE = 6


def large_axes(topology: Topology, largest: int) -> list[int]:
    return [
        axis
        for axis, factor in enumerate(topology.factors)
        if factor.size > largest and factor.A.nnz and not factor.is_even_sequence
    ]


def _tempered(factor: Factor) -> Factor:
    """Lighten the edges of hubs, which would crowd all other modes into the lowest band."""
    degrees = np.add(*factor.absolute_sums)
    excess = np.maximum(1, degrees / (_MOST_DEGREE * np.median(degrees[degrees > 0])))
    edges = factor.A.tocoo()
    weights = edges.data / np.maximum(excess[edges.row], excess[edges.col])
    return Factor(sparse.csr_array((weights, (edges.row, edges.col)), edges.shape), factor.loops)


class Bands:
    """Polynomial filters that are positive and sum to 1, on the factors along `axes` together.

    They are polynomials in P'P for the Laplacian P, which cannot resolve the very smoothest modes;
    or, on an undirected graph, in P itself, which can. `scales` are as in `Frame.at`.
    """

    def __init__(self, topology: Topology, axes: list[int], scales: dict[int, Array]) -> None:
        self.axes = axes
        large = Topology(tuple(_tempered(topology.factors[axis]) for axis in axes))
        self.size = large.size
        self.shift = shift = spectral_shifts(Operator.of(large, *CLASSICAL["laplacian"]))["right"]
        if axes[0] in scales:
            capped = scales[axes[0]].clip(max=3)  # larger ones would stretch the spectrum
            column = np.repeat(capped / capped.max(), self.size // len(capped))[:, np.newaxis]
            self.shift = lambda x: column * shift(column * x)

        hats = fit_polynomials(lambda s: _hat_functions(np.sqrt(s)), 0, _ORDER).coefficients
        probes = sign_probes(self.size, _PROBE_ENTRIES)
        self.polynomials = hats * _jackson_damping()
        self.counts = self._energy(probes).mean(axis=1, keepdims=True)

    def mean_energy(self, coefficients: Array) -> Array:
        """The mean squared coefficient in each band (rows), for each other index (columns)."""
        return self._energy(self._columns(coefficients)) / self.counts

    def spectrum_data(
        self, coefficients: Array, frame: Frame
    ) -> tuple[Array, dict[int, Array], Array]:
        """Return the arguments of `fit_spectrum`. The bands stand in for the first large axis."""
        energy = self.mean_energy(coefficients)
        others = [n for axis, n in enumerate(coefficients.shape) if axis not in self.axes]
        shape = (len(energy), *[1] * (len(self.axes) - 1), *others)

        def placed(rows: Array) -> Array:
            grid = np.broadcast_to(rows, energy.shape).reshape(shape)
            return np.moveaxis(grid, range(len(self.axes)), self.axes)

        roughness = frame.roughness | {self.axes[0]: np.maximum(_CENTRES, _CENTRES[1] / 4)}
        return placed(energy), roughness, placed(self.counts)

    def risk_of_strongest(self, coefficients: Array, count: int) -> float:
        """The error that a free gain for each band would leave in the `count` strongest columns."""
        columns = self._columns(coefficients)
        strongest = np.argsort(-np.einsum("ij,ij->j", columns, columns))[:count]
        energy = self._energy(np.ascontiguousarray(columns[:, strongest])) / self.counts
        return float(np.sum(self.counts * (1 - 1 / np.maximum(energy, 1))))

    def shrink(
        self, coefficients: Array, frame: Frame
    ) -> tuple[Spectrum, list[tuple[str, Estimate]]]:
        """Fit a spectrum to the bands; return it, its Wiener estimate, and a free one."""
        energy, roughness, counts = self.spectrum_data(coefficients, frame)
        spectrum = fit_spectrum(energy, roughness, counts)
        variance, energy = (
            np.moveaxis(grid, self.axes, range(len(self.axes))).reshape(len(self.counts), -1)
            for grid in (spectrum.variance(roughness, energy.shape), energy)
        )
        free_gain = 1 - 1 / np.maximum(energy, 1)
        adaptation = (2 * (energy > 1) * (1 - free_gain)).sum()
        return spectrum, [
            ("wiener", self._apply(coefficients, variance / (1 + variance), 0)),
            ("local", self._apply(coefficients, free_gain, adaptation)),
        ]

    def _apply(self, coefficients: Array, gains: Array, adaptation: float) -> Estimate:
        columns = self._columns(coefficients)
        total = np.zeros(columns.shape)
        for weights, term in zip(self.polynomials.T @ gains, self._terms(columns), strict=True):
            total += weights * term
        moved = np.moveaxis(coefficients, self.axes, range(len(self.axes)))
        values = np.moveaxis(total.reshape(moved.shape), range(len(self.axes)), self.axes)
        return Estimate(values, (gains * self.counts).sum() + adaptation)

    def _columns(self, data: Array) -> Array:
        moved = np.moveaxis(data, self.axes, range(len(self.axes)))
        return np.ascontiguousarray(moved.reshape(self.size, -1))

    def _terms(self, columns: Array) -> Iterator[Array]:
        return islice(chebyshev_terms(self.shift, columns), _ORDER + 1)

    def _energy(self, columns: Array) -> Array:
        moments = [np.einsum("ij,ij->j", columns, term) for term in self._terms(columns)]
        return (self.polynomials @ moments).clip(min=1e-300)


def _hat_functions(share: Array) -> Array:
    return np.array([np.interp(share, _CENTRES, peak) for peak in np.eye(len(_CENTRES))])


def _jackson_damping() -> Array:
    """Weights that keep a truncated Chebyshev series of a positive function positive."""
    step, terms = np.pi / (_ORDER + 2), np.arange(_ORDER + 1)
    damping = (_ORDER + 2 - terms) * np.cos(step * terms) + np.sin(step * terms) / np.tan(step)
    return damping / (_ORDER + 2)
