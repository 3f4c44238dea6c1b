"""Regularised Laplacian kernels (Smola and Kondor, COLT 2003), under which signals are smooth."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..._linalg.operator import laplacian, normalise_by_degrees
from ..._linalg.solvers import factorise
from ...filters._internal import fit_polynomials
from ._kernels import LocalKernel, OperatorKernel, sparse_product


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
            return LocalKernel.of(self._polynomial(power / 2), scales)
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

    def _polynomial(self, power: float, order: int = 4) -> Callable[[Any], Any]:
        """Approximate (normalised Laplacian + shift I)^(-power) in single precision.

        It is used where an LU is too costly, which is mostly on graphs of small diameter. Those
        have a large spectral gap, so a low `order` suffices.
        """
        # A = I - normalised Laplacian.
        adjacency = sparse.diags_array((1 + self.shift) * self.degrees) - self.matrix
        A = normalise_by_degrees(adjacency, self.degrees, self.degrees).astype(np.float32).tocsc()
        shift = max(self.shift, 0.03)  # so low an order cannot resolve a smaller shift
        fit = fit_polynomials(lambda s: (2 * s[np.newaxis] + shift) ** -power, 0, order)
        # The fit is a Chebyshev series in -A. At so low an order, Horner's rule is as accurate.
        series = fit.coefficients[0] * (-1) ** np.arange(fit.coefficients.shape[1])
        coefficients = np.polynomial.chebyshev.cheb2poly(series).tolist()

        def apply(x: Any) -> Any:
            x = x.astype(np.float32)
            total = coefficients[-1] * x
            for coefficient in coefficients[-2::-1]:
                total = sparse_product(A, total) + coefficient * x
            return total

        return apply
