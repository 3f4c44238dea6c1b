"""Systems of a directed Laplacian with leaks: by iteration where it is quicker and accurate."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from .elimination import DRIFT, checked, drift_of, eliminating_solver
from .lu_cost import prefers_factors
from .shift_invert import Solve, krylov_solver
from .triplets import SolverError, Triplets

_EXACT = 1e-11


class LeakyLaplacian:
    """``diag(A.sum(axis=1) + leaks) - A``, where a path leads from any vertex to a leak."""

    def __init__(self, A: sparse.csr_array, leaks: Array, n_solves: int) -> None:
        self.A, self.leaks = A, leaks
        self.iterates = bool(A.nnz) and not prefers_factors(A, n_solves)

    def solve(self, targets: Array, trans: str) -> Array:
        if self.iterates:
            try:
                return self._by_iteration(targets, trans)
            except SolverError:
                self.iterates = False
        return self._by_elimination(targets, trans)

    def eliminates_accurately(self) -> bool:
        return drift_of(self._elimination, self.leaks) < _EXACT

    @cached_property
    def _elimination(self) -> Solve:
        return eliminating_solver(self.A, self.leaks)

    @cached_property
    def _by_elimination(self) -> Solve:
        return checked(self._elimination, self.leaks)

    @cached_property
    def _by_iteration(self) -> Solve:
        """With rows of one size, hubs and uneven rates do not slow it down."""
        sums = (self.A.sum(axis=1) + self.leaks)[:, np.newaxis]
        matrix = sparse.csr_array(sparse.eye_array(len(sums)) - self.A / sums)

        scaled = krylov_solver(matrix, Triplets.empty(len(sums)))

        def check(drift: Array | float) -> None:
            if not np.abs(drift).max() < DRIFT:
                raise SolverError("Iteration was not accurate enough")

        def solve(targets: Array, trans: str) -> Array:
            if trans == "N":
                return scaled(targets / sums, "N")
            solution = scaled(targets, "T") / sums
            # All that enters must leak out again.
            lost = self.leaks @ solution - targets.sum(axis=0)
            check(lost / np.abs(targets).sum(axis=0).clip(min=1e-300))
            return solution

        check(drift_of(solve, self.leaks))
        return solve
