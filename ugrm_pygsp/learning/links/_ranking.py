"""The likeliest missing edges, without scoring every pair of a large graph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._utils.progress import Tick
from ..._utils.typing import Array
from ._fitting import LinkFit
from ._scores import Scores

# About so many pairs are scored in full; or so many for each that is wanted.
_CANDIDATES, _PER_WANTED = 400_000, 100
# The modes propose pairs among so many of the busiest senders and receivers.
_BUSIEST = 2000


def likeliest(fit: LinkFit, count: int, source: int | None, tick: Tick) -> tuple[Array, Array]:
    """Return up to `count` absent pairs and their scores, the highest first."""
    size, budget = fit.graph.weights.shape[0], max(_CANDIDATES, _PER_WANTED * count)
    if source is not None:
        pairs, scores = _ranked(fit, source * size + np.arange(size), tick)
    elif size**2 <= budget:
        pairs, scores = _ranked(fit, np.arange(size**2), tick)
    else:
        keys = np.concatenate(list(_candidates(fit.scores, budget, lambda share: tick(share / 3))))
        leaders = _ranked(fit, keys, lambda share: tick(share / 3))[0]
        keys = np.concatenate([leaders[:count] @ [size, 1], *_crossed(leaders, size, budget // 8)])
        pairs, scores = _ranked(fit, keys, lambda share: tick(share / 3))
    if not fit.graph.is_directed and source is not None:
        pairs = np.where(pairs[:, :1] == source, pairs, pairs[:, ::-1])
    return pairs[:count], scores[:count]


def _ranked(fit: LinkFit, keys: Array, tick: Tick) -> tuple[Array, Array]:
    """Score the absent pairs among `keys`, which are ``sender * size + receiver``."""
    size = fit.graph.weights.shape[0]
    pairs = fit.distinct(np.column_stack(np.divmod(keys, size)))[0]
    pairs = pairs[(fit.graph.weights[tuple(pairs.T)] == 0) & (pairs[:, 0] != pairs[:, 1])]
    scores = fit.rate(pairs, tick)
    order = np.argsort(-scores, kind="stable")
    return pairs[order], scores[order]


def _crossed(leaders: Array, size: int, budget: int) -> Iterator[Array]:
    """Yield the pairs of good senders with good receivers, and of the very best with anyone."""
    senders, receivers = (end[np.sort(np.unique(end, return_index=True)[1])] for end in leaders.T)
    many, few, everyone = int(budget**0.5), 1 + budget // size, np.arange(size)
    for rows, columns in (
        (senders[:many], receivers[:many]),
        (senders[:few], everyone),
        (everyone, receivers[:few]),
    ):
        yield np.add.outer(rows * size, columns).ravel()


def _candidates(scores: Scores, budget: int, tick: Tick) -> Iterator[Array]:
    """Yield the keys of pairs that any single score ranks high."""
    edges, walks = scores.reverse[0], scores.walks
    size, degrees = edges.shape[0], (edges.sum(axis=1), edges.sum(axis=0))
    senders, receivers = (np.argsort(-counts, kind="stable")[:_BUSIEST] for counts in degrees)
    is_absent = edges[senders][:, receivers].toarray() == 0
    for block in (modes.block(senders, receivers) for modes in scores.modes):
        rows, columns = np.divmod(
            _largest((block * is_absent).ravel(), budget // 10), len(receivers)
        )
        yield senders[rows] * size + receivers[columns]
    # The vertices are in random order, so each run of them holds its share of the best pairs.
    reversed_edges = sparse.csr_array(edges.T)
    for first in range(0, size, walks.n_senders):
        run = np.arange(first, min(size, first + walks.n_senders))
        for lifts in (reversed_edges[run], *walks.lifts(run)):
            found = sparse.coo_array(lifts - lifts * edges[run])
            i, j = run[found.row], found.col
            # A lift is high between obscure vertices, which a count of the paths is not.
            for power in (0.5, 1):
                merit = found.data * ((degrees[0][i] + 1) * (degrees[1][j] + 1)) ** power * (i != j)
                best = _largest(merit, 1 + budget * len(run) // (10 * size))
                yield i[best] * size + j[best]
        tick(len(run) / size)


def _largest(values: Array, count: int) -> Array:
    return (
        np.argpartition(values, -count)[-count:] if count < len(values) else np.arange(len(values))
    )
