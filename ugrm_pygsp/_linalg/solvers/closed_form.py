"""Closed-form SVDs of a diagonal matrix and of a directed path.

Tied modes come out in the order that `conventions` defines.
"""

import numpy as np

from ..._utils.typing import Array
from ..operator import Operator
from .triplets import TIE, Triplets, tie_groups


def diagonal_order(operator: Operator) -> tuple[Array, Array, Array]:
    """Return the vertices in spectral order, sigma = |diagonal|, and the signs u . v.

    The modes of a diagonal P are the standard basis vectors.
    """
    direction = 1 if operator.ascending else -1
    sigma = np.abs(operator.diagonal)
    signs = np.where(operator.diagonal < -TIE * operator.norm_bound, -1.0, 1.0)
    order = np.argsort(direction * sigma)
    sigma = sigma[order]
    ties = tie_groups(sigma, TIE * operator.norm_bound)
    order = order[np.lexsort((order, direction * signs[order], ties))]
    return order, sigma, signs[order]


def solve_diagonal(operator: Operator, n_modes: int) -> Triplets:
    """Return the first `n_modes` + 1 triplets of a diagonal P."""
    order, sigma, signs = diagonal_order(operator)
    count = min(n_modes + 1, operator.size)
    V = np.zeros((operator.size, count))
    V[order[:count], np.arange(count)] = 1
    return Triplets(V * signs[:count] if signs.min() < 0 else V, sigma[:count], V)


def path_sigma(operator: Operator, wavenumbers: Array) -> Array:
    """Return |a + b exp(i pi j / n)| for each j in `wavenumbers`, with a, b = alpha, beta times the
    weight.

    It increases with j if beta < 0 and decreases otherwise, so j follows spectral order.
    """
    n, weight = operator.size, operator.topology.assembled.A.data[0]
    a, b = abs(operator.alpha * weight), abs(operator.beta * weight)
    half_angle = np.pi / (2 * n) * (wavenumbers if operator.ascending else n - wavenumbers)
    return np.hypot(a - b, 2 * np.sqrt(a) * np.sqrt(b) * np.sin(half_angle))


def path_null_mode(operator: Operator) -> Triplets:
    """Return a directed path's null triplet: u is its source, and v[i] ~ (-beta / alpha)^i."""
    a, b, powers = operator.alpha, operator.beta, np.arange(operator.size)[:, np.newaxis]
    geometric = (-b / a) ** powers if abs(b) <= abs(a) else (-a / b) ** powers[::-1]
    rows = slice(None, None, -operator.topology.assembled.path_offset)
    u, v = 1.0 * (powers == 0), geometric / np.linalg.norm(geometric)
    return Triplets(u[rows], np.zeros(1), v[rows])


def solve_path(operator: Operator, n_modes: int) -> Triplets:
    """Return the first `n_modes` + 1 triplets of a directed path with equal weights.

    Row 0 of P is zero, and row i is ``a x[i] + b x[i - 1]``. So P P' is tridiagonal and Toeplitz
    below row 0, with eigenvectors ``sin(pi j i / n)`` for j = 1, ..., n - 1; and v = P'u / sigma.
    """
    factor, n = operator.topology.assembled, operator.size
    weight = factor.A.data[0]
    a, b = operator.alpha * weight, operator.beta * weight
    j = np.arange(1, min(n_modes + 2, n))
    sigma = path_sigma(operator, j)

    U, V = np.empty((n, len(j) + 1)), np.empty((n, len(j) + 1))
    null, nonnull = (0, slice(1, None)) if operator.ascending else (-1, slice(-1))
    sines = np.sqrt(2 / n) * np.sin(np.pi / n * np.arange(2 * n))
    U[:, nonnull] = sines[np.outer(np.arange(n), j) % (2 * n)]
    np.multiply(U[:, nonnull], a / sigma, out=V[:, nonnull])
    V[:-1, nonnull] += U[1:, nonnull] * (b / sigma)

    rows, (u, _, v) = slice(None, None, -factor.path_offset), path_null_mode(operator)
    U[rows, null], V[rows, null] = u[:, 0], v[:, 0]
    sigma = np.insert(sigma, 0 if operator.ascending else len(sigma), 0)
    return Triplets(U[rows], sigma, V[rows]).take(slice(n_modes + 1))
