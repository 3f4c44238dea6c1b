"""A shorter polynomial, for a guess at the largest sigma, which each signal then vouches for.

The order rises with the bound on the norm, and on a large graph no close bound is cheap. But beyond
the guess the last term T_n grows, and no slower than the polynomial's error. So if T_n x is no
longer than x, too little of x lies there to matter.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.norms import norm
from .._utils.typing import Array
from ._chebyshev import PolynomialFilter, fit_polynomials

# The last coefficient is a few times the fit's error, and must itself be below the tolerance.
_TIGHTER = 8
# Rounding may lengthen a mode at which T_n is exactly 1.
_SLACK = 1.001


@dataclass(frozen=True, eq=False)
class Shortcut:
    """Analyses by the `short` filter; or where that cannot be trusted, by the `safe` one."""

    short: PolynomialFilter
    safe: Callable[[], PolynomialFilter]

    def analyse(self, columns: Array) -> Array:
        limits, is_trusted = _SLACK * _lengths(columns), list[Any]()
        with np.errstate(over="ignore", invalid="ignore"):
            bands = self.short.analyse(
                columns, lambda last: is_trusted.append((_lengths(last) <= limits).all())
            )
        return bands if all(is_trusted) else self.safe().analyse(columns)

    def synthesise(self, stacked: Array) -> Array:
        return self.safe().synthesise(stacked)


def fit_for_guess(
    gains: Callable[[Array], Array], reach: float, tol: float, most: int
) -> Array | None:
    """Coefficients on [0, 1], for a spectrum that may go up to `reach`; None if none serve."""
    coefficients, error = fit_polynomials(gains, tol / _TIGHTER, most)
    # Beyond 1, T_k is cosh(k t). These are T_k / T_n, written so that they cannot overflow.
    t = np.arccosh(2 * reach - 1) * np.geomspace(1e-5, 1, 2000)
    k, n = np.arange(coefficients.shape[1])[:, np.newaxis], coefficients.shape[1] - 1
    ratios = (np.exp((k - n) * t) + np.exp((-k - n) * t)) / (1 + np.exp(-2 * n * t))
    beyond = np.abs(gains((1 + np.cosh(t)) / 2) * ratios[0] - coefficients @ ratios).max(axis=1)
    peaks = np.abs(gains(np.linspace(0, 1, 2001))).max(axis=1)
    return coefficients if (np.hypot(error * peaks, _SLACK * beyond) <= tol * peaks).all() else None


def _lengths(columns: Array) -> Array:
    return np.array([norm(column) for column in columns.T])
