"""Operators whose SVD is known. Their ties come out in the conventional order."""

import numpy as np

from .._operator import Operator
from .triplets import TIE, Triplets, tie_groups


def solve_diagonal(operator: Operator, n_modes: int) -> Triplets:
    """The modes of a diagonal P are single vertices."""
    direction = 1 if operator.ascending else -1
    sigma = np.abs(operator.diagonal)
    signs = np.where(operator.diagonal < -TIE * operator.norm_bound, -1.0, 1.0)
    order = np.argsort(direction * sigma)
    sigma = sigma[order]
    ties = tie_groups(sigma, TIE * operator.norm_bound)
    order = order[np.lexsort((order, direction * signs[order], ties))][: n_modes + 1]
    V = np.zeros((operator.size, len(order)))
    V[order, np.arange(len(order))] = 1
    return Triplets(V * signs[order] if signs.min() < 0 else V, sigma[: len(order)], V)


def solve_path(operator: Operator, n_modes: int) -> Triplets:
    """The modes of a directed path with equal weights are sines.

    Row 0 of P is zero, and row i is ``a x[i] + b x[i - 1]``. So P P' is tridiagonal and Toeplitz
    below row 0, with eigenvectors ``sin(pi j i / n)`` for j = 1, ..., n - 1; and v = P'u / sigma.
    """
    factor, n = operator.topology.assembled, operator.size
    weight = factor.links.data[0]
    a, b = operator.alpha * weight, operator.beta * weight
    # Sigma rises with j if beta < 0 and falls otherwise, so j is in spectral order already.
    j = np.arange(1, min(n_modes + 2, n))
    half_angle = np.pi / (2 * n) * (j if operator.ascending else n - j)
    sigma = np.hypot(abs(a) - abs(b), 2 * np.sqrt(abs(a)) * np.sqrt(abs(b)) * np.sin(half_angle))

    U, V = np.empty((n, len(j) + 1)), np.empty((n, len(j) + 1))
    null, waves = (0, slice(1, None)) if operator.ascending else (-1, slice(-1))
    sines = np.sqrt(2 / n) * np.sin(np.pi / n * np.arange(2 * n))
    U[:, waves] = sines[np.outer(np.arange(n), j) % (2 * n)]
    np.multiply(U[:, waves], a / sigma, out=V[:, waves])
    V[:-1, waves] += U[1:, waves] * (b / sigma)

    powers = np.arange(n)
    geometric = (-b / a) ** powers if abs(b) <= abs(a) else (-a / b) ** powers[::-1]
    U[:, null], V[:, null] = powers == 0, geometric / np.linalg.norm(geometric)
    sigma = np.insert(sigma, 0 if operator.ascending else len(sigma), 0)
    rows = slice(None, None, -factor.path_offset)
    return Triplets(U[rows], sigma, V[rows]).take(slice(n_modes + 1))
