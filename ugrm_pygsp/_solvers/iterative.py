"""A few triplets of a large sparse P, by Lanczos iteration.

Lanczos may miss copies of a repeated value, and cannot see past a singular value near zero. So
triplets are found in rounds: each round works in the complement of those already found, and the
search ends when a round brings nothing that belongs among the first `n_modes`.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .._operator import Operator
from .._support.memory import require_memory
from .._support.parallel import blas_threads
from .._support.typing import Array
from .factorisations import NUDGE, Inverse, Solve, factorise, plain_inverse, regularised_inverse
from .sweep import Sweep
from .triplets import RESIDUAL, TIE, SolverError, Triplets, orthonormal, pair_up, residuals

# A tie at the cut is followed for this many modes; a longer one is cut where the seed has it.
_LONGEST_TIE = 64
_MOST_RESTARTS = 1000
_BLOCK = 4
# Each step of a sweep pays Python's overhead, which smaller blocks do not make up for.
_SWEEP_BLOCK = 200
_LEAST_KRYLOV = 24


def solve_iterative(operator: Operator, n_modes: int) -> Triplets:
    """Return the first `n_modes` triplets and at least one more."""
    if n_modes > operator.size - 3:
        raise SolverError(f"it finds a few modes, not {n_modes} of {operator.size}; set n_modes")
    unit = operator.normalised()
    failure: Exception | None = None
    for attempt in (_by_inverse, _by_regularised_inverse) if unit.ascending else (_by_products,):
        try:
            # The work is bound by memory, and further threads only get in each other's way.
            with np.errstate(all="ignore"), blas_threads(1):
                U, sigma, V = attempt(unit, n_modes)
            return Triplets(U, sigma * operator.norm_bound, V)
        except (RuntimeError, ValueError) as error:  # from SuperLU, ARPACK, LAPACK or us
            failure = error
    raise SolverError(str(failure)) from failure


def _by_products(unit: Operator, n_modes: int) -> Triplets:
    return _Search(unit, None).run(n_modes)


def _by_inverse(unit: Operator, n_modes: int) -> Triplets:
    sweep = Sweep.along_longest_path(unit)
    if sweep and -unit.beta > unit.alpha and n_modes < sweep.block_size:
        rng = np.random.default_rng(0)
        U, V = (orthonormal(sweep.growing_solutions(n_modes + 1, side, rng)) for side in "TN")
        if residuals(unit, null := Triplets(U, np.zeros(n_modes + 1), V)).max() <= TIE:
            return null
    solve: Solve
    if sweep and sweep.block_size >= _SWEEP_BLOCK:
        solve = sweep.solve
    else:
        _require_room_for_factors(unit, 4)
        solve = factorise(unit.matrix, NUDGE)
    return _Search(unit, plain_inverse(solve)).run(n_modes)


def _by_regularised_inverse(unit: Operator, n_modes: int) -> Triplets:
    _require_room_for_factors(unit, 30)
    return _Search(unit, regularised_inverse(unit.matrix)).run(n_modes)


def _require_room_for_factors(unit: Operator, fill: int) -> None:
    """Sparse factors of a product, as of a 3-D mesh, hold about ``fill * N**(4/3)`` entries."""
    if unit.is_product:
        require_memory(
            16 * fill * unit.size ** (4 / 3),
            f"Factorising P on {unit.size:,} vertices",
            'Use method="separable", or filter_signal(solver="chebyshev").',
        )


def largest_singular_value(operator: Operator) -> float:
    """Return the norm of P, from products with its factors alone."""
    size = operator.size
    if size <= _LEAST_KRYLOV:
        return float(np.linalg.norm(operator.toarray(), 2))
    P = operator.normalised().action
    gram = LinearOperator((size, size), lambda v: P.T @ (P @ v.reshape(-1, 1)), dtype=float)
    start = np.random.default_rng(0).standard_normal(size)
    (largest,) = eigsh(gram, 1, which="LA", v0=start, tol=1e-5, return_eigenvectors=False)
    return float(np.sqrt(largest) * operator.norm_bound)


class _Search:
    """Works on P itself for its largest triplets, or on `inverse` for its smallest."""

    def __init__(self, unit: Operator, inverse: Inverse | None) -> None:
        self.unit, self.inverse = unit, inverse
        self.adjoint = unit.matrix.T.tocsr()
        self.rng = np.random.default_rng(0)
        self.found = Triplets(np.empty((unit.size, 0)), np.empty(0), np.empty((unit.size, 0)))

    def run(self, n_modes: int) -> Triplets:
        while self.inverse and self._keep(self._block_iteration(), TIE / 10):
            if len(self.found.sigma) > n_modes + _LONGEST_TIE:
                if self.found.sigma[n_modes] <= TIE:  # nothing can come before a null vector
                    return self.found
                break
        count, direction = max(1, n_modes - len(self.found.sigma)), 1 if self.inverse else -1
        while (room := self.unit.size - len(self.found.sigma) - 1) > 0:
            n_before = len(self.found.sigma)
            new = self._lanczos(min(count, room))
            if not self._keep(new, RESIDUAL / 10):
                raise SolverError("Lanczos iteration did not reach the required residual")
            if n_before < n_modes:
                count = max(1, n_modes - len(self.found.sigma))
                continue
            beyond_cut = direction * (new.sigma[0] - self.found.sigma[n_modes - 1])
            if beyond_cut > TIE or (beyond_cut >= -TIE and n_before > n_modes + _LONGEST_TIE):
                return self.found
            count = min(4 * count, _LONGEST_TIE // 2)
        raise SolverError("a tie runs through all the remaining modes")

    def _keep(self, new: Triplets, tolerance: float) -> bool:
        """Add the leading triplets that have converged; tell whether there were any."""
        converged = np.logical_and.accumulate(residuals(self.unit, new) <= tolerance)
        if converged.any():
            self.found = self.found.join(new.take(converged)).sorted(self.unit.ascending)
        return bool(converged.any())

    def _deflate(self, u: Array, v: Array) -> tuple[Array, Array]:
        return _project_out(self.found.U, u), _project_out(self.found.V, v)

    def _half_step(self, u: Array, v: Array) -> tuple[Array, Array]:
        if self.inverse is None:
            return self._deflate(self.unit.matrix @ v, self.adjoint @ u)
        return self._deflate(*self.inverse(u, v))

    def _gram_step(self, u: Array, v: Array) -> tuple[Array, Array]:
        u, v = self._half_step(*self._half_step(*self._deflate(u, v)))
        if not (np.isfinite(u).all() and np.isfinite(v).all()):
            raise SolverError("the inverse of P overflows")
        return u, v

    def _pair_up(self, u: Array, v: Array) -> Triplets:
        for _ in range(2):  # once leaves traces of what was projected out
            u, v = map(orthonormal, self._deflate(u, v))
        return pair_up(self.unit, u, v)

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

    def _lanczos(self, count: int) -> Triplets:
        size = self.unit.size
        zero = np.zeros(size)
        gram = LinearOperator((size, size), lambda v: self._gram_step(zero, v)[1], dtype=float)
        _, v = eigsh(
            gram,
            count,
            which="LA",
            v0=_project_out(self.found.V, self.rng.standard_normal(size)),
            ncv=min(size, max(2 * count + 1, _LEAST_KRYLOV)),
            tol=RESIDUAL / 20,
            maxiter=_MOST_RESTARTS,
        )
        v = _project_out(self.found.V, v[:, ::-1])
        return self._pair_up(self._half_step(np.zeros_like(v), v)[0], v)


def _project_out(basis: Array, vectors: Array) -> Array:
    return vectors - basis @ (basis.T @ vectors) if basis.size and vectors.any() else vectors
