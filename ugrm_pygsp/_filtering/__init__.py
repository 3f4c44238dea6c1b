"""Filters (U h(S) U' + V h(S) V') / 2, from a basis or from sparse products alone."""

from .chebyshev import (
    PolynomialFilter,
    chebyshev_terms,
    fit_polynomials,
    interpolate,
    spectral_shifts,
)
from .exact import apply_gains
from .kernels import Bank

__all__ = [
    "Bank",
    "PolynomialFilter",
    "apply_gains",
    "chebyshev_terms",
    "fit_polynomials",
    "interpolate",
    "spectral_shifts",
]
