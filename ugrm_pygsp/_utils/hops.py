"""One sweep of the search for pseudo-peripheral vertices (George and Liu, 1979)."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .typing import Array


def hops_from_farthest(adjacency: sparse.csr_array, component: Array, hops: Array) -> Array:
    """Return each vertex's unweighted distance from the root of its connected component.

    The root is the vertex with the largest `hops`, the distances from the previous sweep.
    """
    order = np.lexsort((-hops, component))
    roots = order[np.unique(component[order], return_index=True)[1]]
    return csgraph.dijkstra(adjacency, indices=roots, unweighted=True, min_only=True)
