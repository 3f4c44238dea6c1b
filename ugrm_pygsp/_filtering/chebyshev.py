"""Filtering without an SVD.

(U h(S) U' + V h(S) V') / 2 = (h(sqrt(P P')) + h(sqrt(P'P))) / 2, so a polynomial in the two Gram
operators applies the joint filter. Where P is positive semidefinite, a polynomial in P does.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._operator import Operator
from .._operator.kronecker import slabs
from .._support.alerts import AccuracyWarning, warn
from .._support.typing import Array
from .kernels import Bank

# The kernel is sampled this finely, so that the fit is judged between its own nodes too.
_LEAST_SAMPLES = 2**15


@dataclass(frozen=True, eq=False)
class PolynomialFilter:
    """Chebyshev `coefficients`, one row for each filter, over the spectrum of `operator`."""

    operator: Operator
    coefficients: Array

    def __call__(self, columns: Array) -> Array:
        """Filter by each polynomial; the results are stacked by rows."""
        shifts = spectral_shifts(self.operator)
        weights = self.coefficients.T / len(shifts)
        totals = np.zeros((weights.shape[1], columns.size), np.result_type(weights, columns))
        for shift in shifts:
            for row, term in zip(weights, chebyshev_terms(shift, columns), strict=False):
                for slab in slabs(columns.size):
                    totals[:, slab] += row[:, np.newaxis] * term.ravel()[slab]
        return totals.reshape(len(totals) * len(columns), columns.shape[1])


def spectral_shifts(operator: Operator) -> list[Callable[[Array], Array]]:
    """Return P'P and P P', or P alone if it is semidefinite, scaled to a spectrum in [0, 4]."""
    if operator.is_semidefinite:
        return [operator.normalised(4).action.__matmul__]
    P = operator.normalised(2).action
    return [lambda x: P.T @ (P @ x), lambda x: P @ (P.T @ x)]


def chebyshev_terms(shift: Callable[[Array], Array], columns: Array) -> Iterator[Array]:
    """Yield T_0(S / 2 - I) x, T_1(S / 2 - I) x, ... for a shift S with spectrum in [0, 4]."""
    older = np.ascontiguousarray(columns)
    yield older
    old = shift(older) / 2 - older
    while True:
        yield old
        new = shift(old)
        for slab in slabs(new.size):
            part = new.ravel()[slab]
            part -= old.ravel()[slab]
            part -= old.ravel()[slab]
            part -= older.ravel()[slab]
        older, old = old, new


def interpolate(gains: Callable[[Array], Array], degree: int, *, squared: bool) -> Array:
    """Return Chebyshev coefficients of functions on [0, 1], as rows.

    If `squared`, they are those of polynomials in the square of the argument.
    """
    turn = np.linspace(0, np.pi, degree + 1)
    nodes = np.sin((np.pi - turn) / 2)  # their squares are the usual nodes, moved to [0, 1]
    coefficients = fft.dct(gains(nodes if squared else nodes**2), type=1) / degree
    coefficients[:, [0, -1]] /= 2
    return coefficients


def fit_polynomials(operator: Operator, bank: Bank, tol: float, max_order: int) -> PolynomialFilter:
    """Return the lowest order whose gains err by at most `tol` times each filter's largest."""
    series = interpolate(
        lambda share: bank.gains(share * operator.norm_bound),
        max(_LEAST_SAMPLES, 4 * max_order),
        squared=not operator.is_semidefinite,
    )
    peaks = _largest_from(series, 0)

    def error(order: int) -> float:
        return (_largest_from(series, order + 1) / np.where(peaks > 0, peaks, 1)).max()

    low, order = 0, max_order
    if (reached := error(order)) > tol:
        warn(
            f"A polynomial of order {order} matches the kernel only to {reached:.1e} of its peak "
            f"gain, not to tol={tol:g}. Raise max_order or tol, use a smooth kernel that is even "
            'in sigma, or use solver="exact".',
            AccuracyWarning,
        )
    else:
        while low < order:
            middle = (low + order) // 2
            low, order = (low, middle) if error(middle) <= tol else (middle + 1, order)
    return PolynomialFilter(operator, series[:, : order + 1])


def _largest_from(series: Array, first: int) -> Array:
    """Return the largest value, over the nodes, of each series from term `first` on."""
    tail = series.copy()
    tail[:, :first] = 0
    tail[:, 1:-1] /= 2
    return np.abs(fft.dct(tail, type=1)).max(axis=1)
