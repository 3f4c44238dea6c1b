"""Breadth-first sweeps towards the far ends of a graph's components."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .typing import Array


def hops_from_farthest(linked: sparse.csr_array, component: Array, hops: Array) -> Array:
    """Return each vertex's hops from the vertex of its component that has the most `hops`."""
    order = np.lexsort((-hops, component))
    roots = order[np.unique(component[order], return_index=True)[1]]
    return csgraph.dijkstra(linked, indices=roots, unweighted=True, min_only=True)
