"""A bandwidth-reducing order of the vertices, in which neighbours are close in memory.

On a large spatial graph in random order, a sparse product has a cache miss at every edge. After
reordering, it is two or three times as fast.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.parallel import TASK_SIZE, for_each
from ..._utils.renumbering import inverse_permutation
from ..._utils.typing import Array
from .row_blocks import row_chunks
from .weights import absolute_undirected

# A signal with fewer values (4 MB) fits in the cache in any order.
_MIN_SIZE = 8 * TASK_SIZE
# Neighbours that are fewer values apart than this are in the cache together.
_CACHE_DISTANCE = TASK_SIZE // 4


def renumbered(W: sparse.csr_array, order: Array) -> sparse.csr_array:
    """Return ``W[order][:, order]``, computed in parallel, with unsorted indices in each row."""
    data, indices = np.empty_like(W.data), np.empty_like(W.indices)
    new_index = inverse_permutation(order)
    indptr = np.zeros_like(W.indptr)
    np.cumsum(np.diff(W.indptr).take(order), out=indptr[1:])

    def copy(rows: slice) -> None:
        block, start = W[order[rows]], indptr[rows.start]
        data[start : start + block.nnz] = block.data
        indices[start : start + block.nnz] = new_index.take(block.indices)

    for_each(copy, row_chunks(len(order)))
    return sparse.csr_array((data, indices, indptr), W.shape)


def local_order(W: sparse.csr_array, width: int) -> Array | None:
    """Return an order that cuts the median index distance |i - j| of the edges at least fourfold.

    Return None if none is found, or none is needed. Each vertex holds `width` consecutive values of
    the signal, as a station holds its time steps.
    """
    if W.shape[0] * width < _MIN_SIZE or not W.nnz:
        return None
    # A thousand edges estimate the median well enough for a test of a factor of four.
    edges = np.random.default_rng(0).integers(W.nnz, size=1000, dtype=W.indptr.dtype)
    rows, columns = np.searchsorted(W.indptr, edges, "right") - 1, W.indices[edges]
    if (distance := np.median(np.abs(rows - columns))) * width < _CACHE_DISTANCE:
        return None
    new_index = inverse_permutation(order := _breadth_first_order(W))
    return order if np.median(np.abs(new_index[rows] - new_index[columns])) < distance / 4 else None


def _breadth_first_order(W: sparse.csr_array) -> Array:
    """Return the order of a directed breadth-first search that reaches 90% of the vertices.

    Up to eight roots are tried, until a quarter of the graph has been visited in vain. The fallback
    is reverse Cuthill-McKee, which is slower because it needs the symmetrised graph.
    """
    size, n_visits = W.shape[0], 0
    for start in range(0, size, 1 + size // 8):
        reached = csgraph.breadth_first_order(W, start, return_predecessors=False)
        if len(reached) > 0.9 * size:
            return np.append(reached, np.flatnonzero(np.bincount(reached, minlength=size) == 0))
        if (n_visits := n_visits + len(reached)) > size / 4:
            break
    return csgraph.reverse_cuthill_mckee(absolute_undirected(W), symmetric_mode=True).copy()
