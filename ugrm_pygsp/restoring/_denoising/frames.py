"""Orthonormal bases of the data array, one factor at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._linalg.operator import Operator, Topology, parameters_at
from ..._linalg.solvers import RealBasis, choose_solvers, fast_transform, right_vectors
from ..._utils.typing import Array

LAPLACIAN_ANGLE = -45.0
#: A factor with more vertices is not decomposed, but filtered by polynomials; unless it is time.
LARGEST_FACTOR = 4000


@dataclass(frozen=True, eq=False)
class Frame:
    """For some axes, a basis and each mode's roughness in [0, 1]; the rest stay as they are."""

    angle: float
    bases: dict[int, Array | RealBasis]
    roughness: dict[int, Array]

    @classmethod
    def at(
        cls,
        topology: Topology,
        angle: float = LAPLACIAN_ANGLE,
        *,
        largest: int = LARGEST_FACTOR,
        scales: dict[int, Array] | None = None,
    ) -> Frame:
        """The right singular vectors of each factor that has edges and is time or not too large.

        `scales` are what the data was divided by along an axis; the modes are smooth without that.
        """
        operator = Operator.of(topology, *parameters_at(angle))
        bases: dict[int, Array | RealBasis] = {}
        roughness = {}
        for axis, (factor, part) in enumerate(zip(topology.factors, operator.parts, strict=True)):
            axis_scales = (scales or {}).get(axis)
            if (
                factor.is_even_sequence
                and axis_scales is None
                and choose_solvers(part, part.size) == ["fast transform"]
            ):
                _, sigma, bases[axis] = fast_transform(part)[0]
            elif factor.size <= largest and factor.A.nnz and part.norm_bound:
                sigma, bases[axis] = right_vectors(part, axis_scales)
            else:
                continue
            share = sigma / sigma.max()
            roughness[axis] = share if operator.ascending else 1 - share
        return cls(angle, bases, roughness)

    def without(self, *axes: int) -> Frame:
        """Leave `axes` in the vertex domain, which is the basis of the degree operator."""
        kept = [axis for axis in self.bases if axis not in axes]
        return replace(
            self,
            bases={axis: self.bases[axis] for axis in kept},
            roughness={axis: self.roughness[axis] for axis in kept},
        )

    def analyse(self, data: Array) -> Array:
        for axis, basis in self.bases.items():
            data = along(basis.T, data, axis)
        return data

    def synthesise(self, coefficients: Array) -> Array:
        for axis, basis in self.bases.items():
            coefficients = along(basis, coefficients, axis)
        return coefficients


def along(matrix: Array | sparse.csr_array | RealBasis, data: Array, axis: int) -> Array:
    """Multiply by a matrix along one axis."""
    moved = data.swapaxes(0, axis)
    return (matrix @ moved.reshape(len(moved), -1)).reshape(-1, *moved.shape[1:]).swapaxes(0, axis)


def rank_bins(size: int, width: float) -> Array:
    """Number the modes by bins of a `width` in log(mode number). The first have one each."""
    return np.unique(np.round(np.log(np.arange(1, size + 1)) / width), return_inverse=True)[1]


def bin_sums(data: Array, bins: Array, axis: int) -> Array:
    return along(sparse.csr_array((np.ones(len(bins)), (bins, np.arange(len(bins))))), data, axis)


def unfold(data: Array, axis: int) -> Array:
    """Return a matrix with one row for each slice along `axis`."""
    return data.swapaxes(0, axis).reshape(data.shape[axis], -1)


def on_axis(values: Array, axis: int, ndim: int) -> Array:
    """Shape a vector so that it broadcasts along `axis`."""
    return values.reshape([-1 if other == axis else 1 for other in range(ndim)])


def other_axes(axis: int, ndim: int) -> tuple[int, ...]:
    return tuple(other for other in range(ndim) if other != axis)
