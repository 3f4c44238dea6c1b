"""The posterior of the missing values under a vector autoregression, given exact observations.

Ordered by time, the missing values have a banded precision matrix. One banded Cholesky
factorisation gives both their conditional mean and a sample.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from scipy.linalg import lapack

from ..._linalg.operator import row_chunks
from ..._utils.typing import Array


class BandedSmoother:
    """Condition a Gaussian vector autoregression on the entries that are not `missing`.

    The whitened innovations ``sum(filters[l] @ x[:, t - l] for l in range(n_lags + 1))`` are
    independent, with standard deviation ``volatility[t]``. The first `n_lags` steps have no
    complete past, so they have the precision matrix `initial_precision` instead.
    """

    def __init__(
        self, filters: Array, initial_precision: Array, missing: Array, volatility: Array
    ) -> None:
        self.filters, self.initial_precision, self.missing = filters, initial_precision, missing
        self.weights = (np.arange(len(volatility)) >= len(filters) - 1) / volatility**2
        self.cholesky = linalg.cholesky_banded(
            self._bands(), overwrite_ab=True, lower=True, check_finite=False
        )

    def mean(self, data: Array) -> Array:
        """Return `data` with each missing value replaced by its conditional mean."""
        filled = np.where(self.missing, 0, data)
        rhs = -self._precision_times(filled).T[self.missing.T]
        solved = linalg.cho_solve_banded((self.cholesky, True), rhs, check_finite=False)
        filled.T[self.missing.T] = solved
        return filled

    def deviation(self, white: Array) -> Array:
        """Transform `white` noise into a posterior sample minus the posterior mean."""
        sample = np.zeros(self.missing.shape)
        solved = lapack.dtbtrs(self.cholesky, white.T[self.missing.T, np.newaxis], "L", "T")[0]
        sample.T[self.missing.T] = solved[:, 0]
        return sample

    def _precision_times(self, data: Array) -> Array:
        n_lags, total = len(self.filters) - 1, np.zeros(data.shape)
        if data.shape[1] > n_lags:
            white = np.hstack(list(self.filters)) @ lagged_windows(data, n_lags)
            white *= self.weights[n_lags:]
            for lag, matrix in enumerate(self.filters):
                total[:, n_lags - lag : data.shape[1] - lag] += matrix.T @ white
        first = data[:, :n_lags].T
        block = self.initial_precision[: first.size, : first.size]
        total[:, :n_lags] += (block @ first.ravel()).reshape(first.shape).T
        return total

    def _bands(self) -> Array:
        """Return the precision matrix of the missing values, in LAPACK's lower banded form."""
        size, n_lags = len(self.missing), len(self.filters) - 1
        indices = np.flatnonzero(self.missing.T)
        times, stations = np.divmod(indices, size)
        span = (n_lags + 1) * size
        width = (np.searchsorted(times, times + n_lags, "right") - np.arange(len(times))).max()

        # x[t] enters the innovations at t, ..., t + n_lags, and each adds a term to its rows.
        terms = np.zeros((n_lags + 1, size, span + 1))
        for lag, term in enumerate(terms):
            filters = np.hstack(list(self.filters[lag::-1]))
            term[:, : (lag + 1) * size] = self.filters[lag].T @ filters
        weights = sliding_window_view(np.append(self.weights, np.zeros(n_lags)), n_lags + 1)
        padded = np.append(indices, np.full(width, indices[-1] + span))
        later = sliding_window_view(padded, width)[:-1]
        bands = np.empty((len(indices), width))
        for chunk in row_chunks(len(indices), span):
            rows = np.einsum("ml,lmr->mr", weights[times[chunk]], terms[:, stations[chunk]])
            offsets = np.minimum(later[chunk] - size * times[chunk, np.newaxis], span)
            bands[chunk] = np.take_along_axis(rows, offsets, axis=1)
        first = indices[times < n_lags]
        for number, index in enumerate(first):
            bands[number, : len(first) - number] += self.initial_precision[index, first[number:]]
        bands[:, 0] *= 1 + 1e-11  # or rounding could make a long gap's matrix indefinite
        return bands.T


def lagged_windows(data: Array, n_lags: int) -> Array:
    """Stack x[t], x[t - 1], ... for each step t that has all of them."""
    return np.vstack([data[:, n_lags - lag : data.shape[1] - lag] for lag in range(n_lags + 1)])
