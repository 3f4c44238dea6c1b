"""Filtering by the Lanczos method, for graphs whose LU factors would fill in.

Started from each signal, Lanczos or Golub-Kahan iteration projects P on a tridiagonal or bidiagonal
matrix T, and h(P) x is approximated by |x| Q h(T) e_1. The rational filter evaluates h(T). A few
hubs cost a few more steps, whereas a polynomial must resolve the whole interval that they stretch.
The iteration runs twice, to find T and then to sum the vectors Q, so that Q is never stored.

It stops by an a posteriori bound on the error, of the kind in Chen, Greenbaum, Musco and Musco,
"Error bounds for Lanczos-based matrix function approximation", SIAM J. Matrix Anal. Appl. 43, 2022.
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

# So small that its square is far below rounding, and yet its products do not underflow.
_COUPLING = 1e-40


class NotConverged(Exception):
    """Carries the `result` so far, and a bound on its `error`."""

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
        """Return an array of shape (filters, vertices, columns), and a bound on its error."""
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
            weights, error = self._weights(self._steps(side, columns), ticker)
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

    def _weights(self, steps: Iterator[LanczosStep], ticker: Ticker) -> tuple[Array, float]:
        """Return h(T) e_1, of shape (steps, filters, columns), and the bound on its error."""
        entries: list[tuple[Array, Array]] = []
        count, peaks = 0, np.where(self.peaks > 0, self.peaks, 1)
        while True:
            count = min(self.max_steps, count + self._steps_to_next_check(count))
            for step in islice(steps, count - len(entries)):
                entries.append(step[1:])
                ticker()
            weights, bounds = self._filter_first_vectors(*np.transpose(entries, (1, 2, 0)))
            error = (bounds / peaks[:, np.newaxis]).max()
            if error <= self.tol or count >= self.max_steps:
                return weights, error

    def _steps_to_next_check(self, count: int) -> int:
        """Return 20% more steps, plus those that take half as long as a check (measured)."""
        check = self.fit.n_solves * (4000 + count) / (2500 + self.operator.n_entries / 5)
        return int(0.2 * count + check / 2) + 20

    def _filter_first_vectors(self, diagonals: Array, off_diagonals: Array) -> tuple[Array, Array]:
        """Return h(T) e_1 for the T of each row, and a bound on the error of Q h(T) e_1.

        The error is g(P) q, where q is the next unit vector of the iteration, b its entry in T, and
        g(s) = b e_k' h[T, s] e_1 is a divided difference. So the largest |g| bounds it. Append a
        grid of s to T's diagonal, coupled to its last row by c b. For a tiny c, the extra entries
        of h(T) e_1 are then c g(s). All the matrices are blocks of one sparse matrix.
        """
        grid, (n_columns, k) = self.fit.grid(), diagonals.shape
        rows, size = np.minimum(np.arange(k - 1 + len(grid)), k - 1), k + len(grid)
        blocks = []
        for diagonal, off_diagonal in zip(diagonals, off_diagonals, strict=True):
            values = off_diagonal[rows] * np.where(rows < k - 1, 1, _COUPLING)
            upper = sparse.csr_array((values, (rows, np.arange(1, size))), (size, size))
            block = upper + sparse.diags_array(np.append(diagonal, grid))
            blocks.append(block + upper.T if self.fit.is_semidefinite else block)
        first = (np.arange(n_columns * size) % size == 0).astype(float)[:, np.newaxis]
        filters = self.fit.to_filter(sparse.csr_array(sparse.block_diag(blocks)), ["right"])
        filtered = filters.analyse(first).reshape(-1, n_columns, size).transpose(2, 0, 1)
        return filtered[:k], np.abs(filtered[k:]).max(axis=0) / _COUPLING
