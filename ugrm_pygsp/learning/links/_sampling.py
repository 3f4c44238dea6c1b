"""Training pairs: held-out edges as positives, and absent pairs from several negative samplers."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._linalg.operator import absolute_undirected
from ..._utils.progress import Tick
from ..._utils.typing import Array
from ._bipartite import find_sides, same_side

# Each round holds out one of this many folds of the edges, so the scores see most of the graph.
_N_FOLDS = 10
# The positives that suffice for a fit. It bounds those of one round, and the rounds. Empirical.
_MAX_POSITIVES = 8000


class NegativeSampler(IntEnum):
    """How a training pair was drawn. All but the positives are absent from the whole graph."""

    #: No negative sample: a held-out edge (i, j).
    POSITIVE = 0
    #: Matched to a positive: (j, i); and (i, k), for k drawn by its in-degree, or uniformly.
    REVERSED, DEGREE_TARGET, UNIFORM_TARGET = 1, 2, 3
    #: Independent of the positives: any pair; the reverse of an observed edge; a source and a
    #: target drawn by their degrees; and two vertices with a common neighbour.
    UNIFORM, RECIPROCAL, DEGREE_PRODUCT, TWO_HOP = 4, 5, 6, 7
    #: Only in a bipartite graph, and not for training: (i, k), for k drawn uniformly from j's side.
    SAME_SIDE_TARGET = 8


# The pairs that each sampler draws for each positive. Empirical.
_DRAWS = dict(zip(NegativeSampler, (1, 1, 4, 4, 2, 1, 3, 2, 4), strict=True))


class Sample(NamedTuple):
    """Training pairs. Each field has an entry for each pair."""

    pairs: Array
    samplers: Array
    #: The row of the positive that the pair was drawn for.
    positive_index: Array
    #: The pair's expected number of draws, by the samplers from `UNIFORM` to `TWO_HOP`.
    rates: Array


def holdout_rounds(
    W: sparse.csr_array, rng: np.random.Generator, tick: Tick
) -> Iterator[tuple[sparse.csr_array, Sample]]:
    """Yield for each round the weights that are not held out, and the training pairs."""
    (edges, takes_reverse), sides = _holdout_units(W), find_sides(W)
    shuffled = rng.permutation(len(edges))
    # Each round computes new SVDs, so the rounds also end once their vertices sum to 12,000.
    n_rounds = math.ceil(min(_N_FOLDS, _N_FOLDS * _MAX_POSITIVES / len(edges), 12_000 / W.shape[0]))
    for fold in range(n_rounds):
        chosen = shuffled[fold::_N_FOLDS][:_MAX_POSITIVES]
        positives, is_pair = edges[chosen], takes_reverse[chosen]
        positives[is_pair] = rng.permuted(positives[is_pair], axis=1)
        hidden = np.vstack([positives, positives[is_pair, ::-1]])
        observed = W - W * sparse.csr_array((np.ones(len(hidden)), tuple(hidden.T)), W.shape)
        yield observed, _add_negatives(W, observed.sign(), positives, sides, rng)
        tick(1 / (n_rounds + 1))


def _holdout_units(W: sparse.csr_array) -> tuple[Array, Array]:
    """Return the edges to hold out, and whether each takes its reverse with it.

    A missing edge whose reverse is present shows as a one-way edge. So a fold may hold out no more
    such edges than the graph has one-way edges. The other two-way pairs are listed once, and held
    out whole: all of them if every edge has its reverse, whatever the weights.
    """
    i, j = W.nonzero()
    is_two_way = W[j, i] != 0
    pairs = np.flatnonzero(is_two_way & (i < j))
    n_whole = max(0, len(pairs) - _N_FOLDS * int(np.sum(~is_two_way)) // 2)
    whole = pairs[np.linspace(0, len(pairs), n_whole, endpoint=False, dtype=int)]
    keys = np.ravel_multi_index((i, j), W.shape)
    is_listed = ~np.isin(keys, np.ravel_multi_index((j[whole], i[whole]), W.shape))
    return np.column_stack([i, j])[is_listed], np.isin(keys, keys[whole])[is_listed]


def _add_negatives(
    W: sparse.csr_array,
    observed: sparse.csr_array,
    positives: Array,
    sides: Array,
    rng: np.random.Generator,
) -> Sample:
    """Draw from every sampler, and reject self-loops and edges of `W`. `observed` is binary."""
    S, size, edges = NegativeSampler, W.shape[0], np.transpose(observed.nonzero())
    undirected = absolute_undirected(observed).sign()
    degrees, neighbours = np.diff(undirected.indptr), undirected.indices
    draws = _DRAWS if sides.any() else _DRAWS | {S.SAME_SIDE_TARGET: 0}
    index = {sampler: np.tile(np.arange(len(positives)), k) for sampler, k in draws.items()}
    n, (sources, targets) = {sampler: len(rows) for sampler, rows in index.items()}, positives.T
    matched = index[S.SAME_SIDE_TARGET]
    middles = np.tile(rng.choice(neighbours, n[S.TWO_HOP]), (2, 1))
    drawn: list[ArrayLike] = [  # in the order of `NegativeSampler`
        positives.T,
        positives.T[::-1],
        (sources[index[S.DEGREE_TARGET]], rng.choice(W.indices, n[S.DEGREE_TARGET])),
        (sources[index[S.UNIFORM_TARGET]], rng.integers(size, size=n[S.UNIFORM_TARGET])),
        rng.integers(size, size=(2, n[S.UNIFORM])),
        rng.choice(edges, n[S.RECIPROCAL]).T[::-1],
        [rng.choice(end, n[S.DEGREE_PRODUCT]) for end in edges.T],
        neighbours[undirected.indptr[middles] + rng.integers(degrees[middles])],
        (sources[matched], same_side(sides, targets[matched], rng)),
    ]
    pairs, samplers = np.hstack(drawn), np.repeat(list(n), list(n.values()))
    kept = (samplers == S.POSITIVE) | ((W[tuple(pairs)] == 0) & (pairs[0] != pairs[1]))
    i, j = pairs[:, kept]
    rates = (
        n[S.UNIFORM] / size**2
        + n[S.RECIPROCAL] * observed[j, i] / observed.nnz
        + n[S.DEGREE_PRODUCT] * observed.sum(axis=1)[i] * observed.sum(axis=0)[j] / observed.nnz**2
        + n[S.TWO_HOP] * _resource_allocation(undirected, i, j) / undirected.nnz
    )
    positive_index = np.concatenate(list(index.values()))
    return Sample(np.column_stack([i, j]), samplers[kept], positive_index[kept], rates)


def _resource_allocation(undirected: sparse.csr_array, i: Array, j: Array) -> Array:
    """Return the sum of 1 / degree over the common neighbours of each pair (i, j).

    Only the neighbours of the end with the lower degree are listed, about 2^22 at a time.
    """
    degrees = np.diff(undirected.indptr)
    low, high = np.where(degrees[i] < degrees[j], [i, j], [j, i])
    totals, step = np.zeros(len(i)), max(1, int(2**22 / (1 + degrees[low].mean())))
    for start in range(0, len(i), step):
        rows, neighbours = undirected[low[start : start + step]].nonzero()
        if len(rows):
            terms = undirected[high[start + rows], neighbours] / degrees[neighbours]
            totals += np.bincount(start + rows, terms, len(i))
    return totals
