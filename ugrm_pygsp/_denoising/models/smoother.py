"""The distribution of the missing entries under a lagged model, given exact readings.

Their precision matrix is banded in time. Cut into blocks of a few steps it is block tridiagonal,
and one block Cholesky factorisation gives their mean, a draw and their variances. The blocks
follow the gaps, so a blackout does not widen the band elsewhere.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._support.typing import Array

# A block takes steps until it has this many entries, or this many steps.
_BLOCK_ENTRIES, _BLOCK_STEPS = 40, 10


class _Block(NamedTuple):
    entries: slice
    #: The inverse of the block's lower Cholesky factor.
    inverse: Array
    #: That factor's block to the left of the diagonal.
    coupling: Array


class Smoother:
    """Shocks ``whitener @ (x[t] - sum(steps[l] @ x[t - 1 - l])) / scales[t]`` are standard normal.

    Arrays are steps x stations.
    """

    def __init__(self, steps: Array, whitener: Array, scales: Array, missing: Array) -> None:
        self.steps, self.whitener, self.scales, self.missing = steps, whitener, scales, missing
        self.blocks = list(self._factorise())

    def fill(self, data: Array, white: Array | None = None) -> Array:
        """Return the data with the mean in its gaps; or with a draw, driven by `white` noise."""
        filled = np.where(self.missing, 0, data)
        solution, previous = -self._precision_times(filled)[self.missing], np.zeros(0)
        for entries, inverse, coupling in self.blocks:
            previous = solution[entries] = inverse @ (solution[entries] - coupling @ previous)
        if white is not None:
            solution += white[self.missing]
        pull: Array | float = 0.0
        for entries, inverse, coupling in reversed(self.blocks):
            solution[entries] = (solution[entries] - pull) @ inverse
            pull = solution[entries] @ coupling
        filled[self.missing] = solution
        return filled

    def variances(self) -> Array:
        """Return each entry's variance, by Takahashi's recurrence; 0 where it was read."""
        diagonal = np.empty(np.count_nonzero(self.missing))
        later: Array | float = 0.0
        for entries, inverse, coupling in reversed(self.blocks):
            covariance = inverse.T @ (np.eye(len(inverse)) + later) @ inverse
            diagonal[entries] = covariance.diagonal()
            later = coupling.T @ covariance @ coupling
        variances = np.zeros(self.missing.shape)
        variances[self.missing] = diagonal
        return variances

    def _precision_times(self, data: Array) -> Array:
        white = (shocks(self.steps, data) / self.scales) @ self.whitener.T
        weighted = white @ self.whitener / self.scales
        total = weighted.copy()
        for lag, step in enumerate(self.steps, start=1):
            total[:-lag] -= weighted[lag:] @ step
        return total

    def _factorise(self) -> Iterator[_Block]:
        n_lags, n_stations = self.steps.shape[:2]
        times, stations = np.nonzero(self.missing)
        # effects[j, l] is what a unit at station j adds to the shocks l steps later.
        effects = np.concatenate([[np.eye(n_stations)], -self.steps]).transpose(2, 0, 1).copy()
        weights = np.vstack([1 / self.scales, np.zeros((n_lags, n_stations))])
        tail, tail_start, previous = np.zeros((0, n_lags, n_stations)), 0, np.zeros((0, 0))
        for entries, start, stop in _spans(times, n_lags):
            reached = times[entries, np.newaxis] + np.arange(n_lags + 1)
            size = len(reached)
            local = (effects[stations[entries]] * weights[reached]).reshape(-1, n_stations)
            white = np.zeros((size, stop - start + n_lags, n_stations))
            white[np.arange(size)[:, np.newaxis], reached - start] = (
                local @ self.whitener.T
            ).reshape(size, -1, n_stations)
            flat = white.reshape(size, -1)
            # Only the shocks just after the previous block are shared with it.
            shared = max(0, tail_start + n_lags - start)
            overlap = tail[:, n_lags - shared :].reshape(len(tail), shared * n_stations)
            coupling = flat[:, : shared * n_stations] @ overlap.T @ previous.T
            previous = _inverse_cholesky(flat @ flat.T - coupling @ coupling.T)
            yield _Block(entries, previous, coupling)
            tail, tail_start = white[:, -n_lags:], stop


def shocks(steps: Array, data: Array) -> Array:
    """Return what each step adds to the prediction from the ones before; those start at 0."""
    residual = data.copy()
    for lag, step in enumerate(steps, start=1):
        residual[lag:] -= data[:-lag] @ step.T
    return residual


def _spans(times: Array, n_lags: int) -> Iterator[tuple[slice, int, int]]:
    """Cut sorted times into blocks of at least `n_lags` steps: entries, first step, and end."""
    first = 0
    while first < len(times):
        start = times[first]
        stop = times[min(first + _BLOCK_ENTRIES, len(times)) - 1] + 1
        stop = max(min(stop, start + _BLOCK_STEPS), start + n_lags)
        last = int(np.searchsorted(times, stop))
        yield slice(first, last), start, stop
        first = last


def _inverse_cholesky(matrix: Array) -> Array:
    # A trace of ridge keeps rounding from making a long gap's block indefinite.
    matrix.flat[:: len(matrix) + 1] *= 1 + 1e-12
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError(
            "The precision of the missing entries is not positive definite."
        )
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
