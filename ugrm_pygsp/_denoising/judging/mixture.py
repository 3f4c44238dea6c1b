"""Weights for estimators and predictors."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from ..._support.typing import Array

# A group of held-out readings has as much say as all the others once it is this large.
_GROUP_PRIOR = 100

# In standard errors of the gain over the baseline: where trust in a mixture begins, and is whole.
_DOUBT, _TRUST = 1.0, 2.5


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


def group_weights(errors: Array, scales: Array, say: Array, groups: Array, wanted: Array) -> Array:
    """Return the predictors' weights for each `wanted` group of gaps, in that group's row.

    `errors` has a row for each predictor. They count less where their `scales` are large, so that
    a few storms or cities do not decide for all; and by their `say`, which is small for errors
    that move together. The first predictor is the baseline. It takes over unless the plain
    squared errors favour the mixtures clearly.
    """
    scaled = errors / np.sqrt(scales)
    # So do those that even the best mixture misses by far.
    misses = np.abs(best_mixture(scaled) @ errors) / scales
    scaled /= np.sqrt(np.maximum(1, misses / (misses.mean() + 1e-300)))
    scaled /= np.sqrt(np.mean(scaled**2, axis=1).min()) + 1e-9 * np.abs(scaled).max() + 1e-300
    weights = np.zeros((max(groups.max(), wanted.max()) + 1, len(errors)))
    for group in np.union1d(groups, wanted):
        own = groups == group
        # The other groups' errors are brought down to this one's size, or they would drown it.
        level = np.mean(scaled[:, own] ** 2, axis=1).min() + 1e-12 if own.any() else 1
        counts = own * say[own].mean() if own.any() else own * 0.0
        counts += _GROUP_PRIOR / len(groups) * min(1, level)
        weights[group] = best_mixture(scaled * np.sqrt(counts / level))

    gains = errors[0] ** 2 - np.sum(weights[groups].T * errors, axis=0) ** 2
    trust = np.clip((_evidence(gains) - _DOUBT) / (_TRUST - _DOUBT), 0, 1)
    weights *= trust
    weights[:, 0] += 1 - trust
    return weights


def _evidence(gains: Array) -> float:
    """The sum of gains in its own standard errors; about 1 where a single gain is most of it."""
    return float(gains.sum() / (np.linalg.norm(gains) + 1e-300))
