"""Functions of a weight matrix: Laplacians, normalisations, symmetry and vertex orders."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.typing import Array

# Opposite weights count as equal within this relative difference, about 8 ulps of a float32.
_SYMMETRY_RTOL = 1e-6


def is_symmetric(W: sparse.sparray, rtol: float = _SYMMETRY_RTOL) -> bool:
    """Return whether ``|W[i, j] - W[j, i]| <= rtol |W[i, j] + W[j, i]| / 2`` for all i and j."""
    return not (W != W.T).nnz or not _edge_directions(W, rtol).count_nonzero()


def _edge_directions(W: sparse.sparray, rtol: float) -> sparse.sparray:
    """Return sign(W - W'), with 0 where the opposite weights are equal to within `rtol`."""
    difference = W - W.T
    return difference.sign() * (abs(difference) > rtol * abs((W + W.T) / 2))


def absolute_undirected(A: sparse.sparray) -> sparse.csr_array:
    """Return |A| + |A|', the undirected graph with the same neighbours and positive weights."""
    return sparse.csr_array(abs(A) + abs(A).T)


def laplacian(A: sparse.sparray) -> sparse.csr_array:
    """Return D - A, where D holds the row sums of A."""
    return sparse.csr_array(sparse.diags_array(A.sum(axis=1)) - A)


def magnetic_matrix(W: sparse.sparray, q: float) -> sparse.csr_array:
    """Return the magnetic Laplacian D - S * exp(2 pi i q sign(W - W')), with S = (W + W') / 2.

    The product and the exponential are entrywise, and D holds the row sums of S.
    """
    S, directions = (W + W.T) / 2, _edge_directions(W, _SYMMETRY_RTOL)
    return sparse.csr_array(laplacian(S) - S * (2j * np.pi * q * directions).expm1())


def normalise_rows(matrix: sparse.sparray) -> sparse.csr_array:
    """Scale each nonzero row to an l1 norm of 1."""
    scaled = sparse.csr_array(matrix, copy=True)
    scaled.eliminate_zeros()
    scaled.data /= np.repeat(abs(scaled).sum(axis=1), np.diff(scaled.indptr))
    return scaled


def with_backflow(A: sparse.sparray, backflow: float) -> sparse.csr_array:
    """Return A + backflow A' with normalised rows. The reversed edges remove the sources."""
    return normalise_rows(A + backflow * A.T)


def normalise_by_degrees(matrix: sparse.sparray, rows: Array, columns: Array) -> sparse.csr_array:
    """Return ``matrix[i, j] / sqrt(rows[i] * columns[j])``, or 0 where either degree is 0."""
    left, right = (1 / np.sqrt(np.where(sums > 0, sums, np.inf)) for sums in (rows, columns))
    return sparse.csr_array(matrix * left[:, np.newaxis] * right)


def canonical_order(keys: Iterable[Array], digits: int = 9) -> Array:
    """Sort the vertices lexicographically by `keys`, of which the last is the primary one.

    Each key is divided by its maximum and rounded to `digits`, so that rounding breaks no ties.
    """
    return np.lexsort([np.round(key / (key.max() or 1), digits) for key in keys])


def chain_order(W: sparse.csr_array) -> Array | None:
    """Return the vertices in walking order if W is a path or cycle of equal weights; else None."""
    neighbours = np.diff(absolute_undirected(W).indptr)
    if not W.nnz or neighbours.max() > 2 or np.ptp(W.data) or W.diagonal().any():
        return None
    start = np.lexsort((abs(W).sum(axis=0), neighbours))[0]
    order = csgraph.depth_first_order(W, start, return_predecessors=False)
    is_walk = len(order) == W.shape[0] and W[order[:-1], order[1:]].all()
    return order if is_walk else None
