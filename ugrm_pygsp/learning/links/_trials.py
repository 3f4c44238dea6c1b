"""Hide some edges, and draw absent pairs to tell them from."""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._linalg.operator import absolute_undirected
from ..._utils.typing import Array

# Each round hides one part of the edges. Rounds go on until so many edges were hidden, or so many
# vertices were decomposed.
_PARTS, _ENOUGH_HIDDEN, _ENOUGH_VERTICES = 10, 8000, 12_000


class Kind(IntEnum):
    """Of a pair. All but the first are absent from the whole graph."""

    HIDDEN = 0
    #: A hidden edge's reverse; and its sender with a vertex drawn by its in-degree, or evenly.
    REVERSED, TO_POPULAR, TO_ANY = 1, 2, 3
    #: These owe nothing to the hidden edges: any pair; the reverse of a seen edge; two vertices
    #: drawn by their degrees; and two with a neighbour in common.
    ANY, BACK, BUSY, NEAR = 4, 5, 6, 7


#: How many of each kind are drawn for each hidden edge.
_DRAWS = dict(zip(Kind, (1, 1, 4, 4, 2, 1, 3, 2), strict=True))


class Trial(NamedTuple):
    """An entry for each pair."""

    pairs: Array
    kinds: Array
    #: The place of the hidden edge that it came with.
    owners: Array
    #: How often it is expected among the kinds from `ANY` on.
    rates: Array


def count_rounds(W: sparse.csr_array, *, is_directed: bool) -> int:
    n_edges = W.nnz / (2 - is_directed)
    return math.ceil(min(_PARTS, _PARTS * _ENOUGH_HIDDEN / n_edges, _ENOUGH_VERTICES / W.shape[0]))


def rounds(W: sparse.csr_array, *, is_directed: bool) -> Iterator[tuple[sparse.csr_array, Trial]]:
    """Yield the edges that are seen, and the pairs to score by them."""
    rng, listed = np.random.default_rng(0), sparse.coo_array(W if is_directed else sparse.triu(W))
    edges, shuffled = np.column_stack(listed.coords), rng.permutation(listed.nnz)
    for part in range(count_rounds(W, is_directed=is_directed)):
        chosen = shuffled[part::_PARTS][:_ENOUGH_HIDDEN]
        gone = sparse.csr_array((listed.data[chosen], tuple(edges[chosen].T)), W.shape)
        seen = W - (gone if is_directed else gone + gone.T)
        hidden = edges[chosen] if is_directed else rng.permuted(edges[chosen], axis=1)
        yield seen, _draw(W, seen.sign(), hidden, rng)


def _draw(
    W: sparse.csr_array, seen: sparse.csr_array, hidden: Array, rng: np.random.Generator
) -> Trial:
    size, count, ends = W.shape[0], len(hidden), np.transpose(seen.nonzero())
    either = absolute_undirected(seen).sign()
    degrees, n = np.diff(either.indptr), {kind: draws * count for kind, draws in _DRAWS.items()}
    owners = {kind: np.tile(np.arange(count), draws) for kind, draws in _DRAWS.items()}
    middles = np.tile(rng.choice(either.indices, n[Kind.NEAR]), (2, 1))
    drawn = {
        Kind.HIDDEN: hidden.T,
        Kind.REVERSED: hidden.T[::-1],
        Kind.TO_POPULAR: (
            hidden[owners[Kind.TO_POPULAR], 0],
            rng.choice(W.indices, n[Kind.TO_POPULAR]),
        ),
        Kind.TO_ANY: (hidden[owners[Kind.TO_ANY], 0], rng.integers(size, size=n[Kind.TO_ANY])),
        Kind.ANY: rng.integers(size, size=(2, n[Kind.ANY])),
        Kind.BACK: rng.choice(ends, n[Kind.BACK]).T[::-1],
        Kind.BUSY: [rng.choice(end, n[Kind.BUSY]) for end in ends.T],
        Kind.NEAR: either.indices[either.indptr[middles] + rng.integers(degrees[middles])],
    }
    pairs, kinds = np.hstack(list(drawn.values())), np.repeat(list(n), list(n.values()))
    kept = (kinds == Kind.HIDDEN) | ((W[tuple(pairs)] == 0) & (pairs[0] != pairs[1]))
    i, j = pairs[:, kept]
    rates = (
        n[Kind.ANY] / size**2
        + n[Kind.BACK] * seen[j, i] / seen.nnz
        + n[Kind.BUSY] * seen.sum(axis=1)[i] * seen.sum(axis=0)[j] / seen.nnz**2
        + n[Kind.NEAR] * _resource_allocation(either, i, j) / either.nnz
    )
    return Trial(
        np.column_stack([i, j]), kinds[kept], np.concatenate(list(owners.values()))[kept], rates
    )


def _resource_allocation(either: sparse.csr_array, i: Array, j: Array) -> Array:
    """The sum of 1 / degree over common neighbours. They are sought at the end that is no hub."""
    degrees = np.diff(either.indptr)
    few, many = np.where(degrees[i] < degrees[j], [i, j], [j, i])
    totals, step = np.zeros(len(i)), max(1, int(2**22 / (1 + degrees[few].mean())))
    for start in range(0, len(i), step):
        pairs, neighbours = either[few[start : start + step]].nonzero()
        if len(pairs):
            shares = either[many[start + pairs], neighbours] / degrees[neighbours]
            totals += np.bincount(start + pairs, shares, len(i))
    return totals
