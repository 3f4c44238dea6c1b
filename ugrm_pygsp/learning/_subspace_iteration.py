"""The leading eigenpairs of M'M by subspace iteration, to the accuracy that an embedding needs.

`find_modes` resolves each singular vector, which takes very long if the values are close, as on a
path or a grid. An embedding weights each vector by its value's distance from the last one, so it
needs only residuals that are small next to the range of the values.
"""

import math
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._linalg.operator import chebyshev_terms, renumbered
from .._linalg.solvers import estimate_lu_cost, factorise, orthonormal, prefers_lu
from .._utils.memory import fits_in_memory
from .._utils.typing import Array

# Up to this size, a dense eigensolver is faster than iteration.
_MAX_DENSE_SIZE = 400
# The extra vectors of the subspace. They keep a cluster of values at the cut from slowing it.
_OVERSAMPLING = 8
# The largest residual, as a fraction of the range of the wanted eigenvalues.
_TOLERANCE = 1e-3
# These bound the time. What is unresolved after them mixes only vectors of nearly equal values.
_MAX_ROUNDS, _MAX_DEGREE = 20, 16
# The most that one round may amplify one vector over another, so that rounding loses neither.
_MAX_AMPLIFICATION = 1e10
# Shift-invert iteration pays once all Ritz values are within this fraction of the shift.
_NEAR_SHIFT = 0.01


def leading_gram_eigenpairs(M: sparse.csr_array, count: int, bound: float) -> tuple[Array, Array]:
    """Return the `count` largest eigenvalues of M'M, descending, and their vectors.

    `bound` is an upper bound on the eigenvalues, and the tighter the better.
    """
    size = M.shape[0]
    if size <= max(_MAX_DENSE_SIZE, 5 * count):
        dense = M.toarray()
        values, V = np.linalg.eigh(dense.T @ dense)
        return values[::-1][:count].clip(min=0), V[:, ::-1][:, :count]
    order = csgraph.reverse_cuthill_mckee(M)  # so that the products read memory in sequence
    values, V = _iterate(renumbered(M, order), count, bound)
    return values[:count].clip(min=0), V[np.argsort(order), :count]


def _iterate(M: sparse.csr_array, count: int, bound: float) -> tuple[Array, Array]:
    """Filter by Chebyshev polynomials; or by shift-invert, if the values cluster at `bound`."""
    size = M.shape[0]
    shift = bound * (1 + size**-2.0)  # the bound may be attained, and a path's gaps are this small
    block = np.random.default_rng(0).standard_normal((size, count + _OVERSAMPLING))
    solve, may_factorise = None, True
    for _ in range(_MAX_ROUNDS):
        values, V, residuals = _rayleigh_ritz(M, block)
        if residuals[:count].max() <= _TOLERANCE * (values[0] - values[count - 1]):
            break
        if may_factorise and values[-1] > (1 - _NEAR_SHIFT) * shift:
            gram, may_factorise = sparse.csr_array(M.T @ M), False
            n_solves = _MAX_ROUNDS * V.shape[1]
            if prefers_lu(gram, n_solves) and fits_in_memory(estimate_lu_cost(gram).n_bytes):
                solve = factorise(-gram, shift)
        if solve is None:
            block = _chebyshev_filter(M, V, max(values[-1], bound / _MAX_AMPLIFICATION), bound)
        else:  # the second term centres the unwanted eigenvalues of the inverse on 0
            block = solve(V, "N") - V / (2 * (shift - values[-1]))
    return values, V


def _rayleigh_ritz(M: sparse.csr_array, block: Array) -> tuple[Array, Array, Array]:
    """Return the Ritz values of M'M on a block's span, descending; their vectors and residuals."""
    Q = orthonormal(block)
    image = M.T @ (M @ Q)
    values, rotation = np.linalg.eigh(-Q.T @ image)
    V = Q @ rotation
    return -values, V, np.linalg.norm(image @ rotation + V * values, axis=0)


def _chebyshev_filter(M: sparse.csr_array, V: Array, cut: float, bound: float) -> Array:
    """Apply a polynomial in M'M that stays within [-1, 1] from 0 to `cut`, and grows above it."""
    growth = math.acosh(max(1, 2 * bound / cut - 1))  # of the logarithm, for each degree
    degree = math.ceil(1 / max(growth / math.log(_MAX_AMPLIFICATION), 1 / _MAX_DEGREE))
    scaled = M.T * (4 / cut)
    return next(islice(chebyshev_terms(lambda X: scaled @ (M @ X), V), degree, None))
