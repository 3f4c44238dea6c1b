"""Filtering by the Lanczos method, for graphs whose LU factors would fill in.

Started from each signal, Lanczos or Golub-Kahan iteration projects P on a tridiagonal or bidiagonal
matrix T, and h(P) x is approximated by |x| Q h(T) e_1. The rational filter evaluates h(T). A few
hubs cost a few more steps, whereas a polynomial must resolve the whole interval that they stretch.
The iteration runs twice, to find T and then to sum the vectors Q, so that Q is never stored.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import sparse

from .._linalg.operator import LanczosStep, Operator, golub_kahan_steps, lanczos_steps
from .._utils.progress import Tick, Ticker, no_tick
from .._utils.typing import Array
from ._rational import RationalFit

# The steps before convergence is first checked. Each check must filter T anew. Empirical.
_MIN_STEPS = 200


class NotConverged(Exception):
    """Carries the `result` so far, and an estimate of its `error`."""

    def __init__(self, result: Array, error: float) -> None:
        self.result, self.error = result, error


@dataclass(frozen=True, eq=False)
class KrylovFilter:
    """The mean over `sides` of the filters of `fit`, on an operator of norm at most 1."""

    operator: Operator
    sides: list[str]
    fit: RationalFit
    #: The largest gain of each filter.
    peaks: Array
    tol: float
    max_steps: int
    tick: Tick = no_tick

    def analyse(self, columns: Array) -> Array:
        bands, error = self._apply(columns)
        return self._checked(bands.reshape(-1, columns.shape[1]), error)

    def synthesise(self, stacked: Array) -> Array:
        total, max_error = np.zeros(()), 0.0
        for row, band in enumerate(np.split(stacked, len(self.peaks))):
            fit = replace(self.fit, coefficients=self.fit.coefficients[[row]].conj())
            (part,), error = replace(self, fit=fit, peaks=self.peaks[[row]])._apply(band)
            total, max_error = total + part, max(max_error, error)
        return self._checked(total, max_error)

    def _checked(self, result: Array, error: float) -> Array:
        if error > self.tol:
            raise NotConverged(result, error)
        return result

    def _apply(self, columns: Array) -> tuple[Array, float]:
        """Return an array of shape (filters, vertices, columns), and its estimated error."""
        if np.iscomplexobj(columns):
            both, error = self._apply(np.hstack([columns.real, columns.imag]))
            real, imaginary = np.split(both, 2, axis=-1)
            return real + 1j * imaginary, error
        scales = np.abs(columns).max(axis=0, initial=np.finfo(float).tiny)
        columns = columns / scales
        bands = np.zeros((len(self.peaks), *columns.shape), self.fit.coefficients.dtype)
        max_error = 0.0
        for side in self.sides:
            # Each pass is half of a side's progress. The first takes about 1000 steps.
            half = 1 / (2 * len(self.sides))
            ticker = Ticker(self.tick, 1 / 1000, half)
            weights, error = self._weights(self._steps(side, columns), columns.shape[1], ticker)
            for row, step in zip(weights, self._steps(side, columns), strict=False):
                bands += row[:, np.newaxis] * step.vectors
                self.tick((half + ticker.left) / len(weights))
            max_error = max(max_error, error)
        return bands * (scales * np.linalg.norm(columns, axis=0) / len(self.sides)), max_error

    def _steps(self, side: str, columns: Array) -> Iterator[LanczosStep]:
        P = self.operator.action
        if self.fit.is_semidefinite:
            return lanczos_steps(P.__matmul__, columns)
        return golub_kahan_steps(P if side == "right" else P.T, columns)

    def _weights(
        self, steps: Iterator[LanczosStep], n_columns: int, ticker: Ticker
    ) -> tuple[Array, float]:
        """Return h(T) e_1, of shape (steps, filters, columns), and its estimated error.

        The steps grow by 40% between checks, and the estimate is twice the change since the last.
        """
        entries: list[tuple[Array, Array]] = []
        previous, count = np.zeros((0, len(self.peaks), n_columns)), min(_MIN_STEPS, self.max_steps)
        peaks = np.where(self.peaks > 0, self.peaks, 1)[:, np.newaxis]
        while True:
            for step in islice(steps, count - len(entries)):
                entries.append((step.diagonal, step.off_diagonal))
                ticker()
            weights = self._filter_first_vectors(*np.transpose(entries, (1, 2, 0)))
            change = weights.copy()
            change[: len(previous)] -= previous
            error = 2 * (np.linalg.norm(change, axis=0) / peaks).max()
            if error <= self.tol or count >= self.max_steps:
                return weights, error
            previous, count = weights, min(self.max_steps, int(1.4 * count))

    def _filter_first_vectors(self, diagonals: Array, off_diagonals: Array) -> Array:
        """Return h(T) e_1 for the T of each row. They are the blocks of one sparse matrix."""
        off_diagonals[:, -1] = 0
        upper = off_diagonals.ravel()[:-1]
        lower = upper if self.fit.is_semidefinite else np.zeros(len(upper))
        matrix = sparse.diags_array([lower, diagonals.ravel(), upper], offsets=[-1, 0, 1])
        first = np.zeros(diagonals.shape)
        first[:, 0] = 1
        filtered = self.fit.to_filter(matrix.tocsr(), ["right"]).analyse(first.reshape(-1, 1))
        return filtered.reshape(-1, *diagonals.shape).transpose(2, 0, 1)
