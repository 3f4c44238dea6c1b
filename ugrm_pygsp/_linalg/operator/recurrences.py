"""The Chebyshev and Lanczos recurrences, which apply functions of P by sparse products alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._utils.threads import for_each
from ..._utils.typing import Array
from .blocks import PlusDiagonal, row_chunks
from .kronecker import KroneckerSum
from .ugrm import Operator

#: Multiplies columns by a positive semidefinite matrix, and returns a new array.
Shift: TypeAlias = Callable[[Array], Array]

# A Lanczos vector that shrinks to this is rounding: its Krylov space is complete.
_BREAKDOWN = 1e-14


def spectral_shifts(operator: Operator) -> dict[str, Shift]:
    """Return P'P as "right" and P P' as "left", scaled to a spectrum in [0, 4].

    A semidefinite P stands for both itself.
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
        for_each(partial(_recur, new.ravel(), old.ravel(), older.ravel()), row_chunks(new.size))
        older, old = old, new


def _recur(shifted: Array, old: Array, older: Array, slab: slice) -> None:
    part = shifted[slab]
    part -= old[slab]
    part -= old[slab]
    part -= older[slab]


class LanczosStep(NamedTuple):
    """For each column: a basis vector, and the small matrix's entries on and by its diagonal."""

    vectors: Array
    diagonal: Array
    beside: Array


def lanczos_steps(shift: Shift, columns: Array) -> Iterator[LanczosStep]:
    """Compress a symmetric matrix of norm near 1 to a tridiagonal one, from each real column.

    Nothing is stored or orthogonalised again. That repeats some eigenvalues, but leaves functions
    of the matrix right.
    """
    current, beside = _normalise(np.array(columns, order="C"))
    previous = np.zeros_like(current)
    while True:
        following = shift(current)
        following -= beside * previous
        diagonal = np.einsum("ij,ij->j", current, following)
        following -= diagonal * current
        following, beside = _normalise(following)
        yield LanczosStep(current, diagonal, beside)
        previous, current = current, following


def golub_kahan_steps(P: KroneckerSum | PlusDiagonal, columns: Array) -> Iterator[LanczosStep]:
    """Likewise compress P to an upper bidiagonal matrix, which keeps small sigma exact."""
    right, beside = _normalise(np.array(columns, order="C"))
    left = np.zeros_like(right)
    while True:
        left, diagonal = _normalise(P @ right - beside * left)
        following, beside = _normalise(P.T @ left - diagonal * right)
        yield LanczosStep(right, diagonal, beside)
        right = following


def _normalise(columns: Array) -> tuple[Array, Array]:
    """Scale columns to length 1 in place; return them and their lengths."""
    lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    lengths[lengths < _BREAKDOWN] = 0
    columns *= 1 / np.where(lengths > 0, lengths, np.inf)
    return columns, lengths
