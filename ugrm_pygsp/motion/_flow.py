"""The equation that `propagate` solves: dx/dt = -(L + diag(decay)) x + inflow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._linalg.operator import KroneckerSum, PlusDiagonal, kronecker_sum
from .._utils.threads import LEAST_SHARED
from .._utils.typing import Array

#: The error allowed, as a share of the result.
TOLERANCE = 2e-7
_FEW_LINKS = 8
#: Takes the share of the work that is done.
Report = Callable[[float], object]


@dataclass(frozen=True, eq=False)
class Flow:
    """L is the Kronecker sum of the factors' Laplacians."""

    #: ``A[i, j]`` is the rate from j to i.
    factors: list[sparse.sparray]
    #: If so, the columns of L sum to 0. Otherwise its rows do.
    keeps_mass: bool
    #: These have an entry for each vertex.
    decay: Array
    inflow: Array

    @property
    def size(self) -> int:
        return len(self.decay)

    @cached_property
    def n_entries(self) -> float:
        return self.size * sum(1 + A.nnz / A.shape[0] for A in self.factors)

    @cached_property
    def degrees(self) -> list[Array]:
        """Of each factor."""
        return [(A.T if self.keeps_mass else A) @ np.ones(A.shape[0]) for A in self.factors]

    @cached_property
    def rate(self) -> float:
        """No vertex changes faster. It is never 0."""
        return float(sum(degrees.max() for degrees in self.degrees) + self.decay.max()) or 1.0

    @cached_property
    def walk(self) -> sparse.csr_array:
        """The rates whose rows sum to the degrees. With `trans`, their Laplacian is L."""
        A = kronecker_sum(self.factors) if self.factors[1:] else self.factors[0]
        return sparse.csr_array(A.T if self.keeps_mass else A)

    @property
    def trans(self) -> str:
        return "T" if self.keeps_mass else "N"

    @cached_property
    def jump(self) -> Callable[[Array], Array]:
        """Multiplies columns by ``I - (L + diag(decay)) / rate``, which has no negative entry."""
        if len(self.factors) == 1:
            staying = (self.rate - (self.degrees[0] + self.decay)) / self.rate
            return _quickest(self.factors[0], 1 / self.rate, staying)
        stays = [(degrees.max() - degrees) / self.rate for degrees in self.degrees]
        kept = 1 - (sum(degrees.max() for degrees in self.degrees) + self.decay) / self.rate
        pairs = zip(self.factors, stays, strict=True)
        moved = KroneckerSum([A / self.rate + sparse.diags_array(stay) for A, stay in pairs])
        return (lambda x: moved @ x + kept[:, np.newaxis] * x) if kept.any() else moved.__matmul__


def _quickest(A: Any, weight: float, diagonal: Array) -> Callable[[Array], Array]:
    """Multiplies by ``weight * A + diag(diagonal)``."""
    size = A.shape[0]
    if A.nnz <= 2 * size:
        edges = A.tocoo(copy=False)
        offsets = edges.col - edges.row
        lowest, highest = offsets.min(initial=0), offsets.max(initial=0)
        if highest - lowest <= 2:  # a chain
            bands = np.zeros((highest - lowest + 1, size))
            bands[offsets - lowest, edges.col], bands[-lowest] = weight * edges.data, diagonal
            return sparse.dia_array((bands, np.arange(lowest, highest + 1)), A.shape).__matmul__
    if size >= LEAST_SHARED:
        return PlusDiagonal(weight, A, diagonal).__matmul__
    if A.nnz > _FEW_LINKS * size:  # the sum would take longer to form than it saves
        return lambda x: weight * (A @ x) + diagonal[:, np.newaxis] * x
    return KroneckerSum([weight * A + sparse.diags_array(diagonal)]).__matmul__
