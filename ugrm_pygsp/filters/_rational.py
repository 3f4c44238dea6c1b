"""Filtering by rational functions, for matrices whose sparse LU factors are cheap.

A kernel that is odd in sigma has a square root's cusp as a function of P'P, and with a hub most
eigenvalues lie close to that cusp. On a logarithmic scale the kernel is smooth. A sum of a few
resolvents of P'P maps the spectrum to such a scale, and a low-order Chebyshev polynomial in that
sum then applies the kernel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from .._linalg.solvers import augmented, factorise
from .._utils.typing import Array
from ._chebyshev import PolynomialFilter, fit_polynomials

# The poles, as singular values relative to the largest. They are about evenly spaced in their
# logarithm. Below the last, rounding would spoil the solves.
_POLES = np.array([5e-2, 2e-3, 1e-4, 3e-6, 1e-7, 3e-9])


@dataclass(frozen=True)
class RationalFit:
    """Chebyshev `coefficients` on the logarithmic scale that `poles` define."""

    poles: Array
    coefficients: Array
    error: float
    is_semidefinite: bool

    @property
    def n_solves(self) -> int:
        return len(self.poles) * self.coefficients.shape[1]

    def grid(self) -> Array:
        """Return values of sigma, twice as many as the coefficients, that resolve the kernels."""
        scale = np.sin(np.linspace(0, np.pi / 2, 2 * self.coefficients.shape[1] + 1)) ** 2
        if self.is_semidefinite:
            return _invert_scale(self.poles, scale)
        return np.sqrt(_invert_scale(self.poles**2, scale))

    def to_filter(self, matrix: sparse.csr_array, sides: list[str]) -> PolynomialFilter:
        """Return the filter for a matrix of norm at most 1. It is factorised on first use."""
        resolvents = _Resolvents(matrix, self.poles, self.is_semidefinite)
        return PolynomialFilter([partial(resolvents.shift, s) for s in sides], self.coefficients)


def fit_rational(
    gains: Callable[[Array], Array], is_semidefinite: bool, tol: float, max_order: int
) -> RationalFit:
    """Fit functions of P's eigenvalues, or else of P'P's, to `tol` by the fewest solves."""
    fits = []
    for count in range(1, len(_POLES) + 1):
        poles = _POLES[:count]
        eigenvalues = partial(_invert_scale, poles if is_semidefinite else poles**2)
        coefficients, error = fit_polynomials(partial(_compose, gains, eigenvalues), tol, max_order)
        fits.append(RationalFit(poles, coefficients, error, is_semidefinite))
    return min(fits, key=lambda fit: (max(fit.error, tol), fit.n_solves))


def _compose(outer: Callable[[Array], Array], inner: Callable[[Array], Array], x: Array) -> Array:
    return outer(inner(x))


def _invert_scale(poles: Array, scale: Array) -> Array:
    """Return the eigenvalues x at points of the logarithmic scale.

    That scale is the mean of x and of each ``(1 + pole) x / (x + pole)``. It rises from 0 to 1,
    and bisection of log(x) inverts it.
    """
    low, high = np.full(len(scale), -100.0), np.zeros(len(scale))
    for _ in range(56):
        middle = (low + high) / 2
        x = np.exp(middle)
        is_below = x + sum((1 + p) * x / (x + p) for p in poles) < (len(poles) + 1) * scale
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.where(scale > 0, np.exp(high), 0)


@dataclass(frozen=True, eq=False)
class _Resolvents:
    """Solves with P'P + p^2 and P P' + p^2, or with a semidefinite P + p, for each of `poles`."""

    P: sparse.csr_array
    poles: Array
    is_semidefinite: bool

    def shift(self, side: str, columns: Array) -> Array:
        """Apply 4 times the logarithmic scale of one side's matrix."""
        if np.iscomplexobj(columns):
            return self.shift(side, columns.real) + 1j * self.shift(side, columns.imag)
        P, zero = self.P, np.zeros(columns.shape)
        if self.is_semidefinite:
            total = P @ columns
        else:
            total = P.T @ (P @ columns) if side == "right" else P @ (P.T @ columns)
        for pole, solve in zip(self.poles, self._solvers, strict=True):
            if self.is_semidefinite:
                total += (1 + pole) * (columns - pole * solve(columns, "N"))
                continue
            if side == "right":
                solution = -solve(np.vstack([zero, columns]), "N")[: len(columns)]
            else:
                solution = solve(np.vstack([columns, zero]), "N")[len(columns) :]
            total += (1 + pole**2) * (columns - pole * solution)
        return total * (4 / (len(self.poles) + 1))

    @cached_property
    def _solvers(self) -> list[Callable[[Array, str], Array]]:
        if self.is_semidefinite:
            return [factorise(self.P, pole) for pole in self.poles]
        # A Gram matrix would square the condition, and turn each hub into a dense block.
        return [factorise(augmented(self.P, pole)) for pole in self.poles]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_solvers"}
