"""The linear ODE that `propagate` solves: dx/dt = -(L + diag(decay)) x + inflow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._linalg.operator import KroneckerSum, PlusDiagonal, kronecker_sum
from .._utils.parallel import MIN_PARALLEL_SIZE
from .._utils.typing import Array

#: The relative error that a method aims for: a fifth of the 1e-6 that `propagate` documents.
TOLERANCE = 2e-7
#: Is called with the fraction of the work that is done.
OnProgress = Callable[[float], object]


@dataclass(frozen=True, eq=False)
class LaplacianODE:
    """The coefficients of the ODE. L is the Kronecker sum of the factors' Laplacians D - A."""

    #: Each factor's A, with a zero diagonal. ``A[i, j]`` is the rate of the edge j -> i.
    factors: list[sparse.sparray]
    #: If true, the columns of L sum to 0 (advection). Otherwise its rows do (consensus).
    conserves_mass: bool
    #: These two have an entry for each vertex.
    decay: Array
    inflow: Array

    @property
    def size(self) -> int:
        return len(self.decay)

    @cached_property
    def n_entries(self) -> float:
        """The multiplications in one product with L, applied factor by factor."""
        return self.size * sum(1 + A.nnz / A.shape[0] for A in self.factors)

    @cached_property
    def degrees(self) -> list[Array]:
        """Each factor's D: the out-degrees for advection, and the in-degrees for consensus."""
        return [(A.T if self.conserves_mass else A) @ np.ones(A.shape[0]) for A in self.factors]

    @cached_property
    def max_rate(self) -> float:
        """The uniformisation rate: a positive upper bound on the diagonal of L + diag(decay)."""
        return float(sum(degrees.max() for degrees in self.degrees) + self.decay.max()) or 1.0

    @cached_property
    def rates(self) -> sparse.csr_array:
        """The transition rates R of the underlying Markov chain: R[i, j] from state i to j.

        ``diag(R.sum(axis=1)) - R`` is L for consensus, and its transpose for advection.
        """
        A = kronecker_sum(self.factors) if self.factors[1:] else self.factors[0]
        return sparse.csr_array(A.T if self.conserves_mass else A)

    @property
    def trans(self) -> str:
        """The LAPACK-style flag that makes a solve with the Laplacian of `rates` one with L."""
        return "T" if self.conserves_mass else "N"

    @cached_property
    def step(self) -> Callable[[Array], Array]:
        """A function that multiplies by the non-negative ``I - (L + diag(decay)) / max_rate``."""
        if len(self.factors) == 1:
            staying = (self.max_rate - (self.degrees[0] + self.decay)) / self.max_rate
            return _fastest_multiplier(self.factors[0], 1 / self.max_rate, staying)
        stays = [(degrees.max() - degrees) / self.max_rate for degrees in self.degrees]
        kept = 1 - (sum(degrees.max() for degrees in self.degrees) + self.decay) / self.max_rate
        pairs = zip(self.factors, stays, strict=True)
        moved = KroneckerSum([A / self.max_rate + sparse.diags_array(stay) for A, stay in pairs])
        return (lambda x: moved @ x + kept[:, np.newaxis] * x) if kept.any() else moved.__matmul__


def _fastest_multiplier(A: Any, weight: float, diagonal: Array) -> Callable[[Array], Array]:
    """Return a function that multiplies by ``weight * A + diag(diagonal)``, in the best format."""
    size = A.shape[0]
    if A.nnz <= 2 * size:
        edges = A.tocoo(copy=False)
        offsets = edges.col - edges.row
        lowest, highest = offsets.min(initial=0), offsets.max(initial=0)
        if highest - lowest <= 2:  # at most three diagonals, as on a path
            bands = np.zeros((highest - lowest + 1, size))
            bands[offsets - lowest, edges.col], bands[-lowest] = weight * edges.data, diagonal
            return sparse.dia_array((bands, np.arange(lowest, highest + 1)), A.shape).__matmul__
    if size >= MIN_PARALLEL_SIZE:
        return PlusDiagonal(weight, A, diagonal).__matmul__
    if A.nnz > 8 * size:  # empirical: forming the sum would take longer than it saves
        return lambda x: weight * (A @ x) + diagonal[:, np.newaxis] * x
    return KroneckerSum([weight * A + sparse.diags_array(diagonal)]).__matmul__
