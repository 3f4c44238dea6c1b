"""ARPACK's Lanczos iteration, with deterministic restarts."""

import inspect
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from ..._utils.typing import Array
from ..operator import Operator

# The smallest Krylov subspace. With fewer vectors, ARPACK restarts too often on clustered values.
_MIN_KRYLOV_SIZE = 24
# After a breakdown, SciPy 1.17 and later restart from system entropy unless given a generator.
_TAKES_RNG = "rng" in inspect.signature(eigsh).parameters


def largest_eigenpairs(
    multiply: Callable[[Array], Array], start: Array, count: int, tol: float
) -> tuple[Array, Array]:
    """Return the largest eigenvalues of a symmetric map, descending, and their vectors."""
    size = len(start)
    rng = np.random.default_rng(0)

    def apply(vector: Array) -> Array:
        # Older SciPy restarts from a random vector whose seed persists between calls. It is the
        # only input without unit norm, and only its image is used, so a seeded one replaces it.
        is_restart = not _TAKES_RNG and np.linalg.norm(vector) > 1.5
        return multiply(rng.standard_normal(size) if is_restart else vector)

    values, vectors = eigsh(
        LinearOperator((size, size), apply, dtype=float),
        count,
        which="LA",
        v0=start if _TAKES_RNG else start / np.linalg.norm(start),
        ncv=min(size, max(2 * count + 1, _MIN_KRYLOV_SIZE)),
        tol=tol,
        maxiter=1000,  # ARPACK's default of 10 N restarts would delay the fallback for hours
        **({"rng": rng} if _TAKES_RNG else {}),
    )
    return values[::-1], vectors[:, ::-1]


def largest_singular_value(operator: Operator, tol: float) -> float:
    """Return ||P||_2 to a relative tolerance `tol`, without assembling a large product."""
    if operator.size <= _MIN_KRYLOV_SIZE:
        return float(np.linalg.norm(operator.toarray(), 2))
    P = operator.normalised().action
    start = np.random.default_rng(0).standard_normal(operator.size)
    values, _ = largest_eigenpairs(lambda v: P.T @ (P @ v.reshape(-1, 1)), start, 1, tol)
    return float(np.sqrt(values[0]) * operator.norm_bound)
