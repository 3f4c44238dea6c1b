"""Find the absent pairs with the highest scores, by candidate generation and re-ranking.

A pair (i, j) of a graph with N vertices is encoded as the key i N + j.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._utils.progress import Tick
from ..._utils.typing import Array
from ._fitting import LinkFit
from ._scores import PairScores

# About this many pairs get the full score, or 100 for each that is asked for if that is more. It
# bounds the time. Up to 632 vertices, that is every pair.
_N_CANDIDATES = 400_000


def top_pairs(fit: LinkFit, count: int, source: int | None, tick: Tick) -> tuple[Array, Array]:
    """Return up to `count` absent pairs and their scores, the highest first."""
    size, budget = fit.graph.weights.shape[0], max(_N_CANDIDATES, 100 * count)
    if source is not None:
        pairs, scores = _rank(fit, source * size + np.arange(size), tick)
        pairs = np.where(pairs[:, :1] == source, pairs, pairs[:, ::-1])  # if it is undirected
    elif size**2 <= budget:
        pairs, scores = _rank(fit, np.arange(size**2), tick)
    else:
        keys = np.concatenate(list(_candidates(fit.scores, budget, lambda done: tick(done / 3))))
        best = _rank(fit, keys, lambda done: tick(done / 3))[0]
        keys = np.concatenate([best[:count] @ [size, 1], *_recombine(best, size, budget // 8)])
        pairs, scores = _rank(fit, keys, lambda done: tick(done / 3))
    return pairs[:count], scores[:count]


def _rank(fit: LinkFit, keys: Array, tick: Tick) -> tuple[Array, Array]:
    """Return the unique absent pairs among `keys` and their scores, the highest first."""
    pairs = fit.unique_pairs(np.column_stack(np.divmod(keys, fit.graph.weights.shape[0])))[0]
    pairs = pairs[(fit.graph.weights[tuple(pairs.T)] == 0) & (pairs[:, 0] != pairs[:, 1])]
    scores = fit.predict(pairs, tick)
    order = np.argsort(-scores, kind="stable")
    return pairs[order], scores[order]


def _recombine(ranked: Array, size: int, budget: int) -> Iterator[Array]:
    """Yield three sets of about `budget` keys, from the vertices of the best `ranked` pairs.

    They are the best sources with the best targets, a few sources with every vertex, and every
    vertex with a few targets.
    """
    sources, targets = (end[np.sort(np.unique(end, return_index=True)[1])] for end in ranked.T)
    many, few, vertices = int(budget**0.5), 1 + budget // size, np.arange(size)
    yield np.add.outer(sources[:many] * size, targets[:many]).ravel()
    yield np.add.outer(sources[:few] * size, vertices).ravel()
    yield np.add.outer(vertices * size, targets[:few]).ravel()


def _candidates(scores: PairScores, budget: int, tick: Tick, n_hubs: int = 2000) -> Iterator[Array]:
    """Yield the keys of pairs that rank high by a low-rank estimate, a reverse edge or a walk.

    The low-rank estimates are dense blocks, of the `n_hubs` sources and targets of highest degree.
    """
    edges, walks = scores.edges, scores.walks
    size, degrees = edges.shape[0], (edges.sum(axis=1), edges.sum(axis=0))
    sources, targets = (np.argsort(-counts, kind="stable")[:n_hubs] for counts in degrees)
    is_absent = edges[sources][:, targets].toarray() == 0
    for low_rank in scores.low_rank:
        best = _top_indices((low_rank.block(sources, targets) * is_absent).ravel(), budget // 10)
        yield sources[best // len(targets)] * size + targets[best % len(targets)]
    # The vertices are in pseudo-random order, so each chunk gets a proportional part of the budget.
    reversed_edges = sparse.csr_array(edges.T)
    for first in range(0, size, walks.chunk_size):
        chunk = np.arange(first, min(size, first + walks.chunk_size))
        for ratios in (reversed_edges[chunk], *walks.ratios(chunk)):
            absent = sparse.coo_array(ratios - ratios * edges[chunk])
            i, j = chunk[absent.row], absent.col
            # The ratios favour vertices of low degree, so they are weighted by the degrees.
            for power in (0.5, 1):
                values = absent.data * ((degrees[0][i] + 1) * (degrees[1][j] + 1)) ** power
                best = _top_indices(values * (i != j), 1 + budget * len(chunk) // (10 * size))
                yield i[best] * size + j[best]
        tick(len(chunk) / size)


def _top_indices(values: Array, k: int) -> Array:
    """Return the indices of the `k` largest values, in no particular order."""
    return np.argpartition(values, -k)[-k:] if k < len(values) else np.arange(len(values))
