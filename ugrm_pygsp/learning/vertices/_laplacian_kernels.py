"""Regularised Laplacian kernels (Smola and Kondor, COLT 2003), under which signals are smooth."""

import numpy as np
from scipy import sparse

from ..._linalg.operator import laplacian, normalise_by_degrees
from ..._linalg.solvers import factorise
from ...filters._internal import PolynomialFilter, fit_polynomials
from ._kernels import ArrayFunction, OperatorKernel


class RegularisedLaplacian:
    """The matrix M = L + shift * D of symmetric, positive weights W, and its inverse powers."""

    def __init__(self, W: sparse.csr_array, shift: float, *, uses_lu: bool) -> None:
        degrees = W.sum(axis=1)
        median = np.median(degrees[degrees > 0])
        self.W, self.shift, self.size = W, shift, len(degrees)
        # Degrees are at least 1% of the median, which bounds the variance of weakly tied vertices.
        self.degrees = np.where(degrees > 0, degrees.clip(min=0.01 * median), median)
        # An isolated vertex gets the variance 1 / median, near that of a typical vertex.
        self.ridge = self.degrees * np.where(degrees > 0, shift, 1)
        self.matrix = laplacian(W) + sparse.diags_array(self.ridge)
        self.solve = factorise(self.matrix) if uses_lu else None

    def kernel(self, power: int, *, is_normalised: bool = False) -> OperatorKernel:
        """Return D^(-1/2) N^(-power) D^(-1/2), or N^(-power) itself, for N = D^(-1/2) M D^(-1/2).

        Power 1 is the prior of Tikhonov regularisation. Power 2 also extrapolates gradients, as a
        thin-plate spline does.
        """
        roots = np.sqrt(self.degrees)[:, np.newaxis]
        scales = np.ones_like(roots) if is_normalised else 1 / roots
        if (solve := self.solve) is None:
            return OperatorKernel.from_root(self.size, self._chebyshev_filter(power / 2), scales)
        if power == 2:
            return OperatorKernel.from_root(
                self.size, lambda x: roots * solve(roots * x, "N"), scales
            )
        scales = scales * roots
        return OperatorKernel(
            self.size,
            lambda x: scales * solve(scales * x, "N"),
            lambda z: scales * solve(self._root() @ z, "N"),
            sparse.triu(self.W).nnz + self.size,
        )

    def _root(self) -> sparse.csr_array:
        """Return R with R R' = M: the weighted incidence matrix, next to diag(sqrt(ridge))."""
        edges = sparse.triu(self.W).tocoo()
        identity = sparse.eye_array(self.size, format="csc")
        incidence = (identity[:, edges.row] - identity[:, edges.col]) * np.sqrt(edges.data)
        return sparse.csr_array(sparse.hstack([incidence, identity * np.sqrt(self.ridge)]))

    def _chebyshev_filter(self, power: float, order: int = 4) -> ArrayFunction:
        """Approximate (normalised Laplacian + shift I)^(-power) in single precision.

        It is used where an LU is too costly, which is mostly on graphs of small diameter. Those
        have a large spectral gap, so a low `order` suffices.
        """
        unshifted = self.matrix - sparse.diags_array(self.shift * self.degrees)
        doubled = normalise_by_degrees(2 * unshifted, self.degrees, self.degrees).astype(np.float32)
        shift = max(self.shift, 0.03)  # so low an order cannot resolve a smaller shift
        fit = fit_polynomials(lambda s: (2 * s[np.newaxis] + shift) ** -power, 0, order)
        bank = PolynomialFilter([doubled.__matmul__], fit.coefficients.astype(np.float32))
        return lambda x: bank.analyse(x.astype(np.float32))
