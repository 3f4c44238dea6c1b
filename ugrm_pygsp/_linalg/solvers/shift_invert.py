"""Inverses of P for shift-invert iteration. P has a norm of at most 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from ..._utils.typing import Array
from .triplets import SolverError, Triplets, project_out

#: Solves with a matrix if the second argument is "N", and with its transpose if it is "T".
Solve: TypeAlias = Callable[[Array, str], Array]
#: Solves with [[d I, P], [P', -d I]] for a tiny or zero d. Applied twice to (u, v), that gives
#: (P P' + d^2)^-1 u and (P'P + d^2)^-1 v.
Inverse: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]

#: Makes a singular P invertible, and moves no singular value by as much as a tie.
NUDGE = 1e-13
_KRYLOV_TOLERANCE, _MOST_KRYLOV_STEPS = 1e-11, 1000


def factorise(matrix: sparse.csr_array, shift: float = 0) -> Solve:
    shifted = sparse.csc_matrix(matrix + shift * sparse.eye_array(matrix.shape[0]))
    # Graphs are nearly symmetric in pattern, and their diagonal makes good pivots.
    options = {"SymmetricMode": True}
    return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, options=options).solve


def plain_inverse(solve: Solve) -> Inverse:
    return lambda u, v: (solve(v, "T") if v.any() else v, solve(u, "N") if u.any() else u)


def augmented(matrix: sparse.csr_array, shift: float) -> sparse.csr_array:
    """[[d I, P], [P', -d I]] with its block columns swapped, which puts P on the diagonal."""
    identity = shift * sparse.eye_array(matrix.shape[0])
    return sparse.block_array([[matrix, identity], [-identity, matrix.T]], format="csr")


def regularised_inverse(matrix: sparse.csr_array) -> Inverse:
    """Slower, but bounded even where P has singular values far below rounding."""
    size = matrix.shape[0]
    solve = splu(sparse.csc_matrix(augmented(matrix, NUDGE))).solve

    def inverse(u: Array, v: Array) -> tuple[Array, Array]:
        solution = solve(np.concatenate([u, v]))
        return solution[size:], solution[:size]

    return inverse


def krylov_solver(matrix: sparse.csr_array, null: Triplets) -> Callable[..., Array]:
    """A `Solve` by BiCGSTAB, with the diagonal as preconditioner, which needs no factors.

    Right-hand sides must lie in the matrix's range. A third argument gives a residual that is
    small enough, whatever their length.
    """
    diagonal = np.abs(matrix.diagonal())
    scaling = sparse.diags_array(1 / np.where(diagonal > 0, diagonal, diagonal.mean() or 1))
    adjoint = matrix.T.tocsr()
    # Without the projection, rounding in the known `null` vectors would stall the residual.
    systems = {
        "N": LinearOperator(matrix.shape, lambda v: project_out(null.U, matrix @ v), dtype=float),
        "T": LinearOperator(matrix.shape, lambda u: project_out(null.V, adjoint @ u), dtype=float),
    }

    def solve_one(column: Array, trans: str, enough: float) -> Array:
        length, solution = np.linalg.norm(column), np.zeros(len(column))
        if length <= enough:
            return solution
        for _ in range(3):  # a restart gets past a breakdown
            solution, failed = bicgstab(
                systems[trans],
                column / length,  # its tests for a breakdown assume a scale of 1
                solution,
                rtol=max(_KRYLOV_TOLERANCE, enough / length),
                maxiter=_MOST_KRYLOV_STEPS,
                M=scaling,
            )
            if not failed:
                return length * solution
        raise SolverError("BiCGSTAB did not converge")

    return lambda x, trans, enough=0.0: np.apply_along_axis(solve_one, 0, x, trans, enough)
