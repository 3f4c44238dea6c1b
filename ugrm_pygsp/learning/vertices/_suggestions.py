"""Choose the vertices whose values would tell most about the rest."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from ..._utils.memory import require_memory
from ..._utils.typing import Array
from .._network import Network, Setting
from ._hyperparameters import Lesson
from ._marginal_likelihood import precision

# The choice is made among at least so many vertices, beside at most so many known ones.
_POOL, _MOST_KNOWN = 1000, 1000


def suggest(
    setting: Setting, marks: Array, lesson: Lesson | None, need: Array, count: int
) -> Array:
    """Greedily lower the sum of each vertex's `need`, times the share of its variance that is left.

    With variances for `need`, this is the rule of Cohn (Neural Networks 9, 1996). Each choice is
    taken as known for the next, so a batch spreads out. `marks` are NaN at the unknown vertices.
    """
    if not (process := lesson and lesson.recall(setting, marks)):
        return _spread_out(setting.network(marks), marks, count)
    size = max(_POOL, 2 * count)
    require_memory(
        8 * (3 + len(process.shares)) * min(size + _MOST_KNOWN, len(marks)) ** 2,
        f"Suggesting {count:,} vertices",
        "Ask for fewer at a time.",
    )
    network, known = process.network, process.known[:_MOST_KNOWN]
    others = np.setdiff1d(np.arange(network.size), process.known)
    need = need[network.order] + 1e-300
    # A sample in proportion to the need, in which each stands for those that were passed over.
    keys = np.random.default_rng(0).exponential(size=len(others)) / need[others]
    pool = others[np.sort(np.argsort(keys)[:size])]
    need = need[pool]
    if len(others) > size:
        need = need / -np.expm1(-need * np.partition(keys, size)[size])

    prior = np.tensordot(process.shares, process.covariances(np.append(known, pool)), 1)
    n, noise = len(known), float(process.shares @ process.noises)
    inverse = precision(prior[:n, :n], noise)
    covariance = prior[n:, n:] + 1 - (prior[n:, :n] + 1) @ inverse @ (prior[:n, n:] + 1)
    covariance += noise * np.eye(len(pool))
    least = max(noise, 1e-9 * prior.diagonal().mean())
    weights = need / covariance.diagonal().clip(min=least)
    chosen: list[int] = []
    for _ in range(count):
        variances = covariance.diagonal().clip(min=least)
        gains = covariance**2 @ weights / variances
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        covariance -= np.outer(covariance[best], covariance[best] / variances[best])
    return network.order[pool[chosen]]


def _spread_out(network: Network, marks: Array, count: int) -> Array:
    """While all known vertices agree, each choice lies farthest from them and the earlier ones."""
    links, chosen = abs(network.W), network.known(marks).tolist()
    for _ in range(count):
        chosen.append(
            csgraph.dijkstra(links, False, chosen, unweighted=True, min_only=True).argmax()
        )
    return network.order[chosen[-count:]]
