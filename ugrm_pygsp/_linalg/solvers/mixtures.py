"""Weights of sum 1, by which models are mixed."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from ..._utils.typing import Array


def best_mixture(errors: Array, costs: Array | float = 0.0) -> Array:
    """Return weights, at least 0 and of sum 1, that minimise ``|w @ errors|^2 + w @ costs``."""
    gram = errors @ errors.T
    half_costs = np.broadcast_to(costs - np.min(costs), len(gram)) / 2
    # A slight ridge keeps the problem well posed where rows are alike, or negligible.
    ridge = 1e-6 * gram.diagonal() + 1e-9 * (1 + np.max(costs) + np.median(gram.diagonal()))
    gram += np.diag(ridge)
    factor = np.linalg.cholesky(gram)

    def weights(multiplier: float) -> Array:
        target = np.linalg.solve(factor, multiplier - half_costs)
        return optimize.nnls(factor.T, target, maxiter=100 * len(gram))[0]

    # The Lagrange multiplier of the sum: at 0 all weights vanish, and at `high` they pass 1.
    high = 2 * (half_costs.max() + gram.diagonal().max())
    multiplier = optimize.brentq(lambda m: weights(m).sum() - 1, 0, high, xtol=1e-300, maxiter=500)
    found = weights(multiplier)
    return found / found.sum()


def softmax(scores: Array) -> Array:
    """Such weights along the last axis, for a search that then needs no constraints."""
    weights = np.exp(scores.clip(-200, 200))
    return weights / (weights @ np.ones((scores.shape[-1], 1)))  # quicker than a sum of few terms


def mix_with_slopes(weights: Array, values: Array) -> tuple[Array, Array]:
    """The mixture of `values`, and its gradient in the scores that `softmax` made weights of."""
    mixture = np.einsum("...i,...i->...", weights, values)
    return mixture, weights * (values - mixture[..., np.newaxis])
