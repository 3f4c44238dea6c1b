"""The mean of the gaps under a Gaussian model, given the readings, by iteration."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ..._linalg.solvers import conjugate_gradients
from ..._utils.series import gap_lengths
from ..._utils.typing import Array

# A gap is solved to this share of the spread that it would have if all else were known.
_TOLERANCE = 0.04


def conditional_means(
    precision: Callable[[Array], Array],
    diagonal: Array,
    guesses: Array,
    gaps: Array,
    pushes: Array | None = None,
    slowest: Array | None = None,
) -> Array:
    """Fill the same `gaps` of several records, which stand along the first axis of `guesses`.

    `precision` multiplies them all by a matrix with about this `diagonal`. Its many products are
    taken in single precision, which is far finer than the tolerance. `pushes` are added to the
    right-hand side. `slowest` is like `diagonal`, but for slow changes along the last axis.
    """
    places, units = np.flatnonzero(gaps), np.broadcast_to(diagonal, gaps.shape)[gaps] ** -0.5
    padded = np.zeros((len(guesses), gaps.size), np.float32)

    def pull(records: Array) -> Array:
        pulls = precision(records.reshape(guesses.shape)).reshape(padded.shape)
        return units * pulls.take(places, axis=1)

    def on_gaps(values: Array) -> Array:
        padded[:, places] = units * values
        return pull(padded)

    target, filled = -pull(guesses), guesses.copy()
    if pushes is not None:
        target += units * pushes[:, gaps]
    # Within a long gap, small pulls on each entry add up to a large shift of them all.
    lengths = gap_lengths(gaps.reshape(-1, gaps.shape[-1]))
    atol = _TOLERANCE * np.sqrt(target.size * len(places) / max(1, lengths.sum()))
    rough = _chain_inverse(gaps, 1.0 if slowest is None else slowest / diagonal)
    filled[:, gaps] += units * conjugate_gradients(on_gaps, target, rough, atol=atol)
    return filled


def _chain_inverse(gaps: Array, slowest: Array | float) -> Callable[[Array], Array]:
    """Invert the tridiagonal matrix with a unit diagonal and this least eigenvalue, on the gaps.

    It carries a pull through a long gap at once, where the diagonal needs a step for each entry.
    """
    is_linked = np.pad(gaps[..., :-1] & gaps[..., 1:], [*[(0, 0)] * (gaps.ndim - 1), (0, 1)])
    A = (is_linked * (np.clip(slowest, 1e-9, 1) - 1) / 2)[gaps]
    if not A.any():
        return lambda x: x
    factors = lapack.dpttrf(np.ones(len(A)), A[:-1])[:2]
    return lambda x: lapack.dpttrs(*factors, x.T)[0].T
