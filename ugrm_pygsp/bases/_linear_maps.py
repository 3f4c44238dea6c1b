"""Square matrices that are applied without being formed. They are stored in pickles of bases."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import spsolve_triangular

from .._linalg.solvers import RealBasis
from .._utils.storage import stored
from .._utils.typing import Array


@stored
@dataclass(frozen=True)
class UnitaryDft:
    """The matrix ``exp(sign * 2 pi i t k / n) / sqrt(n)``. It is its own transpose."""

    shape: tuple[int, int]
    sign: int

    @property
    def T(self) -> UnitaryDft:
        return self

    def __matmul__(self, columns: Array) -> Array:
        return (fft.ifft if self.sign > 0 else fft.fft)(columns, axis=0, norm="ortho")


@stored
@dataclass(frozen=True, eq=False)
class PhaseShiftedBasis:
    """The matrix ``diag(phases) @ basis``, or its transpose."""

    phases: Array
    basis: RealBasis
    is_transposed: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.basis.shape

    @property
    def T(self) -> PhaseShiftedBasis:
        return replace(self, is_transposed=not self.is_transposed)

    def __matmul__(self, columns: Array) -> Array:
        phases = self.phases[:, np.newaxis]
        if self.is_transposed:
            return self.basis.T @ (phases * columns)
        return phases * (self.basis @ columns)


@stored
@dataclass(frozen=True, eq=False)
class TriangularInverse:
    """The inverse of M, where ``M[order][:, order]`` is the unit triangular matrix `triangle`."""

    triangle: sparse.sparray
    order: Array
    is_lower: bool

    @property
    def shape(self) -> tuple[int, int]:
        return self.triangle.shape

    @property
    def T(self) -> TriangularInverse:
        return TriangularInverse(self.triangle.T, self.order, not self.is_lower)

    def __matmul__(self, columns: Array) -> Array:
        solution = np.empty(columns.shape, np.result_type(columns, float))
        if columns.size:
            solution[self.order] = spsolve_triangular(
                self.triangle, columns[self.order], self.is_lower, unit_diagonal=True
            )
        return solution


@stored
@dataclass(frozen=True, eq=False)
class UnitaryPower:
    """The matrix ``Z diag(exp(i angles)) Z^H`` for a unitary Z, or its transpose."""

    Z: Array
    angles: Array
    is_real: bool
    is_transposed: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.Z.shape

    @property
    def T(self) -> UnitaryPower:
        return replace(self, is_transposed=not self.is_transposed)

    @property
    def inverse(self) -> UnitaryPower:
        return replace(self, angles=-self.angles)

    def __matmul__(self, columns: Array) -> Array:
        # Only the columns are conjugated, since a copy of Z would cost more than the products.
        phases = np.exp(1j * self.angles)[:, np.newaxis]
        if self.is_transposed:
            result = (self.Z @ (phases * (self.Z.T @ columns)).conj()).conj()
        else:
            result = self.Z @ (phases * (self.Z.T @ columns.conj()).conj())
        return result.real if self.is_real and not np.iscomplexobj(columns) else result
