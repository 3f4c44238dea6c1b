"""Convex combinations of models: weights that are nonnegative and sum to 1."""

import numpy as np
from scipy import optimize

from ..._utils.typing import Array


def simplex_least_squares(errors: Array, costs: Array | float = 0.0) -> Array:
    """Minimise ``||w @ errors||^2 + w @ costs`` over the probability simplex.

    For a given Lagrange multiplier of sum(w) = 1, that is a nonnegative least squares problem.
    Brent's method finds the multiplier.
    """
    gram = errors @ errors.T
    half_costs = np.broadcast_to(costs - np.min(costs), len(gram)) / 2
    # A slight ridge keeps the problem well posed where rows are alike, or negligible.
    ridge = 1e-6 * gram.diagonal() + 1e-9 * (1 + np.max(costs) + np.median(gram.diagonal()))
    gram += np.diag(ridge)
    cholesky = np.linalg.cholesky(gram)

    def weights(multiplier: float) -> Array:
        target = np.linalg.solve(cholesky, multiplier - half_costs)
        return optimize.nnls(cholesky.T, target, maxiter=100 * len(gram))[0]

    # The Lagrange multiplier of the sum: at 0 all weights vanish, and at `high` it exceeds 1.
    high = 2 * (half_costs.max() + gram.diagonal().max())
    multiplier = optimize.brentq(lambda m: weights(m).sum() - 1, 0, high, xtol=1e-300, maxiter=500)
    found = weights(multiplier)
    return found / found.sum()


def softmax(scores: Array) -> Array:
    """Return the softmax along the last axis. The scores are clipped to prevent overflow."""
    weights = np.exp(scores.clip(-200, 200))
    return weights / (weights @ np.ones((scores.shape[-1], 1)))  # faster than sum on a short axis


def mixture_and_gradient(weights: Array, values: Array) -> tuple[Array, Array]:
    """Return ``weights . values`` and its gradient in the scores, if weights = softmax(scores)."""
    mixture = np.einsum("...i,...i->...", weights, values)
    return mixture, weights * (values - mixture[..., np.newaxis])
