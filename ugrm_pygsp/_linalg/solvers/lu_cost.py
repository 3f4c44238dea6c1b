"""Judge what a sparse LU factorisation would cost, before starting one.

Trees and chains eliminate for free. What remains is as costly as its separators are large, and
the widest level of a breadth-first search stands in for those: about the square root of N on a
map, but a good share of N on a graph without geometry.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.hops import hops_from_farthest
from ..._utils.typing import Array
from ..operator import absolute_undirected

#: A rough speed of SuperLU on one core, to tell seconds from minutes.
FLOPS_PER_SECOND = 4e9
# Likewise of a solve with the factors, or of a sparse product.
_ENTRIES_PER_SECOND = 5e8
# Factors that take no longer than this are as good as free, and they are exact.
_NEGLIGIBLE_SECONDS = 0.02
# Iteration takes so many products for each hop of the graph's depth, which counts as at least this.
_PRODUCTS_PER_HOP, _LEAST_DEPTH = 5, 8
# Eliminating a vertex with up to this many neighbours adds few edges, if any.
_FEW_NEIGHBOURS = 4
# Nested dissection costs about this many times its top separator, in work and in entries.
_DISSECTION_WORK, _DISSECTION_ENTRIES = 10, 30


class Fill(NamedTuple):
    flops: float
    entries: float
    #: The length of the longest shortest path found. Iteration is slow where it is long.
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


def estimate_fill(matrix: sparse.csr_array) -> Fill:
    """Estimate, to within a few times, the cost of factorising a matrix of this pattern."""
    pattern = _without_diagonal(absolute_undirected(matrix))
    depth = int(_levels(pattern)[1].max())
    core = _peel(pattern)
    # A hub is eliminated last, so it joins every separator but spoils no ordering.
    is_hub = np.diff(core.indptr) > 10 * np.sqrt(core.shape[0])
    core = core[~is_hub][:, ~is_hub]
    if core.shape[0] == 0:
        return Fill(10.0 * pattern.nnz, 2.0 * pattern.nnz, depth)
    component, level = _levels(core)
    widths = sparse.csr_array((np.ones(len(level)), (component, level)))
    widest = widths.max(axis=1).toarray().ravel()
    flops = np.minimum(widths.power(3).sum(axis=1), _DISSECTION_WORK * widest**3).sum()
    entries = np.minimum(widths.power(2).sum(axis=1), _DISSECTION_ENTRIES * widest**2).sum()
    entries += 2 * (pattern.nnz + is_hub.sum() * core.shape[0])
    return Fill(float(flops + is_hub.sum() * entries), float(entries), depth)


def prefers_factors(matrix: sparse.csr_array, n_solves: float) -> bool:
    """Whether so many solves take less time with LU factors than by iteration."""
    fill = estimate_fill(matrix)
    work = _PRODUCTS_PER_HOP * max(_LEAST_DEPTH, fill.depth) * (matrix.nnz + matrix.shape[0])
    share = (fill.seconds - _NEGLIGIBLE_SECONDS) / n_solves
    return share + fill.solve_seconds < work / _ENTRIES_PER_SECOND


def _without_diagonal(matrix: sparse.sparray) -> sparse.csr_array:
    off_diagonal = matrix - sparse.diags_array(matrix.diagonal())
    return sparse.csr_array(off_diagonal != 0, dtype=np.float32)


def _peel(pattern: sparse.csr_array) -> sparse.csr_array:
    """Eliminate vertices with few neighbours, in rounds of which no two are adjacent."""
    rng = np.random.default_rng(0)
    while size := pattern.shape[0]:
        is_light = np.diff(pattern.indptr) <= _FEW_NEIGHBOURS
        priority = np.where(is_light, 1 + rng.permutation(size), 0)
        rivals = (pattern * priority).tocsr().max(axis=1).toarray().ravel()
        leaving = priority > rivals
        if leaving.sum() < 0.02 * size:
            break
        rows = pattern[~leaving]
        bridges = rows[:, leaving]
        pattern = _without_diagonal(rows[:, ~leaving] + bridges @ bridges.T)
    return pattern


def _levels(pattern: sparse.csr_array) -> tuple[Array, Array]:
    """Return each vertex's component, and its hops from a far end of that component."""
    component = csgraph.connected_components(pattern, directed=False)[1]
    hops = np.zeros(len(component))
    for _ in range(2):  # from any vertex, and then from the one farthest from it
        hops = hops_from_farthest(pattern, component, hops)
    return component, hops.astype(np.intp)
