"""Kernels that make neighbours alike: powers of the inverse of the symmetrised Laplacian."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..._linalg.operator import divide_by_roots, laplacian
from ..._linalg.solvers import factorise
from ..._utils.typing import Array
from ...filters._internal import PolynomialFilter, fit_polynomials
from ._covariances import Linear, squared

# A graph without geometry mixes in a few hops, so a short polynomial resolves its slowest modes.
_ORDER, _LEAST_SHIFT = 4, 0.03
# No vertex counts as more loosely tied than this share of the median degree.
_LEAST_DEGREE = 0.01


class Resolvent:
    """The inverse of ``L + shift * D``, for symmetric weights."""

    def __init__(self, both: sparse.csr_array, shift: float, *, is_factorised: bool) -> None:
        degrees = both.sum(axis=1)
        typical = np.median(degrees[degrees > 0])
        self.both, self.size = both, len(degrees)
        self.degrees = np.where(degrees > 0, degrees.clip(min=_LEAST_DEGREE * typical), typical)
        self.roots = np.sqrt(self.degrees)[:, np.newaxis]
        # A vertex without edges has no neighbours to be near, and so the variance of a typical one.
        self.leaks = self.degrees * np.where(degrees > 0, shift, 1)
        self.shift = shift
        self.matrix = laplacian(both) + sparse.diags_array(self.leaks)
        self.solve = factorise(self.matrix) if is_factorised else None

    def kernel(self, power: int, *, is_normalised: bool = False) -> Linear:
        """Power 1 is Tikhonov's prior; power 2 also carries slopes on, as a thin plate does."""
        scales = np.ones_like(self.roots) if is_normalised else 1 / self.roots
        if (solve := self.solve) is None:
            return squared(self.size, self._polynomial(power / 2), scales)
        if power == 2:
            return squared(self.size, lambda x: self.roots * solve(self.roots * x, "N"), scales)
        scales = scales * self.roots
        return Linear(
            self.size,
            lambda x: scales * solve(scales * x, "N"),
            lambda z: scales * solve(self._root() @ z, "N"),
            sparse.triu(self.both).nnz + self.size,
        )

    def _root(self) -> sparse.csr_array:
        """R with ``R @ R.T == matrix``: a column for each edge, and one for each vertex's leak."""
        edges = sparse.triu(self.both).tocoo()
        ends = sparse.eye_array(self.size, format="csc")
        incidence = (ends[:, edges.row] - ends[:, edges.col]) * np.sqrt(edges.data)
        return sparse.csr_array(sparse.hstack([incidence, ends * np.sqrt(self.leaks)]))

    def _polynomial(self, power: float) -> Callable[[Array], Array]:
        """Nearly ``(normalised Laplacian + shift) ** -power``, in single precision."""
        unshifted = self.matrix - sparse.diags_array(self.shift * self.degrees)
        doubled = divide_by_roots(2 * unshifted, self.degrees, self.degrees).astype(np.float32)
        shift = max(self.shift, _LEAST_SHIFT)
        fit = fit_polynomials(lambda s: (2 * s[np.newaxis] + shift) ** -power, 0, _ORDER)
        bank = PolynomialFilter([doubled.__matmul__], fit.coefficients.astype(np.float32))
        return lambda x: bank.analyse(x.astype(np.float32))
