"""The Schur complement of a directed Laplacian, held as its weights, which need no subtraction."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._operator import Factor, normalise_rows
from .._support.memory import require_memory
from .._support.typing import Array
from .lu_cost import estimate_fill
from .shift_invert import factorise

# Once a round removes less than this share, what is left is dense enough for LU factors.
_LEAST_SHARE = 0.02
_COLUMNS = 64
_WAY_OUT = "Keep more of the hubs, or reduce a subgraph."


def eliminate(links: sparse.csr_array, kept: Array) -> sparse.csr_array:
    """``links[i, j]`` feeds i from j, and some path feeds every vertex from one of the `kept`."""
    order = np.append(kept, np.setdiff1d(np.arange(links.shape[0]), kept))
    links, rng = links[order][:, order], np.random.default_rng(0)
    while n_left := links.shape[0] - len(kept):
        # Vertices that are not adjacent can go together. Those that add the fewest edges go first.
        added = np.diff(links.indptr) * np.bincount(links.indices, minlength=links.shape[0]).astype(
            float
        )
        priority = (1 + rng.random(len(added))) / (1 + added)
        priority[: len(kept)] = 0
        rivals = sparse.csr_array(((links + links.T) != 0) * priority).max(axis=1).toarray().ravel()
        leaving = priority > rivals
        if leaving.sum() < _LEAST_SHARE * n_left:
            return _by_factors(links, len(kept))
        require_memory(60 * (links.nnz + added[leaving].sum()), "This Kron reduction", _WAY_OUT)
        rows = links[~leaving]
        bridges = rows[:, leaving] @ normalise_rows(links[leaving])[:, ~leaving]
        links = Factor.from_adjacency(rows[:, ~leaving] + bridges).links
    return links


def _by_factors(links: sparse.csr_array, count: int) -> sparse.csr_array:
    """Keep the first `count` vertices."""
    shares, outgoing = normalise_rows(links[count:]), links[:count, count:]
    inner = sparse.csr_array(sparse.eye_array(shares.shape[0]) - shares[:, count:])
    incoming = sparse.csc_array(shares[:, :count])
    n_edges = np.count_nonzero(np.diff(outgoing.indptr)) * np.count_nonzero(
        np.diff(incoming.indptr)
    )
    require_memory(60 * n_edges + estimate_fill(inner).n_bytes, "This Kron reduction", _WAY_OUT)
    solve = factorise(inner)
    bridges = [
        sparse.csc_array(
            outgoing @ solve(incoming[:, start : start + _COLUMNS].toarray(), "N").clip(min=0)
        )
        for start in range(0, count, _COLUMNS)
    ]
    return Factor.from_adjacency(links[:count, :count] + sparse.hstack(bridges)).links
