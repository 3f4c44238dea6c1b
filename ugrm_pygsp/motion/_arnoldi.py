"""Arnoldi's method. Where hubs make a few vertices fast, it takes only the root of their jumps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg

from .._utils.typing import Array
from ._flow import TOLERANCE, Flow

#: The most vectors in a Krylov space.
MOST_VECTORS = 150
# The estimate of the error is usually ten times too large.
_ESTIMATE = 2 * TOLERANCE


class KrylovSpace:
    """An orthonormal basis as rows, and a map H within it.

    The map takes x to ``multiply(x) + gained``. That sum is made linear by one more entry, which
    keeps its value, as in Al-Mohy and Higham (SIAM Journal on Scientific Computing 33, 2011).
    """

    def __init__(
        self, multiply: Callable[[Array], Array], start: Array, gained: Array, source: float
    ) -> None:
        self.multiply, self.gained = multiply, gained / source if source else None
        self.length = float(np.hypot(np.linalg.norm(start), source))
        self.basis = np.empty((MOST_VECTORS + 1, len(start) + 1))
        self.basis[0] = np.append(start, source) / self.length
        self._H = np.zeros((MOST_VECTORS + 1, MOST_VECTORS))
        self.size, self.outside = 0, np.inf

    @property
    def H(self) -> Array:
        return self._H[: self.size, : self.size]

    @property
    def is_complete(self) -> bool:
        return self.outside == 0

    def grow(self, n_passes: int) -> None:
        last, vector = self.basis[self.size : self.size + 2]
        vector[:-1], vector[-1] = self.multiply(last[:-1]), last[-1]
        if self.gained is not None:
            vector[:-1] += last[-1] * self.gained
        self.size += 1
        basis, column = self.basis[: self.size], self._H[: self.size + 1, self.size - 1]
        # Most of the vector is the last one. With that gone, a pass loses few digits.
        column[-2] = last @ vector
        vector -= column[-2] * last
        for _ in range(n_passes):
            overlaps = basis @ vector
            vector -= overlaps @ basis
            column[:-1] += overlaps
        column[-1] = np.linalg.norm(vector)
        self.outside = column[-1] * (column[-1] > 1e-13 * np.linalg.norm(column))
        vector *= 1 / (self.outside or 1)

    def state(self, weights: Array) -> Array:
        return self.length * weights @ self.basis[: self.size, :-1]


def by_arnoldi(flow: Flow, start: Array, times: Array, most: int) -> Array | None:
    """One vector, to rising times. None if `most` vectors do not serve."""
    gained, jumps = flow.inflow / flow.rate, flow.rate * times
    source = float(np.linalg.norm(gained) * max(1, jumps[-1]))
    if not (source or start.any()):
        return np.zeros((len(times), len(start)))
    space = KrylovSpace(lambda x: flow.jump(x[:, np.newaxis])[:, 0], start, gained, source)
    while space.size < most and not space.is_complete:
        space.grow(n_passes=1)
        is_due = space.size % (2 + space.size // 12) == 0 and space.size > 14
        if (is_due or space.is_complete) and (last := _solve(space, jumps[-1]))[1] < _ESTIMATE:
            earlier = [_solve(space, count) for count in jumps[:-1]]
            weights, errors = map(np.array, zip(*earlier, last, strict=True))
            found = space.state(weights)
            if (space.length * errors <= _ESTIMATE * np.linalg.norm(found, axis=1)).all():
                return found
    return None


def _solve(space: KrylovSpace, jumps: float) -> tuple[Array, float]:
    """Return the weights of the basis, and the integral of the residual over all that time.

    The second is the estimate of Saad (SIAM Journal on Numerical Analysis 29, 1992), section 5.2.
    """
    bordered = np.zeros((space.size + 1,) * 2)
    bordered[:-1, :-1] = space.H - np.eye(space.size)
    bordered[-1, -2] = space.outside
    column = linalg.expm(jumps * bordered)[:, 0]
    return column[:-1], abs(column[-1])
