"""The paper's equations, written out densely and literally. Nothing here calls the package."""

from functools import reduce

import numpy as np


def ugrm(W, alpha, k, degree="in"):
    """Eq. 1."""
    A = W.T if degree == "in" else W
    return alpha * np.diag(A.sum(axis=1)) + (2 * k - 1) * (alpha - 1) * A


def kronecker_terms(matrices):
    """The summands of eq. 7."""
    eyes = [np.eye(len(matrix)) for matrix in matrices]
    return [reduce(np.kron, [*eyes[:i], m, *eyes[i + 1 :]]) for i, m in enumerate(matrices)]


def basis(weights, alpha, k, method="joint"):
    """U, sigma and V of eq. 31 or 42, in the order of eq. 27."""
    parts = [ugrm(W, alpha, k) for W in weights]
    if method == "joint":
        parts = [sum(kronecker_terms(parts))]
    lefts, sigmas, rights = zip(*map(np.linalg.svd, parts), strict=True)
    sigma = reduce(np.add.outer, sigmas).ravel()
    order = np.argsort(sigma if (2 * k - 1) * (alpha - 1) < 0 else -sigma)
    return reduce(np.kron, lefts)[:, order], sigma[order], reduce(np.kron, rights).T[:, order]


def transform(U, V, x):
    """Eq. 17."""
    return np.array([(U + V).T @ x, (U - V).T @ x]) / 2


def apply_gains(U, V, gains, x):
    """Eq. 28, for gains of 1 in the band and 0 outside."""
    return ((U * gains) @ U.T + (V * gains) @ V.T) @ x / 2


def bandlimit(U, V, x, M):
    return apply_gains(U, V, np.arange(U.shape[1]) < M, x)


def random_weights(rng, n, density=0.6, symmetric=False):
    W = rng.uniform(0.2, 2, (n, n)) * (rng.uniform(size=(n, n)) < density)
    W += np.roll(np.eye(n), 1, axis=1) * rng.uniform(0.2, 2, n)  # strongly connected
    return W + W.T if symmetric else W
