"""Sparse factorisations for shift-invert iteration. P has a norm of at most 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._support.typing import Array

#: Solves with a matrix if the second argument is "N", and with its transpose if it is "T".
Solve: TypeAlias = Callable[[Array, str], Array]
#: Solves with [[d I, P], [P', -d I]] for a tiny or zero d. Applied twice to (u, v), that gives
#: (P P' + d^2)^-1 u and (P'P + d^2)^-1 v.
Inverse: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]

#: Makes a singular P invertible, and moves no singular value by as much as a tie.
NUDGE = 1e-13


def factorise(matrix: sparse.csr_array, shift: float = 0) -> Solve:
    shifted = sparse.csc_matrix(matrix + shift * sparse.eye_array(matrix.shape[0]))
    # Graphs are nearly symmetric in pattern, and their diagonal makes good pivots.
    options = {"SymmetricMode": True}
    return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, options=options).solve


def plain_inverse(solve: Solve) -> Inverse:
    return lambda u, v: (solve(v, "T") if v.any() else v, solve(u, "N") if u.any() else u)


def regularised_inverse(matrix: sparse.csr_array) -> Inverse:
    """Slower, but bounded even where P has singular values far below rounding."""
    size = matrix.shape[0]
    shift = NUDGE * sparse.eye_array(size)
    # With its block columns swapped, the system has P on its diagonal.
    solve = splu(sparse.csc_matrix(sparse.block_array([[matrix, shift], [-shift, matrix.T]]))).solve

    def inverse(u: Array, v: Array) -> tuple[Array, Array]:
        solution = solve(np.concatenate([u, v]))
        return solution[size:], solution[:size]

    return inverse
