"""The conditional mean of the missing values of a Gaussian vector, by conjugate gradients."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ..._linalg.solvers import conjugate_gradients
from ..._utils.series import gap_lengths
from ..._utils.typing import Array

# The solver's error, as a fraction of a missing value's standard deviation given all other values.
# It is below the tolerance of EM.
_TOLERANCE = 0.04


def conditional_means(
    precision: Callable[[Array], Array],
    diagonal: Array,
    guesses: Array,
    gaps: Array,
    forcing: Array | None = None,
    low_frequency_diagonal: Array | None = None,
) -> Array:
    """Solve ``(Q x)[gaps] = forcing[gaps]`` for ``x[gaps]``, with the other entries fixed.

    `guesses` stacks several starting values of x, which share the mask `gaps`. `precision` applies
    Q to all of them, in single precision, which is ample for the tolerance. `forcing` is 0 by
    default, which gives the conditional mean.

    The preconditioner uses `diagonal`, which approximates that of Q, and `low_frequency_diagonal`,
    the precision of components that vary slowly along the last axis.
    """
    indices, scales = np.flatnonzero(gaps), np.broadcast_to(diagonal, gaps.shape)[gaps] ** -0.5
    padded = np.zeros((len(guesses), gaps.size), np.float32)

    def scaled_product(records: Array) -> Array:
        products = precision(records.reshape(guesses.shape)).reshape(padded.shape)
        return scales * products.take(indices, axis=1)

    def matvec(values: Array) -> Array:
        padded[:, indices] = scales * values
        return scaled_product(padded)

    rhs, filled = -scaled_product(guesses), guesses.copy()
    if forcing is not None:
        rhs += scales * forcing[:, gaps]
    # In a long gap, small residuals add up to a large error, so the tolerance is tighter.
    lengths = gap_lengths(gaps.reshape(-1, gaps.shape[-1]))
    atol = _TOLERANCE * np.sqrt(rhs.size * len(indices) / max(1, lengths.sum()))
    min_eigenvalue = 1.0 if low_frequency_diagonal is None else low_frequency_diagonal / diagonal
    preconditioner = _tridiagonal_solver(gaps, min_eigenvalue)
    filled[:, gaps] += scales * conjugate_gradients(matvec, rhs, preconditioner, atol=atol)
    return filled


def _tridiagonal_solver(gaps: Array, min_eigenvalue: Array | float) -> Callable[[Array], Array]:
    """Return a solver for a tridiagonal matrix that couples consecutive missing values.

    The matrix has a unit diagonal, and its eigenvalues are at least `min_eigenvalue`. With a
    diagonal preconditioner alone, a gap would need about as many iterations as it has entries.
    """
    is_consecutive = np.pad(gaps[..., :-1] & gaps[..., 1:], [*[(0, 0)] * (gaps.ndim - 1), (0, 1)])
    off_diagonal = (is_consecutive * (np.clip(min_eigenvalue, 1e-9, 1) - 1) / 2)[gaps]
    if not off_diagonal.any():
        return lambda x: x
    ldl = lapack.dpttrf(np.ones(len(off_diagonal)), off_diagonal[:-1])[:2]
    return lambda x: lapack.dpttrs(*ldl, x.T)[0].T
