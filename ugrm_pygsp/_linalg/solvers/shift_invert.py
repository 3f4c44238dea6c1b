"""Inverses of P for shift-invert iteration. P has a norm of at most 1."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from ..._utils.typing import Array
from .triplets import TIE, SolverError, Triplets, project_out

#: Solves with a matrix if the second argument is "N", and with its transpose if it is "T".
Solve: TypeAlias = Callable[[Array, str], Array]
#: Solves with [[d I, P], [P', -d I]] for a tiny or zero d. Applied twice to (u, v), that gives
#: (P P' + d^2)^-1 u and (P'P + d^2)^-1 v.
Inverse: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]

#: The diagonal shift that makes a singular P invertible. It is a hundredth of the tie tolerance.
REGULARISATION = 1e-13


def factorise(matrix: sparse.csr_array, shift: float = 0) -> Solve:
    """Return the solver of a sparse LU factorisation of ``matrix + shift I``."""
    shifted = sparse.csc_matrix(matrix + shift * sparse.eye_array(matrix.shape[0]))
    # Graphs are nearly symmetric in pattern, and their diagonal makes good pivots.
    options = {"SymmetricMode": True}
    return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, options=options).solve


def plain_inverse(solve: Solve) -> Inverse:
    """Return the `Inverse` with d = 0, which maps (u, v) to (P'^-1 v, P^-1 u)."""
    return lambda u, v: (solve(v, "T") if v.any() else v, solve(u, "N") if u.any() else u)


def augmented(matrix: sparse.csr_array, shift: float) -> sparse.csr_array:
    """[[d I, P], [P', -d I]] with its block columns swapped, which puts P on the diagonal."""
    identity = shift * sparse.eye_array(matrix.shape[0])
    return sparse.block_array([[matrix, identity], [-identity, matrix.T]], format="csr")


def regularised_inverse(matrix: sparse.csr_array) -> Inverse:
    """Return the `Inverse` with a tiny d > 0, by an LU of the augmented matrix.

    It is slower than `plain_inverse`, but bounded even if P has singular values far below rounding.
    """
    size = matrix.shape[0]
    solve = splu(sparse.csc_matrix(augmented(matrix, REGULARISATION))).solve

    def inverse(u: Array, v: Array) -> tuple[Array, Array]:
        solution = solve(np.concatenate([u, v]))
        return solution[size:], solution[:size]

    return inverse


def krylov_solver(matrix: sparse.csr_array, null: Triplets) -> Callable[..., Array]:
    """Return a `Solve` by Jacobi-preconditioned BiCGSTAB, which needs no factorisation.

    Right-hand sides must lie in the range of the matrix, whose `null` triplets are given. The
    solver takes an absolute tolerance `atol` on the residual as an optional third argument.
    """
    diagonal = np.abs(matrix.diagonal())
    scaling = sparse.diags_array(1 / np.where(diagonal > 0, diagonal, diagonal.mean() or 1))
    adjoint = matrix.T.tocsr()
    # Without the projection, rounding in the known `null` vectors would stall the residual.
    systems = {
        "N": LinearOperator(matrix.shape, lambda v: project_out(null.U, matrix @ v), dtype=float),
        "T": LinearOperator(matrix.shape, lambda u: project_out(null.V, adjoint @ u), dtype=float),
    }

    def solve_one(column: Array, trans: str, atol: float) -> Array:
        norm, solution = np.linalg.norm(column), np.zeros(len(column))
        if norm <= atol:
            return solution
        for _ in range(3):  # a restart gets past a breakdown
            solution, failed = bicgstab(
                systems[trans],
                column / norm,  # its tests for a breakdown assume a scale of 1
                solution,
                rtol=max(TIE, atol / norm),
                maxiter=1000,  # a system that needs more is better solved by the caller's fallback
                M=scaling,
            )
            if not failed:
                return norm * solution
        raise SolverError("BiCGSTAB did not converge")

    return lambda x, trans, atol=0.0: np.apply_along_axis(solve_one, 0, x, trans, atol)
