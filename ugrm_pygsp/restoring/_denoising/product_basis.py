"""Separable orthonormal bases of a data array, and helpers that work along one axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._linalg.operator import Operator, Topology, parameters_at
from ..._linalg.solvers import RealBasis, choose_solvers, fast_transform, right_vectors
from ..._utils.typing import Array

# The angle, in degrees, at which the UGRM is the directed Laplacian D - A.
LAPLACIAN_ANGLE = -45.0
#: Bounds the cost of a dense SVD. Larger factors without a fast transform use Chebyshev filters.
MAX_DENSE_SIZE = 4000


@dataclass(frozen=True, eq=False)
class ProductBasis:
    """A basis for some of the axes, and the identity for the others.

    `roughness` is each mode's frequency, scaled to [0, 1], with 0 for the smoothest.
    """

    angle: float
    bases: dict[int, Array | RealBasis]
    roughness: dict[int, Array]

    @classmethod
    def at(
        cls,
        topology: Topology,
        angle: float = LAPLACIAN_ANGLE,
        *,
        max_size: int = MAX_DENSE_SIZE,
        scales: dict[int, Array] | None = None,
    ) -> ProductBasis:
        """Use the right singular vectors of the UGRM at `angle`, for each factor that has edges.

        Factors above `max_size` are left out, unless they have a fast transform. If the data was
        divided by `scales` along an axis, the modes are those that are smooth after multiplying
        back.
        """
        operator = Operator.of(topology, *parameters_at(angle))
        bases: dict[int, Array | RealBasis] = {}
        roughness = {}
        for axis, (factor, part) in enumerate(zip(topology.factors, operator.parts, strict=True)):
            axis_scales = (scales or {}).get(axis)
            is_uniform = factor.is_path_or_cycle and axis_scales is None
            if is_uniform and choose_solvers(part, part.size) == ["fast transform"]:
                _, sigma, bases[axis] = fast_transform(part)[0]
            elif factor.size <= max_size and factor.A.nnz and part.norm_bound:
                sigma, bases[axis] = right_vectors(part, axis_scales)
            else:
                continue
            relative = sigma / sigma.max()
            roughness[axis] = relative if operator.ascending else 1 - relative
        return cls(angle, bases, roughness)

    def without(self, *axes: int) -> ProductBasis:
        """Leave `axes` in the vertex domain, which is the basis of the degree operator."""
        bases = {axis: basis for axis, basis in self.bases.items() if axis not in axes}
        return ProductBasis(self.angle, bases, {axis: self.roughness[axis] for axis in bases})

    def analyse(self, data: Array) -> Array:
        for axis, basis in self.bases.items():
            data = apply_along(basis.T, data, axis)
        return data

    def synthesise(self, coefficients: Array) -> Array:
        for axis, basis in self.bases.items():
            coefficients = apply_along(basis, coefficients, axis)
        return coefficients


def apply_along(matrix: Array | sparse.csr_array | RealBasis, data: Array, axis: int) -> Array:
    """Multiply by a matrix along one axis."""
    moved = data.swapaxes(0, axis)
    return (matrix @ moved.reshape(len(moved), -1)).reshape(-1, *moved.shape[1:]).swapaxes(0, axis)


def rank_bins(size: int, width: float) -> Array:
    """Assign modes to bins of `width` in log(rank). The first modes get a bin each."""
    return np.unique(np.round(np.log(np.arange(1, size + 1)) / width), return_inverse=True)[1]


def bin_sums(data: Array, bins: Array, axis: int) -> Array:
    indicator = sparse.csr_array((np.ones(len(bins)), (bins, np.arange(len(bins)))))
    return apply_along(indicator, data, axis)


def unfold(data: Array, axis: int) -> Array:
    """Return a matrix with one row for each slice along `axis`."""
    return data.swapaxes(0, axis).reshape(data.shape[axis], -1)


def on_axis(values: Array, axis: int, ndim: int) -> Array:
    """Shape a vector so that it broadcasts along `axis`."""
    return values.reshape([-1 if other == axis else 1 for other in range(ndim)])


def other_axes(axis: int, ndim: int) -> tuple[int, ...]:
    return tuple(other for other in range(ndim) if other != axis)
