"""Filtering by Chebyshev polynomials.

(U h(S) U' + V h(S) V') / 2 = (h(sqrt(P P')) + h(sqrt(P'P))) / 2, so a polynomial in the two Gram
operators applies the joint filter. Where P is positive semidefinite, a polynomial in P does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._linalg.operator import Shift, chebyshev_terms, row_chunks
from .._utils.parallel import for_each
from .._utils.progress import Tick, no_tick
from .._utils.typing import Array


@dataclass(frozen=True, eq=False)
class PolynomialFilter:
    """The mean over `shifts` of Chebyshev series. `coefficients` has a row for each filter.

    Each shift multiplies by a symmetric matrix S with eigenvalues in [0, 4], and term k of the
    series is T_k(S / 2 - I).
    """

    shifts: list[Shift]
    coefficients: Array
    #: Is called with the fraction of one analysis that has just been done.
    tick: Tick = no_tick

    def analyse(self, columns: Array, callback: Callable[[Array], object] = id) -> Array:
        """Return each filter's output, stacked by rows. `callback` gets each shift's last term."""
        weights = self.coefficients.T / len(self.shifts)
        totals = np.zeros((weights.shape[1], columns.size), np.result_type(weights, columns))
        for shift in self.shifts:
            for row, term in zip(weights, chebyshev_terms(shift, columns), strict=False):
                for_each(partial(_add_term, totals, row, term.ravel()), row_chunks(columns.size))
                self.tick(1 / (len(weights) * len(self.shifts)))
            callback(term)
        return totals.reshape(len(totals) * len(columns), columns.shape[1])

    def synthesise(self, stacked: Array) -> Array:
        """Apply the adjoint of `analyse`, by Clenshaw's recurrence."""
        bands = stacked.reshape(len(self.coefficients), -1, stacked.shape[1])
        weights = self.coefficients.conj().T / len(self.shifts)
        return np.sum([_clenshaw(shift, weights, bands) for shift in self.shifts], axis=0)


def _add_term(totals: Array, weights: Array, term: Array, chunk: slice) -> None:
    totals[:, chunk] += weights[:, np.newaxis] * term[chunk]


def _clenshaw(shift: Shift, weights: Array, bands: Array) -> Array:
    """Return the sum over k of T_k(S / 2 - I) (weights[k] @ bands), with one product for each k."""
    old = older = np.zeros(bands.shape[1:], np.result_type(weights, bands))
    for row in weights[:0:-1]:
        old, older = np.tensordot(row, bands, 1) + shift(old) - 2 * old - older, old
    return np.tensordot(weights[0], bands, 1) + shift(old) / 2 - old - older


class ChebyshevFit(NamedTuple):
    coefficients: Array
    #: The largest error of a gain, relative to that filter's largest gain.
    error: float


def fit_polynomials(gains: Callable[[Array], Array], tol: float, max_order: int) -> ChebyshevFit:
    """Fit functions on [0, 1] by the lowest order that meets `tol`, or else by `max_order`."""
    # Far more nodes than the order needs, so that the error is measured between its own nodes too.
    degree = max(2**15, 4 * max_order)
    # Chebyshev extreme points, written with a sine so that those near 0 keep their precision.
    nodes = np.sin(np.linspace(np.pi / 2, 0, degree + 1)) ** 2
    series = fft.dct(gains(nodes), type=1) / degree
    series[:, [0, -1]] /= 2
    # Hubs stretch the interval, so a whole passband may lie between the first few nodes.
    near_zero = np.geomspace(1e-32, nodes[-100], 1000)
    gains_near_zero = gains(near_zero)
    peaks = np.maximum(_tail_max(series, 0), np.abs(gains_near_zero).max(axis=1))
    peaks[peaks == 0] = 1

    def error(order: int) -> float:
        return (_tail_max(series, order + 1) / peaks).max()

    low, order = 0, max_order
    if error(order) <= tol:
        while low < order:
            middle = (low + order) // 2
            low, order = (low, middle) if error(middle) <= tol else (middle + 1, order)
    fitted = np.polynomial.chebyshev.chebval(2 * near_zero - 1, series[:, : order + 1].T)
    error_near_zero = (np.abs(fitted - gains_near_zero).max(axis=1) / peaks).max()
    return ChebyshevFit(series[:, : order + 1], max(error(order), error_near_zero))


def _tail_max(series: Array, first: int) -> Array:
    """Return the largest absolute value, over the nodes, of each series from term `first` on."""
    tail = series.copy()
    tail[:, :first] = 0
    tail[:, 1:-1] /= 2
    return np.abs(fft.dct(tail, type=1)).max(axis=1)
