"""An order of the vertices in which neighbours lie near each other in memory.

On a large map in random order, a sparse product waits for memory at every edge. In this order it
is two or three times as fast.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.threads import TASK_SIZE, for_each
from ..._utils.typing import Array
from .blocks import row_chunks
from .weights import absolute_undirected

# Fewer values stay in the cache in any order.
_LEAST_SIZE = 2**19
_SAMPLED_EDGES, _STARTS = 1000, 8
# A search that reaches this share of the vertices will do.
_NEARLY_ALL = 0.9
# Neighbours that are fewer values apart meet in the cache.
_NEAR = TASK_SIZE // 4


@dataclass(frozen=True, eq=False)
class Renumbering:
    """For each factor of a product, its vertices in their new order; None if they stay."""

    shape: tuple[int, ...]
    orders: tuple[Array | None, ...]

    def forward(self, stacked: Array) -> Array:
        """Renumber columns of vertex values, or several such that are stacked by rows."""
        for axis, order in enumerate(self.orders, start=1):
            if order is not None:
                stacked = self._unfolded(stacked).take(order, axis).reshape(stacked.shape)
        return stacked

    def back(self, stacked: Array) -> Array:
        inverses = tuple(None if order is None else _places(order) for order in self.orders)
        return Renumbering(self.shape, inverses).forward(stacked)

    def call(self, function: Callable[[Array], Array], columns: Array) -> Array:
        """Apply a function of the renumbered graph to columns of the original."""
        return self.back(function(self.forward(columns)))

    def _unfolded(self, stacked: Array) -> Array:
        return stacked.reshape(len(stacked) // np.prod(self.shape), *self.shape, *stacked.shape[1:])


def renumbered(W: sparse.csr_array, order: Array) -> sparse.csr_array:
    """Like ``W[order][:, order]``, but on several threads, and with each row left unsorted."""
    data, indices, places = np.empty_like(W.data), np.empty_like(W.indices), _places(order)
    indptr = np.zeros_like(W.indptr)
    np.cumsum(np.diff(W.indptr).take(order), out=indptr[1:])

    def copy(rows: slice) -> None:
        block, start = W[order[rows]], indptr[rows.start]
        data[start : start + block.nnz] = block.data
        indices[start : start + block.nnz] = places.take(block.indices)

    for_each(copy, row_chunks(len(order)))
    return sparse.csr_array((data, indices, indptr), W.shape)


def local_order(W: sparse.csr_array, width: int) -> Array | None:
    """None if the graph is small, or is in a good order already, or has none.

    Each vertex holds a run of `width` values, as a station holds its steps.
    """
    if W.shape[0] * width < _LEAST_SIZE or not W.nnz:
        return None
    edges = np.random.default_rng(0).integers(W.nnz, size=_SAMPLED_EDGES, dtype=W.indptr.dtype)
    ends = np.stack([np.searchsorted(W.indptr, edges, "right") - 1, W.indices[edges]])
    if (given := _typical_distance(ends)) * width < _NEAR:
        return None
    order = _breadth_first(W)
    return order if _typical_distance(_places(order)[ends]) < given / 4 else None


def _typical_distance(ends: Array) -> float:
    return float(np.median(np.abs(ends[0] - ends[1])))


def _breadth_first(W: sparse.csr_array) -> Array:
    """By one search along the edges, as most maps allow; else in Cuthill and McKee's order."""
    size, n_visits = W.shape[0], 0
    for start in range(0, size, 1 + size // _STARTS):
        reached = csgraph.breadth_first_order(W, start, return_predecessors=False)
        if len(reached) > _NEARLY_ALL * size:
            return np.append(reached, np.flatnonzero(np.bincount(reached, minlength=size) == 0))
        if (n_visits := n_visits + len(reached)) > size / 4:
            break
    return csgraph.reverse_cuthill_mckee(absolute_undirected(W), symmetric_mode=True).copy()


def _places(order: Array) -> Array:
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places
