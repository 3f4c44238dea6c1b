"""Conjugate gradients, on vectors of any shape."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._support.alerts import AccuracyWarning, warn
from .._support.typing import Array

_MOST_ITERATIONS = 10_000


def conjugate_gradients(
    multiply: Callable[[Array], Array],
    target: Array,
    precondition: Callable[[Array], Array],
    *,
    rtol: float = 1e-9,
    atol: float = 0.0,
) -> Array:
    """Solve a positive definite system whose vectors have the shape of `target`, or warn."""

    def as_map(function: Callable[[Array], Array]) -> LinearOperator:
        return LinearOperator(
            (target.size,) * 2, lambda x: function(x.reshape(target.shape)), dtype=float
        )

    solution, failed = cg(
        as_map(multiply),
        target.ravel(),
        M=as_map(precondition),
        rtol=rtol,
        atol=atol,
        maxiter=_MOST_ITERATIONS,
    )
    if failed:
        warn(
            f"A linear solve had not converged after {_MOST_ITERATIONS} steps, so the result may "
            "be further off than its error bars say. Even out the weights with "
            "ugrm_pygsp.normalize.",
            AccuracyWarning,
        )
    return np.reshape(solution, target.shape)
