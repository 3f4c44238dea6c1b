"""Estimate the cost of a sparse LU factorisation from the graph of the matrix.

Vertices of low degree, as in trees and chains, cause little fill-in. The cost of the rest depends
on the size of its vertex separators, which is estimated by the widest level of a breadth-first
search: about sqrt(N) for a planar graph, and a constant fraction of N for an expander.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.hops import hops_from_farthest
from ..._utils.typing import Array
from ..operator import absolute_undirected

#: The approximate speed of SuperLU on one core, good enough to tell seconds from minutes.
FLOPS_PER_SECOND = 4e9
# The approximate speed of a sparse triangular solve or a sparse product, on one core.
_ENTRIES_PER_SECOND = 5e8


class LUCost(NamedTuple):
    """The estimated flops of an LU factorisation, and the nonzero entries of L and U."""

    flops: float
    entries: float
    #: The depth of a breadth-first search, about the graph's diameter. Iteration slows as it grows.
    depth: int

    @property
    def seconds(self) -> float:
        return self.flops / FLOPS_PER_SECOND

    @property
    def solve_seconds(self) -> float:
        return self.entries / _ENTRIES_PER_SECOND

    @property
    def n_bytes(self) -> float:
        return 16 * self.entries


def estimate_lu_cost(matrix: sparse.csr_array) -> LUCost:
    """Estimate, to within an order of magnitude, the cost of an LU with this sparsity pattern."""
    pattern = _without_diagonal(absolute_undirected(matrix))
    depth = int(_levels(pattern)[1].max())
    core = _eliminate_low_degree(pattern)
    # As in AMD, rows with over 10 sqrt(N) entries are ordered last, and add to every separator.
    is_hub = np.diff(core.indptr) > 10 * np.sqrt(core.shape[0])
    core = core[~is_hub][:, ~is_hub]
    if core.shape[0] == 0:
        return LUCost(10.0 * pattern.nnz, 2.0 * pattern.nnz, depth)
    component, level = _levels(core)
    widths = sparse.csr_array((np.ones(len(level)), (component, level)))
    widest = widths.max(axis=1).toarray().ravel()
    # Take the cheaper of block tridiagonal elimination over the levels, and nested dissection,
    # which needs about 10 s^3 flops and 30 s^2 entries for a top separator of s vertices.
    flops = np.minimum(widths.power(3).sum(axis=1), 10 * widest**3).sum()
    entries = np.minimum(widths.power(2).sum(axis=1), 30 * widest**2).sum()
    entries += 2 * (pattern.nnz + is_hub.sum() * core.shape[0])
    return LUCost(float(flops + is_hub.sum() * entries), float(entries), depth)


def prefers_lu(matrix: sparse.csr_array, n_solves: float) -> bool:
    """Return whether `n_solves` solves are expected to be faster with an LU than by iteration."""
    cost = estimate_lu_cost(matrix)
    # A Krylov solver takes about five products per level of the graph, and at least 40.
    work = 5 * max(8, cost.depth) * (matrix.nnz + matrix.shape[0])
    # The first 20 ms of the factorisation are not counted, since its solves are more accurate.
    setup_seconds = (cost.seconds - 0.02) / n_solves
    return setup_seconds + cost.solve_seconds < work / _ENTRIES_PER_SECOND


def local_maxima(pattern: sparse.sparray, priority: Array) -> Array:
    """Return a mask of the vertices whose priority exceeds all their neighbours' (Luby, 1986).

    They form an independent set, so they can be eliminated at the same time.
    """
    return priority > sparse.csr_array(pattern * priority).max(axis=1).toarray().ravel()


def _without_diagonal(matrix: sparse.sparray) -> sparse.csr_array:
    off_diagonal = matrix - sparse.diags_array(matrix.diagonal())
    return sparse.csr_array(off_diagonal != 0, dtype=np.float32)


def _eliminate_low_degree(pattern: sparse.csr_array) -> sparse.csr_array:
    """Symbolically eliminate vertices of degree at most 4, which cause little fill-in.

    Return the remaining pattern, once a round would remove less than 2% of its vertices.
    """
    rng = np.random.default_rng(0)
    while size := pattern.shape[0]:
        priority = np.where(np.diff(pattern.indptr) <= 4, 1 + rng.permutation(size), 0)
        eliminated = local_maxima(pattern, priority)
        if eliminated.sum() < 0.02 * size:
            break
        rows = pattern[~eliminated]
        coupling = rows[:, eliminated]
        pattern = _without_diagonal(rows[:, ~eliminated] + coupling @ coupling.T)
    return pattern


def _levels(pattern: sparse.csr_array) -> tuple[Array, Array]:
    """Return each vertex's component, and its distance from a pseudo-peripheral vertex of it."""
    component = csgraph.connected_components(pattern, directed=False)[1]
    hops = np.zeros(len(component))
    for _ in range(2):  # from any vertex, and then from the one farthest from it
        hops = hops_from_farthest(pattern, component, hops)
    return component, hops.astype(np.intp)
