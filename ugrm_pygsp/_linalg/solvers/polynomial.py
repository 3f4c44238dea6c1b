"""The smallest triplets without a factorisation, for graphs on which LU factors fill in.

Such graphs mix quickly, so that their small singular values are not very small. Lanczos then
finds them as the largest eigenvalues of a Chebyshev polynomial in P'P.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import islice

import numpy as np
from scipy import linalg

from ..._utils.typing import Array
from ..operator import Operator, chebyshev_terms, lanczos_steps, spectral_shifts
from .deflation import Search
from .lanczos import largest_eigenpairs, largest_singular_value
from .triplets import SolverError, Triplets, orthonormal, project_out

# Below this share of the norm, P v / sigma is too inexact to serve as u.
_SMALL = 1e-6
_HIGHEST_DEGREE = 200


class PolynomialSearch(Search):
    """Gives up with a `SolverError` after `budget` products with P'P."""

    def __init__(self, unit: Operator, null: Triplets, n_modes: int, budget: float) -> None:
        super().__init__(unit, null)
        self.budget = budget
        self.shifts = spectral_shifts(unit)
        # The polynomial stays within [-1, 1] from `cut` to `top`, and grows below `cut`.
        self.cut, self.top, self.degree = 0.0, 4.0, 1
        self._choose_polynomial(n_modes - len(null.sigma) + 3)

    def _choose_polynomial(self, count: int) -> None:
        """Set the cut above the `count` smallest eigenvalues: a Ritz value bounds its own."""
        largest = min(1.0, 1.01 * largest_singular_value(self.unit, 1e-3))
        self.top = 4 * (largest if self.unit.is_semidefinite else largest**2)
        steps = lanczos_steps(
            lambda x: project_out(self.found.V, self._shift("right", x)),
            project_out(self.found.V, self.rng.standard_normal((self.unit.size, 1))),
        )
        entries: list[tuple[float, float]] = []
        cut, previous = self.top, math.inf
        while self.top * (2 / _HIGHEST_DEGREE) ** 2 < cut < 0.7 * previous:
            more = islice(steps, max(len(entries), 4 * count))
            entries += [(step.diagonal[0], step.beside[0]) for step in more]
            diagonal, below = np.transpose(entries)
            ritz = linalg.eigvalsh_tridiagonal(diagonal, below[:-1])
            distinct = ritz[np.diff(ritz, prepend=0) > 1e-6 * ritz + 1e-14]
            previous, cut = cut, distinct[count] if count < len(distinct) else self.top
        self.cut = min(cut, self.top / 2)
        if cut < self.top / 2:  # else the wanted values may lie past the cut: stay monotonic
            self.degree = min(_HIGHEST_DEGREE, math.ceil(2 * math.sqrt(self.top / cut)))

    def _lanczos(self, count: int) -> Triplets:
        v = self._smallest("right", self.found.V, count)
        if self.unit.is_semidefinite:
            return self._pair_up(v, v)
        u = self.unit.matrix @ v
        is_small = np.linalg.norm(u, axis=0) < _SMALL
        if is_small.any():
            known = orthonormal(np.hstack([self.found.U, u[:, ~is_small]]))
            u[:, is_small] = self._smallest("left", known, int(is_small.sum()))
        # P has magnified the error along its large modes, which the polynomial damps again.
        for _ in range(2):
            u = self._polynomial("left", self.found.U, orthonormal(u))
        return self._pair_up(u, v)

    def _smallest(self, side: str, known: Array, count: int) -> Array:
        start = project_out(known, self.rng.standard_normal(self.unit.size))
        return largest_eigenpairs(partial(self._polynomial, side, known), start, count, 1e-12)[1]

    def _polynomial(self, side: str, known: Array, vectors: Array) -> Array:
        scale = 4 / (self.top - self.cut)

        def reversed_shift(x: Array) -> Array:
            """Maps `top` to 0 and `cut` to 4."""
            product = self._shift(side, x)
            product -= self.top * x
            product *= -scale
            return product

        columns = project_out(known, vectors.reshape(len(vectors), -1))
        term = next(islice(chebyshev_terms(reversed_shift, columns), self.degree, None))
        # Degree 1 must stay above the 0 that the known vectors get.
        return project_out(known, term + columns if self.degree == 1 else term)

    def _shift(self, side: str, columns: Array) -> Array:
        self._spend(columns.shape[1])
        return self.shifts[side](columns)

    def _spend(self, products: int) -> None:
        self.budget -= products
        if self.budget < 0:
            raise SolverError("Lanczos iteration converges too slowly")
