"""ARPACK's Lanczos iteration, made repeatable."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from ..._utils.typing import Array
from ..operator import Operator

_MOST_RESTARTS = 1000
_LEAST_KRYLOV = 24
# After a breakdown, SciPy 1.17 and later restart from system entropy unless given a generator.
_TAKES_RNG = "rng" in inspect.signature(eigsh).parameters


def largest_eigenpairs(
    multiply: Callable[[Array], Array], start: Array, count: int, tol: float
) -> tuple[Array, Array]:
    """Return the largest eigenvalues of a symmetric map, descending, and their vectors."""
    size = len(start)
    rng = np.random.default_rng(0)

    def apply(vector: Array) -> Array:
        # Older ones restart from a seed that outlives the call. Such a vector alone is not of
        # length 1, and only its image is used, so one of ours takes its place.
        is_restart = not _TAKES_RNG and np.linalg.norm(vector) > 1.5
        return multiply(rng.standard_normal(size) if is_restart else vector)

    values, vectors = eigsh(
        LinearOperator((size, size), apply, dtype=float),
        count,
        which="LA",
        v0=start if _TAKES_RNG else start / np.linalg.norm(start),
        ncv=min(size, max(2 * count + 1, _LEAST_KRYLOV)),
        tol=tol,
        maxiter=_MOST_RESTARTS,
        **({"rng": rng} if _TAKES_RNG else {}),
    )
    return values[::-1], vectors[:, ::-1]


def largest_singular_value(operator: Operator, tol: float) -> float:
    """Return the norm of P, from products with its factors alone."""
    if operator.size <= _LEAST_KRYLOV:
        return float(np.linalg.norm(operator.toarray(), 2))
    P = operator.normalised().action
    start = np.random.default_rng(0).standard_normal(operator.size)
    values, _ = largest_eigenpairs(lambda v: P.T @ (P @ v.reshape(-1, 1)), start, 1, tol)
    return float(np.sqrt(values[0]) * operator.norm_bound)
