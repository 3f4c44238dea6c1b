"""Collect the first triplets of a P of norm at most 1, in rounds of Lanczos iteration.

Lanczos may miss copies of a repeated value, and cannot see past a singular value near zero. So
each round works in the complement of the triplets already found, and the search ends when a round
brings nothing that belongs among the first `n_modes`.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence

from ..._utils.typing import Array
from ..operator import Operator
from .lanczos import largest_eigenpairs
from .shift_invert import Inverse
from .triplets import (
    LONGEST_TIE,
    RESIDUAL,
    TIE,
    SolverError,
    Triplets,
    orthonormal,
    pair_up,
    project_out,
    residuals,
)

_BLOCK = 4


class Search:
    """Finds the largest triplets, by products with P. Subclasses find the smallest."""

    def __init__(self, unit: Operator, known: Triplets | None = None) -> None:
        self.unit = unit
        self.rng = np.random.default_rng(0)
        self.found = Triplets.empty(unit.size) if known is None else known

    def run(self, n_modes: int) -> Triplets:
        """Return the first `n_modes` triplets and at least one more."""
        if self._prepare(n_modes):
            return self.found
        direction = 1 if self.unit.ascending else -1
        count = max(1, n_modes - len(self.found.sigma))
        while (room := self.unit.size - len(self.found.sigma) - 1) > 0:
            n_before = len(self.found.sigma)
            first_new = self._run_round(min(count, room))
            if n_before < n_modes:
                count = max(1, n_modes - len(self.found.sigma))
                continue
            beyond_cut = direction * (first_new - self.found.sigma[n_modes - 1])
            if beyond_cut > TIE or (beyond_cut >= -TIE and n_before > n_modes + LONGEST_TIE):
                return self.found
            count = min(4 * count, LONGEST_TIE // 2)
        raise SolverError("a tie runs through all the remaining modes")

    def _prepare(self, n_modes: int) -> bool:
        """Do what must precede Lanczos; tell whether that has found all that is wanted."""
        return False

    def _run_round(self, count: int) -> float:
        """Add up to `count` triplets, and return the first new singular value."""
        while True:
            try:
                new = self._lanczos(count)
                if self._keep(new, RESIDUAL / 10):
                    return float(new.sigma[0])
            except ArpackError as error:
                if isinstance(error, ArpackNoConvergence):
                    raise
            if count == 1:
                raise SolverError("Lanczos iteration did not reach the required residual")
            # ARPACK breaks down when asked for more vectors than there are distinct values.
            count //= 2

    def _keep(self, new: Triplets, tolerance: float) -> bool:
        """Add the leading triplets that have converged; tell whether there were any."""
        converged = np.logical_and.accumulate(residuals(self.unit, new) <= tolerance)
        if converged.any():
            self.found = self.found.join(new.take(converged)).sorted(self.unit.ascending)
        return bool(converged.any())

    def _lanczos(self, count: int) -> Triplets:
        zero = np.zeros(self.unit.size)
        start = project_out(self.found.V, self.rng.standard_normal(self.unit.size))
        _, v = largest_eigenpairs(
            lambda v: self._gram_step(zero, v)[1], start, count, RESIDUAL / 20
        )
        v = project_out(self.found.V, v)
        return self._pair_up(self._deflate(*self._half_step(np.zeros_like(v), v))[0], v)

    def _half_step(self, u: Array, v: Array) -> tuple[Array, Array]:
        return self.unit.matrix @ v if v.any() else v, self.unit.matrix.T @ u if u.any() else u

    def _gram_step(self, u: Array, v: Array) -> tuple[Array, Array]:
        u, v = self._deflate(u, v)
        for _ in range(2):
            u, v = self._deflate(*self._half_step(u, v))
        if not (np.isfinite(u).all() and np.isfinite(v).all()):
            raise SolverError("the inverse of P overflows")
        return u, v

    def _deflate(self, u: Array, v: Array) -> tuple[Array, Array]:
        return project_out(self.found.U, u), project_out(self.found.V, v)

    def _pair_up(self, u: Array, v: Array) -> Triplets:
        for _ in range(2):  # once leaves traces of what was projected out
            u, v = map(orthonormal, self._deflate(u, v))
        return pair_up(self.unit, u, v)


class InverseSearch(Search):
    """Finds the smallest triplets of P as the largest of its inverse."""

    def __init__(self, unit: Operator, inverse: Inverse, known: Triplets | None = None) -> None:
        super().__init__(unit, known)
        self.inverse = inverse

    def _half_step(self, u: Array, v: Array) -> tuple[Array, Array]:
        return self.inverse(u, v)

    def _prepare(self, n_modes: int) -> bool:
        """Find the values so far below the rest that they would blind Lanczos."""
        while self._keep(self._block_iteration(), TIE / 10):
            if len(self.found.sigma) > n_modes + LONGEST_TIE:
                return bool(self.found.sigma[n_modes] <= TIE)  # nothing precedes a null vector
        return False

    def _block_iteration(self) -> Triplets:
        """Two steps of inverse iteration: enough for values far below all the rest."""
        n_found = len(self.found.sigma)
        width = min(max(_BLOCK, n_found), self.unit.size - n_found - 2)
        if width < 1:
            raise SolverError("too few modes are left to iterate on")
        u = v = self.rng.standard_normal((self.unit.size, width))
        for _ in range(2):
            u, v = map(orthonormal, self._gram_step(u, v))
        return self._pair_up(u, v)
