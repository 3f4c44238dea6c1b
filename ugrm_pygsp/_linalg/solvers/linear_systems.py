"""Symmetric positive definite systems, solved by conjugate gradients or a sparse LU."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..._utils.alerts import AccuracyWarning, warn
from ..._utils.typing import Array
from .lu_cost import prefers_lu
from .shift_invert import factorise

# The default limit on CG steps. It suffices for condition numbers up to about 1e6.
_MAX_ITER = 10_000
_ADVICE = (
    "The result may be further off than its error bars say. Even out the weights with "
    "ugrm_pygsp.normalize."
)


def conjugate_gradients(
    multiply: Callable[[Array], Array],
    target: Array,
    precondition: Callable[[Array], Array] | None,
    *,
    rtol: float = 1e-9,
    atol: float = 0.0,
    max_iter: int | None = None,
    advice: str = _ADVICE,
) -> Array:
    """Solve ``multiply(x) = target`` for x of the shape of `target`, by preconditioned CG.

    If it does not converge, return the last iterate, with an AccuracyWarning that ends in `advice`.
    """

    def as_operator(function: Callable[[Array], Array]) -> LinearOperator:
        shape, dtype = (target.size, target.size), target.dtype
        return LinearOperator(shape, lambda x: function(x.reshape(target.shape)), dtype=dtype)

    A, M = as_operator(multiply), as_operator(precondition) if precondition else None
    n_steps = max_iter or _MAX_ITER
    solution, failed = cg(A, target.ravel(), M=M, rtol=rtol, atol=atol, maxiter=n_steps)
    if failed:
        warn(f"A linear solve had not converged after {failed} steps. {advice}", AccuracyWarning)
    return np.reshape(solution, target.shape)


def solve_positive_definite(system: sparse.csr_array, targets: Array) -> Array:
    """Solve for each column, by a sparse LU or Jacobi-preconditioned CG, whichever is cheaper."""
    if prefers_lu(system, targets.shape[1]):
        return factorise(system)(targets, "N")
    diagonal = system.diagonal()[:, np.newaxis]
    return conjugate_gradients(system.__matmul__, targets, lambda x: x / diagonal, rtol=1e-7)
