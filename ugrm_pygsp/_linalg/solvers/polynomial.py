"""The smallest triplets by polynomial-filtered Lanczos iteration, for graphs whose LU fills in.

Such graphs are good expanders, so their small singular values are not very small. Lanczos finds
them as the largest eigenvalues of a Chebyshev polynomial in P'P.
"""

import math
from functools import partial
from itertools import islice

import numpy as np
from scipy import linalg

from ..._utils.typing import Array
from ..operator import Operator, chebyshev_terms, lanczos_steps, spectral_shifts
from .deflation import DeflatedLanczos
from .lanczos import largest_eigenpairs, largest_singular_value
from .triplets import SolverError, Triplets, orthonormal, project_out

# Below this sigma / ||P||, u = P v / sigma is too inaccurate, and u is computed from P P'.
_SMALL_SIGMA = 1e-6
# The highest degree of the filter. It separates eigenvalues of P'P down to 1e-4 of the largest.
_MAX_DEGREE = 200


class FilteredLanczos(DeflatedLanczos):
    """Finds the smallest triplets. Raises `SolverError` after `budget` products with P'P."""

    def __init__(self, unit: Operator, null: Triplets, n_modes: int, budget: float) -> None:
        super().__init__(unit, null)
        self.budget = budget
        self.shifts = spectral_shifts(unit)
        # The polynomial stays within [-1, 1] from `cut` to `top`, and grows below `cut`.
        self.cut, self.top, self.degree = 0.0, 4.0, 1
        self._choose_polynomial(n_modes - len(null.sigma) + 3)

    def _choose_polynomial(self, count: int) -> None:
        """Set `top` above the spectrum, `cut` above its `count` smallest values, and the degree.

        By Cauchy interlacing, the k-th Ritz value is an upper bound on the k-th eigenvalue. The
        Lanczos run is doubled until that bound stops falling quickly.
        """
        largest = min(1.0, 1.01 * largest_singular_value(self.unit, 1e-3))
        self.top = 4 * (largest if self.unit.is_semidefinite else largest**2)
        steps = lanczos_steps(
            lambda x: project_out(self.converged.V, self._multiply_gram("right", x)),
            project_out(self.converged.V, self.rng.standard_normal((self.unit.size, 1))),
        )
        entries: list[tuple[float, float]] = []
        cut, previous = self.top, math.inf
        while self.top * (2 / _MAX_DEGREE) ** 2 < cut < 0.7 * previous:
            more = islice(steps, max(len(entries), 4 * count))
            entries += [(step.diagonal[0], step.off_diagonal[0]) for step in more]
            diagonal, off_diagonal = np.transpose(entries)
            ritz = linalg.eigvalsh_tridiagonal(diagonal, off_diagonal[:-1])
            distinct = ritz[np.diff(ritz, prepend=0) > 1e-6 * ritz + 1e-14]
            previous, cut = cut, distinct[count] if count < len(distinct) else self.top
        self.cut = min(cut, self.top / 2)
        if cut < self.top / 2:  # else the wanted values may lie past the cut: stay monotonic
            self.degree = min(_MAX_DEGREE, math.ceil(2 * math.sqrt(self.top / cut)))

    def _lanczos(self, count: int) -> Triplets:
        v = self._smallest("right", self.converged.V, count)
        if self.unit.is_semidefinite:
            return self._ritz_triplets(v, v)
        u = self.unit.matrix @ v
        is_small = np.linalg.norm(u, axis=0) < _SMALL_SIGMA
        if is_small.any():
            known = orthonormal(np.hstack([self.converged.U, u[:, ~is_small]]))
            u[:, is_small] = self._smallest("left", known, int(is_small.sum()))
        # P has magnified the error along its large modes, which the polynomial damps again.
        for _ in range(2):
            u = self._polynomial("left", self.converged.U, orthonormal(u))
        return self._ritz_triplets(u, v)

    def _smallest(self, side: str, known: Array, count: int) -> Array:
        """Return the `count` smallest singular vectors of one `side`, orthogonal to `known`."""
        start = project_out(known, self.rng.standard_normal(self.unit.size))
        return largest_eigenpairs(partial(self._polynomial, side, known), start, count, 1e-12)[1]

    def _polynomial(self, side: str, known: Array, vectors: Array) -> Array:
        """Apply the Chebyshev filter to `vectors`, in the orthogonal complement of `known`."""
        scale = 4 / (self.top - self.cut)

        def reversed_shift(x: Array) -> Array:
            """Apply the affine function of the Gram matrix that maps `top` to 0 and `cut` to 4."""
            product = self._multiply_gram(side, x)
            product -= self.top * x
            product *= -scale
            return product

        columns = project_out(known, vectors.reshape(len(vectors), -1))
        term = next(islice(chebyshev_terms(reversed_shift, columns), self.degree, None))
        # At degree 1, use T_1 + 1 >= 0, so that the deflated vectors' eigenvalue 0 is the smallest.
        return project_out(known, term + columns if self.degree == 1 else term)

    def _multiply_gram(self, side: str, columns: Array) -> Array:
        """Multiply by P'P or P P', and charge the products to the budget."""
        self.budget -= columns.shape[1]
        if self.budget < 0:
            raise SolverError("Lanczos iteration converges too slowly")
        return self.shifts[side](columns)
