"""The two sides of a bipartite graph, such as buyers and products.

Pairs within one side are trivial to reject, so they must not count in the AUC.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._linalg.operator import absolute_undirected, normalise_rows
from ..._utils.typing import Array

# The fewest independent cycles that show two sides. All are even by chance once in 2^10 graphs.
_MIN_CYCLES = 10
# The most edges within a side, for each such cycle: enough for the stray rows of a real table.
_MAX_WITHIN_SIDES = 0.02
# The power iterations that repair a colouring in which the search followed one of those edges.
_N_ITERATIONS = 30


def find_sides(W: sparse.csr_array) -> Array:
    """Return each vertex's side as 1 or -1, or 0 if isolated; or all 0 if `W` is not bipartite.

    It is bipartite if no vertex has both in-edges and out-edges, or if nearly all cycles are even.
    """
    edges = W.sign()
    A = absolute_undirected(edges).sign()
    component = csgraph.connected_components(A, directed=False)[1]
    roots = np.unique(component, return_index=True)[1]
    x = (-1.0) ** csgraph.dijkstra(A, indices=roots, unweighted=True, min_only=True)
    # The two-colouring of a bipartite graph is the eigenvector of D^-1 A with eigenvalue -1.
    transitions = normalise_rows(A)
    for _ in range(_N_ITERATIONS):
        x = (x - transitions @ x) / 2
    sides, (i, j) = np.sign(x) * (np.diff(A.indptr) > 0), sparse.triu(A).nonzero()
    # Every forest has a two-colouring, so only cycles or directions show two kinds of vertex.
    n_cycles, n_within = len(i) - len(sides) + len(roots), np.count_nonzero(sides[i] == sides[j])
    has_even_cycles = n_cycles >= _MIN_CYCLES and n_within <= _MAX_WITHIN_SIDES * n_cycles
    if not has_even_cycles and (edges.sum(axis=0) * edges.sum(axis=1)).any():
        return np.zeros(len(sides))
    # In every component, side 1 is the one with more out-edges, or else with more vertices.
    out_degree_balance = np.bincount(component, sides * (edges.sum(axis=1) + 1 / len(sides)))
    return sides * np.where(out_degree_balance < 0, -1, 1)[component]


def same_side(sides: Array, vertices: Array, rng: np.random.Generator) -> Array:
    """Draw for each of the `vertices` a uniformly random vertex of its side."""
    order = np.argsort(sides, kind="stable")
    first, end = (np.searchsorted(sides[order], sides[vertices], s) for s in ("left", "right"))
    return order[rng.integers(first, end)]
