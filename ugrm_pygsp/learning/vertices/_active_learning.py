"""Choose the unknown vertices whose values would most reduce the uncertainty of the rest."""

import numpy as np
from scipy.sparse import csgraph

from ..._utils.memory import require_memory
from ..._utils.typing import Array
from .._canonical import CanonicalNetwork
from ._gaussian_process import GaussianProcessStack
from ._marginal_likelihood import precision_matrix

# The dense covariance has at most this many known vertices, and as many candidates, unless the
# batch needs more. This bounds its time and memory.
_POOL_SIZE = 1000


def reduce_variance(process: GaussianProcessStack, uncertainty: Array, n_choices: int) -> Array:
    """Greedily minimise sum_i uncertainty[i] * (variance of i after) / (variance of i before).

    If `uncertainty` is the variance, this is the rule of Cohn (Neural Networks 9, 1996). Each
    choice is conditioned on for the next, so a batch spreads out. Both `uncertainty` and the result
    use the input numbering of the vertices.
    """
    network, known = process.network, process.known[:_POOL_SIZE]
    size = max(_POOL_SIZE, 2 * n_choices)
    require_memory(
        8 * (3 + len(process.noises)) * min(size + _POOL_SIZE, network.size) ** 2,
        f"Suggesting {n_choices:,} vertices",
        "Ask for fewer at a time.",
    )
    unknown = np.setdiff1d(np.arange(network.size), process.known)
    uncertainty = uncertainty[network.order] + 1e-300
    # Sample the candidates without replacement, in proportion to their uncertainty. Dividing by the
    # inclusion probabilities keeps sums over the pool unbiased (Horvitz-Thompson).
    keys = np.random.default_rng(0).exponential(size=len(unknown)) / uncertainty[unknown]
    pool = unknown[np.sort(np.argsort(keys)[:size])]
    uncertainty = uncertainty[pool]
    if len(unknown) > size:
        uncertainty = uncertainty / -np.expm1(-uncertainty * np.partition(keys, size)[size])

    K = np.tensordot(process.stacking_weights, process.covariances(np.append(known, pool)), 1)
    n, noise = len(known), float(process.stacking_weights @ process.noises)
    precision = precision_matrix(K[:n, :n], noise)
    # The posterior covariance of the pool. The added 1 is the variance of the unknown mean.
    covariance = K[n:, n:] + 1 - (K[n:, :n] + 1) @ precision @ (K[:n, n:] + 1)
    covariance += noise * np.eye(len(pool))
    min_variance = max(noise, 1e-9 * K.diagonal().mean())
    weights = uncertainty / covariance.diagonal().clip(min=min_variance)
    chosen: list[int] = []
    for _ in range(n_choices):
        variances = covariance.diagonal().clip(min=min_variance)
        gains = covariance**2 @ weights / variances
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        covariance -= np.outer(covariance[best], covariance[best] / variances[best])
    return network.order[pool[chosen]]


def farthest_points(network: CanonicalNetwork, targets: Array, n_choices: int) -> Array:
    """Choose each vertex as the farthest, in hops, from the known ones and the earlier choices."""
    W, chosen = abs(network.W), network.known(targets).tolist()
    for _ in range(n_choices):
        chosen.append(csgraph.dijkstra(W, False, chosen, unweighted=True, min_only=True).argmax())
    return network.order[chosen[-n_choices:]]
