"""Matrices that fall apart into small blocks, as the adjacency matrix of a forest does.

Their singular values repeat thousands of times, which defeats Lanczos iteration.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.typing import Array
from ..operator import Operator
from .triplets import LONGEST_TIE, TIE, SolverError, Triplets

# A block is small if its dense SVD takes at most this many flops for each of its rows and columns.
_MOST_WORK = 1e4


def solve_blocks(operator: Operator, n_modes: int) -> Triplets:
    """Return the largest triplets, from a dense SVD of each block."""
    size, entries = operator.size, operator.matrix.tocoo()
    # Rows and columns are the two sides of a bipartite graph, whose components are the blocks.
    sides = sparse.coo_array((entries.data, (entries.row, size + entries.col)), (2 * size,) * 2)
    n_blocks, block = csgraph.connected_components(sides, directed=False)
    row_block, column_block = block[:size], block[size:]
    heights, widths = (np.bincount(side, minlength=n_blocks) for side in (row_block, column_block))
    if np.minimum(heights, widths).max() ** 2.0 > _MOST_WORK:
        raise SolverError("P does not fall into small blocks")
    row_place, column_place = _places(row_block, heights), _places(column_block, widths)

    # Blocks of one shape are decomposed together.
    shapes, kind = np.unique(heights * (size + 1) + widths, return_inverse=True)
    slot = _places(kind, np.bincount(kind))
    entry_block = row_block[entries.row]
    groups = []
    for number, (height, width) in enumerate(zip(*np.divmod(shapes, size + 1), strict=True)):
        if height and width:
            members, in_group = np.flatnonzero(kind == number), kind[entry_block] == number
            stack = np.zeros((len(members), height, width))
            places = row_place[entries.row[in_group]], column_place[entries.col[in_group]]
            stack[(slot[entry_block[in_group]], *places)] = entries.data[in_group]
            groups.append((members, *np.linalg.svd(stack, full_matrices=False)))

    sigma = np.concatenate([values.ravel() for _, _, values, _ in groups])
    chosen = _largest(sigma, n_modes, TIE * operator.norm_bound)
    starts = np.cumsum([0, *(values.size for _, _, values, _ in groups)])
    U, V = np.zeros((2, len(chosen), size))
    for u, v, index in zip(U, V, chosen, strict=True):
        number = int(np.searchsorted(starts, index, side="right")) - 1
        members, left, values, right = groups[number]
        member, mode = divmod(index - starts[number], values.shape[1])
        u[row_block == members[member]] = left[member, :, mode]
        v[column_block == members[member]] = right[member, mode]
    return Triplets(U.T, sigma[chosen], V.T)


def _places(group: Array, counts: Array) -> Array:
    """Number the items within each group."""
    order = np.argsort(group, kind="stable")
    places = np.empty(len(group), np.intp)
    places[order] = np.arange(len(group)) - np.repeat(np.cumsum(counts) - counts, counts)
    return places


def _largest(sigma: Array, n_modes: int, tolerance: float) -> Array:
    """Choose `n_modes` and one more, with the rest of their last tie unless it is long."""
    order = np.argsort(-sigma, kind="stable")
    if len(order) <= n_modes or sigma[order[n_modes]] <= tolerance:
        raise SolverError("the modes asked for reach into the null space")
    end_of_tie = np.count_nonzero(sigma >= sigma[order[n_modes]] - tolerance)
    return order[: end_of_tie if end_of_tie <= n_modes + LONGEST_TIE else n_modes + 1]
