"""Positive definite systems: by conjugate gradients, or by factors where those are cheaper."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..._utils.alerts import AccuracyWarning, warn
from ..._utils.typing import Array
from .lu_cost import prefers_factors
from .shift_invert import factorise

_MOST_ITERATIONS = 10_000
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
    most_steps: int | None = None,
    advice: str = _ADVICE,
) -> Array:
    """Solve a positive definite system whose vectors have the shape of `target`, or warn."""

    def as_map(function: Callable[[Array], Array]) -> LinearOperator:
        return LinearOperator(
            (target.size,) * 2, lambda x: function(x.reshape(target.shape)), dtype=target.dtype
        )

    solution, failed = cg(
        as_map(multiply),
        target.ravel(),
        M=as_map(precondition) if precondition else None,
        rtol=rtol,
        atol=atol,
        maxiter=most_steps or _MOST_ITERATIONS,
    )
    if failed:
        warn(f"A linear solve had not converged after {failed} steps. {advice}", AccuracyWarning)
    return np.reshape(solution, target.shape)


def solve_definite(system: sparse.csr_array, targets: Array) -> Array:
    if prefers_factors(system, targets.shape[1]):
        return factorise(system)(targets, "N")
    diagonal = system.diagonal()[:, np.newaxis]
    return conjugate_gradients(system.__matmul__, targets, lambda x: x / diagonal, rtol=1e-7)
