"""Lanczos iteration with explicit deflation, for the first triplets of a P of norm at most 1.

Lanczos may miss copies of a repeated singular value, and on the inverse of P a value near zero
swamps all others. So each round works in the orthogonal complement of the converged triplets, and
the search ends when a round finds nothing that belongs among the first `n_modes`.
"""

import numpy as np
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence

from ..._utils.typing import Array
from ..operator import Operator
from .lanczos import largest_eigenpairs
from .shift_invert import Inverse
from .triplets import (
    MAX_EXTRA_MODES,
    RESIDUAL_TOL,
    TIE,
    SolverError,
    Triplets,
    orthonormal,
    project_out,
    rayleigh_ritz,
    residuals,
)


class DeflatedLanczos:
    """Finds the largest triplets, by Lanczos iteration on P'P. Subclasses find the smallest.

    `unit` is P scaled to a norm of at most 1. `known` holds triplets that are deflated from the
    start.
    """

    def __init__(self, unit: Operator, known: Triplets | None = None) -> None:
        self.unit = unit
        self.rng = np.random.default_rng(0)
        self.converged = Triplets.empty(unit.size) if known is None else known

    def run(self, n_modes: int) -> Triplets:
        """Return the first `n_modes` triplets and at least one more."""
        direction = 1 if self.unit.ascending else -1
        count = max(1, n_modes - len(self.converged.sigma))
        while (n_remaining := self.unit.size - len(self.converged.sigma) - 1) > 0:
            n_before = len(self.converged.sigma)
            first_new = self._run_round(min(count, n_remaining))
            if n_before < n_modes:
                count = max(1, n_modes - len(self.converged.sigma))
                continue
            beyond_cut = direction * (first_new - self.converged.sigma[n_modes - 1])
            if beyond_cut > TIE or (beyond_cut >= -TIE and n_before > n_modes + MAX_EXTRA_MODES):
                return self.converged
            count = min(4 * count, MAX_EXTRA_MODES // 2)
        raise SolverError("a tie runs through all the remaining modes")

    def _run_round(self, count: int) -> float:
        """Add up to `count` triplets, and return the first new singular value."""
        while True:
            try:
                new = self._lanczos(count)
                if self._lock_converged(new, RESIDUAL_TOL / 10):
                    return float(new.sigma[0])
            except ArpackError as error:
                if isinstance(error, ArpackNoConvergence):
                    raise
            if count == 1:
                raise SolverError("Lanczos iteration did not reach the required residual")
            # ARPACK breaks down when asked for more vectors than there are distinct values.
            count //= 2

    def _lock_converged(self, new: Triplets, tolerance: float) -> bool:
        """Lock the leading triplets whose residual is within `tolerance`; return whether any is."""
        is_converged = np.logical_and.accumulate(residuals(self.unit, new) <= tolerance)
        if is_converged.any():
            self.converged = self.converged.join(new.take(is_converged)).sorted(self.unit.ascending)
        return bool(is_converged.any())

    def _lanczos(self, count: int) -> Triplets:
        """Return `count` Ritz triplets in the complement of the converged ones."""
        start = project_out(self.converged.V, self.rng.standard_normal(self.unit.size))
        zero, tol = np.zeros(self.unit.size), RESIDUAL_TOL / 20
        _, v = largest_eigenpairs(lambda v: self._apply_gram(zero, v)[1], start, count, tol)
        v = project_out(self.converged.V, v)
        return self._ritz_triplets(self._deflate(*self._apply_augmented(np.zeros_like(v), v))[0], v)

    def _apply_augmented(self, u: Array, v: Array) -> tuple[Array, Array]:
        """Return (P v, P'u), the product with [[0, P], [P', 0]]. A zero block is skipped."""
        return self.unit.matrix @ v if v.any() else v, self.unit.matrix.T @ u if u.any() else u

    def _apply_gram(self, u: Array, v: Array) -> tuple[Array, Array]:
        """Apply `_apply_augmented` twice, with deflation. For P itself, that is (P P'u, P'P v)."""
        u, v = self._deflate(u, v)
        for _ in range(2):
            u, v = self._deflate(*self._apply_augmented(u, v))
        if not (np.isfinite(u).all() and np.isfinite(v).all()):
            raise SolverError("the inverse of P overflows")
        return u, v

    def _deflate(self, u: Array, v: Array) -> tuple[Array, Array]:
        return project_out(self.converged.U, u), project_out(self.converged.V, v)

    def _ritz_triplets(self, u: Array, v: Array) -> Triplets:
        """Deflate and orthonormalise both bases, and return the Ritz triplets on them."""
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality; two are enough
            u, v = map(orthonormal, self._deflate(u, v))
        return rayleigh_ritz(self.unit, u, v)


class ShiftInvertLanczos(DeflatedLanczos):
    """Finds the smallest triplets of P as the largest of its inverse."""

    def __init__(self, unit: Operator, inverse: Inverse, known: Triplets | None = None) -> None:
        super().__init__(unit, known)
        self.inverse = inverse

    def _apply_augmented(self, u: Array, v: Array) -> tuple[Array, Array]:
        return self.inverse(u, v)

    def run(self, n_modes: int) -> Triplets:
        """First deflate the singular values near zero, whose inverses would swamp the others."""
        while self._lock_converged(self._block_iteration(), TIE / 10):
            if len(self.converged.sigma) > n_modes + MAX_EXTRA_MODES:
                if self.converged.sigma[n_modes] <= TIE:  # all null, so none can be smaller
                    return self.converged
                break
        return super().run(n_modes)

    def _block_iteration(self) -> Triplets:
        """Return the Ritz triplets after two steps of inverse subspace iteration.

        That converges only for values far below the rest. The block has at least four vectors, and
        doubles the number of converged ones.
        """
        n_found = len(self.converged.sigma)
        width = min(max(4, n_found), self.unit.size - n_found - 2)
        if width < 1:
            raise SolverError("too few modes are left to iterate on")
        u = v = self.rng.standard_normal((self.unit.size, width))
        for _ in range(2):
            u, v = map(orthonormal, self._apply_gram(u, v))
        return self._ritz_triplets(u, v)
