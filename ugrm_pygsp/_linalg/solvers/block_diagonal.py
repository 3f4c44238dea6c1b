"""The SVD of a matrix that permutes to small diagonal blocks, as a forest's adjacency matrix does.

Its singular values may repeat thousands of times, which defeats Lanczos iteration.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.typing import Array
from ..operator import Operator
from .triplets import MAX_EXTRA_MODES, TIE, SolverError, Triplets

# The largest rank of a block. Its dense SVD then takes about 1e4 flops per row or column.
_MAX_BLOCK_RANK = 100


def solve_blocks(operator: Operator, n_modes: int) -> Triplets:
    """Return the largest triplets, from a dense SVD of each block."""
    size, entries = operator.size, operator.matrix.tocoo()
    # Rows and columns are the two sides of a bipartite graph, whose components are the blocks.
    bipartite = sparse.coo_array((entries.data, (entries.row, size + entries.col)), (2 * size,) * 2)
    n_blocks, block = csgraph.connected_components(bipartite, directed=False)
    row_block, column_block = block[:size], block[size:]
    heights, widths = (np.bincount(side, minlength=n_blocks) for side in (row_block, column_block))
    if np.minimum(heights, widths).max() > _MAX_BLOCK_RANK:
        raise SolverError("P does not fall into small blocks")
    local_row, local_column = (
        _index_in_group(row_block, heights),
        _index_in_group(column_block, widths),
    )

    # Blocks of one shape are decomposed together.
    shapes, shape_id = np.unique(heights * (size + 1) + widths, return_inverse=True)
    stack_index = _index_in_group(shape_id, np.bincount(shape_id))
    entry_block = row_block[entries.row]
    groups = []
    for number, (height, width) in enumerate(zip(*np.divmod(shapes, size + 1), strict=True)):
        if height and width:
            members, in_group = np.flatnonzero(shape_id == number), shape_id[entry_block] == number
            stack = np.zeros((len(members), height, width))
            indices = local_row[entries.row[in_group]], local_column[entries.col[in_group]]
            stack[(stack_index[entry_block[in_group]], *indices)] = entries.data[in_group]
            groups.append((members, *np.linalg.svd(stack, full_matrices=False)))

    sigma = np.concatenate([values.ravel() for _, _, values, _ in groups])
    chosen = _largest_indices(sigma, n_modes, TIE * operator.norm_bound)
    starts = np.cumsum([0, *(values.size for _, _, values, _ in groups)])
    U, V = np.zeros((2, len(chosen), size))
    for u, v, index in zip(U, V, chosen, strict=True):
        number = int(np.searchsorted(starts, index, side="right")) - 1
        members, left, values, right = groups[number]
        member, mode = divmod(index - starts[number], values.shape[1])
        u[row_block == members[member]] = left[member, :, mode]
        v[column_block == members[member]] = right[member, mode]
    return Triplets(U.T, sigma[chosen], V.T)


def _index_in_group(group: Array, counts: Array) -> Array:
    """Return each item's index within its group, given the groups' sizes."""
    order = np.argsort(group, kind="stable")
    indices = np.empty(len(group), np.intp)
    indices[order] = np.arange(len(group)) - np.repeat(np.cumsum(counts) - counts, counts)
    return indices


def _largest_indices(sigma: Array, n_modes: int, tolerance: float) -> Array:
    """Return the indices of the `n_modes` + 1 largest values, and of those tied with the last.

    The tied values are left out if there are more than `MAX_EXTRA_MODES` of them.
    """
    order = np.argsort(-sigma, kind="stable")
    if len(order) <= n_modes or sigma[order[n_modes]] <= tolerance:
        raise SolverError("the modes asked for reach into the null space")
    end_of_tie = np.count_nonzero(sigma >= sigma[order[n_modes]] - tolerance)
    return order[: end_of_tie if end_of_tie <= n_modes + MAX_EXTRA_MODES else n_modes + 1]
