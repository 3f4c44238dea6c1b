"""exp(-t L) x for a directed Laplacian: by uniformisation, or by Arnoldi's method if L is stiff."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse, special
from scipy.linalg import blas

from .._operator import KroneckerSum
from .._support.typing import Array

# The error allowed, as a share of the result: in all, and in each cycle of Arnoldi's method.
_TOLERANCE, _CYCLE_TOLERANCE = 2e-7, 1e-9
# The sizes at which a Krylov space is tried. The last bounds the memory.
_KRYLOV_SIZES = (30, 60, 100, 150)
# Its residual is followed at so many times.
_CHECKS = 64
# Orthogonalising a vector costs as much as so many entries of L for each vertex.
_ORTHOGONALISING = 30


@dataclass(frozen=True, eq=False)
class Propagator:
    """L is the Kronecker sum of the factors' ``diag(degrees) - links``."""

    links: list[sparse.csr_array]
    degrees: list[Array]
    times: Array

    def __call__(self, columns: Array) -> Array:
        """Return the columns at each of the times, stacked by rows."""
        if np.iscomplexobj(columns):
            return self(columns.real) + 1j * self(columns.imag)
        units = np.abs(columns).max(axis=0, initial=np.finfo(float).tiny)
        start, rate = columns / units, sum(degrees.max() for degrees in self.degrees)
        if not rate or not columns.size:
            return np.tile(columns, (len(self.times), 1))
        if self._is_stiff(rate, len(columns)):
            found = np.stack([self._by_arnoldi(column, rate) for column in start.T], axis=-1)
            found = np.where((start >= 0).all(axis=0), found.clip(min=0), found)
        else:
            found = self._by_uniformisation(start, rate)
        found *= units
        return found.reshape(-1, columns.shape[1])

    def _is_stiff(self, rate: float, size: int) -> bool:
        """Hubs cost uniformisation a step for each jump, and Arnoldi's method only their root.

        Both must follow what the typical vertex passes on, hop by hop.
        """
        jumps = rate * self.times.max()
        if jumps < _KRYLOV_SIZES[-1]:
            return False
        hops = sum(np.median(degrees) for degrees in self.degrees) * self.times.max()
        steps = (
            size if size <= _KRYLOV_SIZES[-1] else _KRYLOV_SIZES[0] + 3 * math.sqrt(jumps) + hops
        )
        entries = sum(1 + links.nnz / links.shape[0] for links in self.links)
        return bool(steps * (entries + _ORTHOGONALISING) < jumps * (entries + 2))

    def _by_uniformisation(self, start: Array, rate: float) -> Array:
        """Sum the powers of I - L / rate, which has no negative entry, with Poisson's weights."""
        step = _kronecker_sum(self.links, 1 / rate, [(d.max() - d) / rate for d in self.degrees])
        means, term, count = rate * self.times, np.ascontiguousarray(start), 0
        totals = np.zeros((len(means), *start.shape))
        while True:
            weights = np.exp(special.xlogy(count, means) - means - special.gammaln(count + 1))
            for time in np.flatnonzero(weights > 1e-100):
                blas.daxpy(term.ravel(), totals[time].ravel(), a=weights[time])
            previous, term = term, step @ term
            tails = special.pdtrc(count, means)[:, np.newaxis]
            count += 1
            if count % _CHECKS == 0 and np.allclose(term, previous, rtol=1e-15, atol=0):
                return totals + tails[..., np.newaxis] * term  # a steady state
            if tails.max() < _TOLERANCE and count % 2 == 0:
                rest = tails * np.linalg.norm(term, axis=0)
                if (rest <= _TOLERANCE * np.linalg.norm(totals, axis=1)).all():
                    return totals

    def _by_arnoldi(self, start: Array, rate: float) -> Array:
        """Each cycle goes as far in time as the residual of its Krylov space allows."""
        L = _kronecker_sum(self.links, -1 / rate, [d / rate for d in self.degrees])
        found, left = np.zeros((len(self.times), len(start))), rate * self.times
        while (length := np.linalg.norm(start)) and (left >= 0).any():
            basis, H, reach = _krylov_space(L, start / length, left.max())
            for time in np.flatnonzero((left >= 0) & (left <= reach)):
                found[time] = length * linalg.expm(-left[time] * H)[:, 0] @ basis
            start = length * linalg.expm(-reach * H)[:, 0] @ basis
            left = np.where(left > reach, left - reach, -1)
        return found


def _kronecker_sum(links: list[sparse.csr_array], weight: float, diagonals: list[Array]) -> Any:
    """The factors' ``weight * links + diag(diagonal)``, summed in the quickest form."""
    first, size = links[0], links[0].shape[0]
    if len(links) == 1 and first.nnz <= 2 * size:
        offsets = first.indices - np.repeat(
            np.arange(size, dtype=first.indices.dtype), np.diff(first.indptr)
        )
        lowest, highest = min(0, offsets.min()), max(0, offsets.max())
        if highest - lowest <= 2:  # a chain
            bands = np.zeros((highest - lowest + 1, size))
            bands[offsets - lowest, first.indices], bands[-lowest] = (
                weight * first.data,
                diagonals[0],
            )
            return sparse.dia_array((bands, np.arange(lowest, highest + 1)), first.shape)
    parts = [weight * W + sparse.diags_array(d) for W, d in zip(links, diagonals, strict=True)]
    return parts[0] if len(parts) == 1 else KroneckerSum(parts)


def _krylov_space(L: Any, start: Array, span: float) -> tuple[Array, Array, float]:
    """Return an orthonormal basis as rows, L within it, and how much of `span` it serves for."""
    most = _KRYLOV_SIZES[-1]
    basis, H = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    basis[0] = start
    for size in range(1, most + 1):
        vector = (L @ basis[size - 1, :, np.newaxis]).ravel()
        # The residual holds without exact orthogonality; only a complete space needs it to show.
        for _ in range(2 if len(start) <= 10 * most else 1):
            overlaps = basis[:size] @ vector
            vector -= overlaps @ basis[:size]
            H[:size, size - 1] += overlaps
        H[size, size - 1] = outside = float(np.linalg.norm(vector))
        if outside < 1e-14:  # the space is complete
            return basis[:size], H[:size, :size], span
        basis[size] = vector / outside
        if size in _KRYLOV_SIZES and (reach := _reach(H[:size, :size], outside, span)) == span:
            break
    while not reach:
        span /= _CHECKS / 4
        reach = _reach(H[:size, :size], outside, span)
    return basis[:size], H[:size, :size], reach


def _reach(H: Array, outside: float, span: float) -> float:
    """The time up to which the integral of the residual stays within the tolerance."""
    with np.errstate(all="ignore"):  # a space that is too small may even grow
        step, state, error = linalg.expm(-span / _CHECKS * H), np.eye(len(H))[0], 0.0
        for check in range(_CHECKS):
            state = step @ state
            error += outside * abs(state[-1]) * span / _CHECKS
            if not error <= _CYCLE_TOLERANCE * np.clip(np.linalg.norm(state), 1e-5, 1):
                return span * check / _CHECKS
    return span
