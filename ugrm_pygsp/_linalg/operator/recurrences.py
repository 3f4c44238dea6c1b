"""The Chebyshev and Lanczos recurrences, which apply functions of P by sparse products alone."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._utils.parallel import for_each
from ..._utils.typing import Array
from .kronecker import KroneckerSum
from .row_blocks import PlusDiagonal, row_chunks
from .ugrm import Operator

#: Multiplies columns by a positive semidefinite matrix, and returns a new array.
Shift: TypeAlias = Callable[[Array], Array]

# A Lanczos vector with a smaller norm is rounding error: the Krylov subspace is invariant.
_BREAKDOWN_TOL = 1e-14


def spectral_shifts(operator: Operator) -> dict[str, Shift]:
    """Return products with P'P ("right") and P P' ("left"), scaled to a spectrum in [0, 4].

    If P is positive semidefinite, both are products with P, which has the same eigenvectors.
    """
    if operator.is_semidefinite:
        return dict.fromkeys(("right", "left"), operator.normalised(4).action.__matmul__)
    P = operator.normalised(2).action
    return {"right": lambda x: P.T @ (P @ x), "left": lambda x: P @ (P.T @ x)}


def chebyshev_terms(shift: Shift, columns: Array) -> Iterator[Array]:
    """Yield T_0(S / 2 - I) x, T_1(S / 2 - I) x, ... for a shift S with spectrum in [0, 4]."""
    older = np.ascontiguousarray(columns)
    yield older
    old = np.ascontiguousarray(shift(older) / 2 - older)
    while True:
        yield old
        new = np.ascontiguousarray(shift(old))
        for_each(
            partial(_chebyshev_update, new.ravel(), old.ravel(), older.ravel()),
            row_chunks(new.size),
        )
        older, old = old, new


def _chebyshev_update(shifted: Array, old: Array, older: Array, chunk: slice) -> None:
    """Overwrite S T_k x with T_{k+1} x = S T_k x - 2 T_k x - T_{k-1} x, on one chunk."""
    part = shifted[chunk]
    part -= old[chunk]
    part -= old[chunk]
    part -= older[chunk]


class LanczosStep(NamedTuple):
    """For each column: a Lanczos vector, and the new entries of the projected matrix."""

    vectors: Array
    diagonal: Array
    off_diagonal: Array


def lanczos_steps(shift: Shift, columns: Array) -> Iterator[LanczosStep]:
    """Yield the steps of Lanczos tridiagonalisation, started from each real column separately.

    The matrix must be symmetric, with a norm near 1. There is no reorthogonalisation. That
    duplicates some Ritz values, but approximations of f(S) x remain accurate.
    """
    current, off_diagonal = _normalise(np.array(columns, order="C"))
    previous = np.zeros_like(current)
    while True:
        following = shift(current)
        following -= off_diagonal * previous
        diagonal = np.einsum("ij,ij->j", current, following)
        following -= diagonal * current
        following, off_diagonal = _normalise(following)
        yield LanczosStep(current, diagonal, off_diagonal)
        previous, current = current, following


def golub_kahan_steps(P: KroneckerSum | PlusDiagonal, columns: Array) -> Iterator[LanczosStep]:
    """Yield the steps of Golub-Kahan bidiagonalisation of P, with the right Lanczos vectors.

    Unlike Lanczos iteration on P'P, it does not lose the small singular values to rounding.
    """
    right, off_diagonal = _normalise(np.array(columns, order="C"))
    left = np.zeros_like(right)
    while True:
        left, diagonal = _normalise(P @ right - off_diagonal * left)
        following, off_diagonal = _normalise(P.T @ left - diagonal * right)
        yield LanczosStep(right, diagonal, off_diagonal)
        right = following


def _normalise(columns: Array) -> tuple[Array, Array]:
    """Scale columns to unit norm in place, or to 0 after a breakdown. Also return the norms."""
    norms = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    norms[norms < _BREAKDOWN_TOL] = 0
    columns *= 1 / np.where(norms > 0, norms, np.inf)
    return columns, norms
