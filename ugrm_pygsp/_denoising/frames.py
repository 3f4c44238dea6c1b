"""Orthonormal bases of the data array, one factor at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace

from scipy import sparse

from .._operator import Operator, Topology, parameters_at
from .._solvers import right_vectors
from .._support.typing import Array

LAPLACIAN_ANGLE = -45.0
#: A factor with more vertices is not decomposed, but filtered by polynomials.
LARGEST_FACTOR = 4000


@dataclass(frozen=True, eq=False)
class Frame:
    """For some axes, a basis and each mode's roughness in [0, 1]; the rest stay as they are."""

    angle: float
    bases: dict[int, Array]
    roughness: dict[int, Array]

    @classmethod
    def at(cls, topology: Topology, angle: float) -> Frame:
        """The right singular vectors of each factor that has edges and is not too large."""
        operator = Operator.of(topology, *parameters_at(angle))
        bases, roughness = {}, {}
        for axis, part in enumerate(operator.parts):
            if part.size <= LARGEST_FACTOR and part.topology.assembled.links.nnz:
                sigma, bases[axis] = right_vectors(part)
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


def along(matrix: Array | sparse.csr_array, data: Array, axis: int) -> Array:
    """Multiply by a dense or sparse matrix along one axis."""
    moved = data.swapaxes(0, axis)
    return (matrix @ moved.reshape(len(moved), -1)).reshape(-1, *moved.shape[1:]).swapaxes(0, axis)


def unfold(data: Array, axis: int) -> Array:
    """Return a matrix with one row for each slice along `axis`."""
    return data.swapaxes(0, axis).reshape(data.shape[axis], -1)


def on_axis(values: Array, axis: int, ndim: int) -> Array:
    """Shape a vector so that it broadcasts along `axis`."""
    return values.reshape([-1 if other == axis else 1 for other in range(ndim)])


def other_axes(axis: int, ndim: int) -> tuple[int, ...]:
    return tuple(other for other in range(ndim) if other != axis)
