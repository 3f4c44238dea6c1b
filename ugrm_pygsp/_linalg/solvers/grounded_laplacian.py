"""Linear systems with a grounded directed Laplacian, solved iteratively or by elimination."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from .elimination import CONSTANT_TOL, constant_error, direct_solver, warn_if_inaccurate
from .lu_cost import prefers_lu
from .shift_invert import Solve, krylov_solver
from .triplets import SolverError, Triplets


class GroundedLaplacian:
    """The nonsingular M-matrix ``L = diag(A.sum(axis=1) + ground) - A``.

    Every vertex must be reachable from one with ``ground > 0``. BiCGSTAB is used if it is expected
    to be faster for `n_solves` solves, and is replaced by elimination once it fails an accuracy
    check.
    """

    def __init__(self, A: sparse.csr_array, ground: Array, n_solves: int) -> None:
        self.A, self.ground = A, ground
        self.iterates = bool(A.nnz) and not prefers_lu(A, n_solves)

    def solve(self, rhs: Array, trans: str) -> Array:
        """Solve L x = rhs if `trans` is "N", or L'x = rhs if it is "T"."""
        if self.iterates:
            try:
                return self._by_iteration(rhs, trans)
            except SolverError:
                self.iterates = False
        return self._by_elimination(rhs, trans)

    def eliminates_accurately(self) -> bool:
        """Return whether elimination is accurate to rounding, with no sign of cancellation."""
        return constant_error(self._elimination, self.ground) < 1e-11

    @cached_property
    def _elimination(self) -> Solve:
        return direct_solver(self.A, self.ground)

    @cached_property
    def _by_elimination(self) -> Solve:
        return warn_if_inaccurate(self._elimination, self.ground)

    @cached_property
    def _by_iteration(self) -> Solve:
        """BiCGSTAB on L with its rows scaled to a unit diagonal, which evens out the degrees."""
        diagonal = (self.A.sum(axis=1) + self.ground)[:, np.newaxis]
        matrix = sparse.csr_array(sparse.eye_array(len(diagonal)) - self.A / diagonal)
        scaled = krylov_solver(matrix, Triplets.empty(len(diagonal)))

        def check(error: Array | float) -> None:
            if not np.abs(error).max() < CONSTANT_TOL:
                raise SolverError("Iteration was not accurate enough")

        def solve(rhs: Array, trans: str) -> Array:
            if trans == "N":
                return scaled(rhs / diagonal, "N")
            solution = scaled(rhs, "T") / diagonal
            # Since L 1 = ground, the solution of L'x = b satisfies ground . x = sum(b).
            imbalance = self.ground @ solution - rhs.sum(axis=0)
            check(imbalance / np.abs(rhs).sum(axis=0).clip(min=1e-300))
            return solution

        check(constant_error(solve, self.ground))
        return solve
