"""Other weights on the same edges, and orders of the vertices that their numbers cannot sway."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.typing import Array

# Weights that differ by less were meant to be equal, even in single precision.
_ROUNDING = 1e-6


def absolute_undirected(A: sparse.sparray) -> sparse.csr_array:
    """The undirected graph with the same neighbours, and positive weights."""
    return sparse.csr_array(abs(A) + abs(A).T)


def laplacian(A: sparse.sparray) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(A.sum(axis=1)) - A)


def with_phases(W: sparse.sparray, q: float) -> sparse.csr_array:
    """The magnetic Laplacian: that of (W + W') / 2, with each edge turned by q along it."""
    both = (W + W.T) / 2
    ways = (W - W.T).sign() * (abs(W - W.T) > _ROUNDING * abs(both))
    return sparse.csr_array(laplacian(both) - both * (2j * np.pi * q * ways).expm1())


def normalise_rows(matrix: sparse.sparray) -> sparse.csr_array:
    """Scale each row that has entries so that their magnitudes sum to 1."""
    scaled = sparse.csr_array(matrix, copy=True)
    scaled.eliminate_zeros()
    scaled.data /= np.repeat(abs(scaled).sum(axis=1), np.diff(scaled.indptr))
    return scaled


def with_backflow(A: sparse.sparray, backflow: float) -> sparse.csr_array:
    """Add a share of each edge's reverse, which leaves no sources; and normalise the rows."""
    return normalise_rows(A + backflow * A.T)


def divide_by_roots(matrix: sparse.sparray, rows: Array, columns: Array) -> sparse.csr_array:
    """Return ``matrix[i, j] / sqrt(rows[i] * columns[j])``, and 0 where a degree is."""
    left, right = (
        1 / np.sqrt(np.where(degrees > 0, degrees, np.inf)) for degrees in (rows, columns)
    )
    return sparse.csr_array(matrix * left[:, np.newaxis] * right)


def canonical_order(keys: Iterable[Array], digits: int = 9) -> Array:
    """Sort the vertices by the last of some `keys`, and ties by the others; but not by rounding."""
    return np.lexsort([np.round(key / (key.max() or 1), digits) for key in keys])


def chain_order(W: sparse.csr_array) -> Array | None:
    """The vertices from start to end, if the edges are one path or cycle of equal weights."""
    neighbours = np.diff(absolute_undirected(W).indptr)
    if not W.nnz or neighbours.max() > 2 or np.ptp(W.data) or W.diagonal().any():
        return None
    start = np.lexsort((abs(W).sum(axis=0), neighbours))[0]
    order = csgraph.depth_first_order(W, start, return_predecessors=False)
    is_walk = len(order) == W.shape[0] and W[order[:-1], order[1:]].all()
    return order if is_walk else None
