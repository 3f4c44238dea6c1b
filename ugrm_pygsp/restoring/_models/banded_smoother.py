"""The distribution of the missing entries under a lagged model, given exact readings.

Taken in order of time, their precision matrix is banded. One Cholesky factorisation gives their
mean and a draw.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from scipy.linalg import lapack

from ..._linalg.operator import row_chunks
from ..._utils.typing import Array


class Smoother:
    """The shocks ``sum(filters[l] @ x[:, t - l])`` are normal, with the deviation ``sizes[t]``.

    Nothing is known of the steps before the first, so those that would need them are left out.
    Instead, the first steps have the precision `opening`.
    """

    def __init__(self, filters: Array, opening: Array, missing: Array, sizes: Array) -> None:
        self.filters, self.opening, self.missing = filters, opening, missing
        self.weights = (np.arange(len(sizes)) >= len(filters) - 1) / sizes**2
        self.factor = linalg.cholesky_banded(
            self._bands(), overwrite_ab=True, lower=True, check_finite=False
        )

    def mean(self, data: Array) -> Array:
        filled = np.where(self.missing, 0, data)
        pull = -self._precision_times(filled).T[self.missing.T]
        solved = linalg.cho_solve_banded((self.factor, True), pull, check_finite=False)
        filled.T[self.missing.T] = solved
        return filled

    def deviation(self, white: Array) -> Array:
        """A draw less the mean, driven by `white` noise."""
        drawn = np.zeros(self.missing.shape)
        solved = lapack.dtbtrs(self.factor, white.T[self.missing.T, np.newaxis], "L", "T")[0]
        drawn.T[self.missing.T] = solved[:, 0]
        return drawn

    def _precision_times(self, data: Array) -> Array:
        n_lags, total = len(self.filters) - 1, np.zeros(data.shape)
        if data.shape[1] > n_lags:
            white = (
                np.hstack(list(self.filters)) @ lagged_windows(data, n_lags) * self.weights[n_lags:]
            )
            for lag, matrix in enumerate(self.filters):
                total[:, n_lags - lag : data.shape[1] - lag] += matrix.T @ white
        first = data[:, :n_lags].T
        opening = self.opening[: first.size, : first.size]
        total[:, :n_lags] += (opening @ first.ravel()).reshape(first.shape).T
        return total

    def _bands(self) -> Array:
        size, n_lags = len(self.missing), len(self.filters) - 1
        places = np.flatnonzero(self.missing.T)
        times, stations = np.divmod(places, size)
        reach = (n_lags + 1) * size
        width = (np.searchsorted(times, times + n_lags, "right") - np.arange(len(times))).max()

        # A step's row of the precision has a term for each shock that it is part of.
        terms = np.zeros((n_lags + 1, size, reach + 1))
        for lag, term in enumerate(terms):
            term[:, : (lag + 1) * size] = self.filters[lag].T @ np.hstack(
                list(self.filters[lag::-1])
            )
        weights = sliding_window_view(np.append(self.weights, np.zeros(n_lags)), n_lags + 1)
        later = sliding_window_view(np.append(places, np.full(width, places[-1] + reach)), width)[
            :-1
        ]
        bands = np.empty((len(places), width))
        for slab in row_chunks(len(places), reach):
            rows = np.einsum("ml,lmr->mr", weights[times[slab]], terms[:, stations[slab]])
            offsets = np.minimum(later[slab] - size * times[slab, np.newaxis], reach)
            bands[slab] = np.take_along_axis(rows, offsets, axis=1)
        first = places[times < n_lags]
        for number, place in enumerate(first):
            bands[number, : len(first) - number] += self.opening[place, first[number:]]
        bands[:, 0] *= 1 + 1e-11  # or rounding could make a long gap's matrix indefinite
        return bands.T


def lagged_windows(data: Array, n_lags: int) -> Array:
    """Stack x[t], x[t - 1], ... for each step t that has all of them."""
    return np.vstack([data[:, n_lags - lag : data.shape[1] - lag] for lag in range(n_lags + 1)])
