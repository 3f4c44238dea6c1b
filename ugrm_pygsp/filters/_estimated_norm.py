"""Chebyshev filter on an estimated spectral norm, with an a posteriori error check.

The order rises with the bound on the norm, and on a large graph no tight bound is cheap. So the
polynomial is fitted up to an estimate. Beyond it, the polynomial's error is checked in advance to
stay below tol |T_n|, where T_n is the last term. Then |T_n x| <= |x| shows that the error on the
signal x is within tol.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.norms import norm
from .._utils.typing import Array
from ._chebyshev import PolynomialFilter, fit_polynomials

# The factor by which |T_n x| may exceed |x|, since rounding can lengthen a mode where T_n is 1.
_SLACK = 1.001


@dataclass(frozen=True, eq=False)
class CheckedPolynomialFilter:
    """Applies the `estimated` filter; or if its error check fails, the one on the true bound."""

    estimated: PolynomialFilter
    fallback: Callable[[], PolynomialFilter]

    def analyse(self, columns: Array) -> Array:
        last_norms: list[Array] = []
        with np.errstate(over="ignore", invalid="ignore"):
            bands = self.estimated.analyse(columns, lambda last: last_norms.append(_norms(last)))
        is_accurate = (np.array(last_norms) <= _SLACK * _norms(columns)).all()
        return bands if is_accurate else self.fallback().analyse(columns)

    def synthesise(self, stacked: Array) -> Array:
        return self.fallback().synthesise(stacked)


def fit_for_estimated_norm(
    gains: Callable[[Array], Array], upper: float, tol: float, max_order: int
) -> Array | None:
    """Fit `gains` on [0, 1], for a spectrum that may extend to `upper`.

    Return the coefficients; or None if the check of the last term would not imply `tol`.
    """
    # The last coefficient is a few times the fit's error, and must itself be below the tolerance.
    coefficients, error = fit_polynomials(gains, tol / 8, max_order)
    # Beyond 1, T_k is cosh(k t). These are T_k / T_n, written so that they cannot overflow.
    t = np.arccosh(2 * upper - 1) * np.geomspace(1e-5, 1, 2000)
    k, n = np.arange(coefficients.shape[1])[:, np.newaxis], coefficients.shape[1] - 1
    ratios = (np.exp((k - n) * t) + np.exp((-k - n) * t)) / (1 + np.exp(-2 * n * t))
    beyond = np.abs(gains((1 + np.cosh(t)) / 2) * ratios[0] - coefficients @ ratios).max(axis=1)
    peaks = np.abs(gains(np.linspace(0, 1, 2001))).max(axis=1)
    return coefficients if (np.hypot(error * peaks, _SLACK * beyond) <= tol * peaks).all() else None


def _norms(columns: Array) -> Array:
    return np.array([norm(column) for column in columns.T])
