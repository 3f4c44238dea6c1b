"""ARPACK's Lanczos iteration, made repeatable."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .._operator import Operator
from .._support.typing import Array

_MOST_RESTARTS = 1000
_LEAST_KRYLOV = 24
# After a breakdown, SciPy 1.17 and later restart from system entropy unless given a generator.
_TAKES_RNG = "rng" in inspect.signature(eigsh).parameters


def largest_eigenpairs(
    multiply: Callable[[Array], Array], start: Array, count: int, tol: float
) -> tuple[Array, Array]:
    """Return the largest eigenvalues of a symmetric map, descending, and their vectors."""
    size = len(start)
    # Older ones restart from a seed that outlives the call. A trace of jitter averts the breakdown.
    jitter = 1.0 if _TAKES_RNG else 1 + 2e-14 * np.random.default_rng(0).standard_normal(size)
    values, vectors = eigsh(
        LinearOperator((size, size), lambda v: jitter * multiply(v).ravel(), dtype=float),
        count,
        which="LA",
        v0=start,
        ncv=min(size, max(2 * count + 1, _LEAST_KRYLOV)),
        tol=tol,
        maxiter=_MOST_RESTARTS,
        **({"rng": np.random.default_rng(0)} if _TAKES_RNG else {}),
    )
    return values[::-1], vectors[:, ::-1]


def largest_singular_value(operator: Operator, tol: float = 1e-5) -> float:
    """Return the norm of P, from products with its factors alone."""
    if operator.size <= _LEAST_KRYLOV:
        return float(np.linalg.norm(operator.toarray(), 2))
    P = operator.normalised().action
    start = np.random.default_rng(0).standard_normal(operator.size)
    values, _ = largest_eigenpairs(lambda v: P.T @ (P @ v.reshape(-1, 1)), start, 1, tol)
    return float(np.sqrt(values[0]) * operator.norm_bound)
