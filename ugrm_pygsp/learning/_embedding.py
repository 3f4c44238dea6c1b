"""Embed the vertices by the left and right singular vectors of the adjacency matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._linalg.operator import normalise_by_degrees, normalise_rows
from .._utils.checks import check_count
from .._utils.exports import set_module
from .._utils.memory import require_memory
from .._utils.parallel import blas_threads
from .._utils.typing import Array, GraphLike
from ..graphs._internal import layout_of, read_graph
from ._spectral import MAX_MODES, svd_embedding
from ._subspace_iteration import leading_gram_eigenpairs
from ._unsigned import unsigned_network
from .vertices._graph_kernels import log_scale_weights

# W' is added with this weight, so that a source or a sink gets both halves of its embedding.
_REVERSE_WEIGHT = 0.2
# This multiple of the mean degree is added to each degree, as in regularised spectral clustering.
# Otherwise the leading singular vectors localise on a few vertices of low degree.
_DEGREE_REGULARISATION = 2
# But at most this multiple of the degree in the sparsest part of the graph is added, or that part's
# communities would rank below the noise of a dense part. It has this fraction of the vertices.
_SPARSE_REGULARISATION, _SPARSE_FRACTION = 3.5, 0.05
# The weight of the degree centrality, next to rows of unit norm. Those alone cannot separate a
# dense core from its periphery; a core that is linked to half of the graph moves by 1.
_CENTRALITY_WEIGHT = 2


@set_module("ugrm_pygsp.learning")
def embed(G: GraphLike, n_modes: int | None = None) -> Any:
    """Give each vertex a point, so that those which send and receive alike lie together.

    The points suit scikit-learn's clustering as they are. They come from the singular vectors U and
    V of the degree-normalised adjacency matrix, so they depend on who a vertex's neighbours are,
    and little on their number. To find groups that differ only in degree, cluster the degrees.

    Connected components share the modes in proportion to their sizes. One that is too small to get
    two modes becomes a single point of its own. Isolated vertices lie at 0.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Directed or not. Weights count by their size, and not their sign. Self-loops play no part.
        Its state is left alone.
    n_modes : int, optional
        Of each side. By default a quarter of the vertices, from 3 to 16. Take at least as many as
        the clusters that you expect; later modes count for less.

    Returns
    -------
    ndarray or DataFrame
        Of shape ``(N, 2 * n_modes)``.
        A row for each vertex: how it sends, and then how it receives. It is a DataFrame if the
        vertices have labels and pandas is installed.

    References
    ----------
    Rohe, Qin and Yu, "Co-clustering directed graphs to discover asymmetries and directional
    communities", PNAS 113, 2016.

    Examples
    --------
    >>> import networkx as nx, numpy as np, ugrm_pygsp as ug
    >>> orders = nx.DiGraph((buyer, seller) for buyer in "abcd" for seller in "WXYZ")
    >>> points = ug.learning.embed(orders)
    >>> np.allclose(points.loc["a"], points.loc["b"]), np.allclose(points.loc["a"], points.loc["W"])
    (True, False)
    """
    graph = read_graph(G)
    if n_modes is None:
        n_modes = min(MAX_MODES, max(3, graph.N // 4), graph.N)
    n_modes, network = check_count("n_modes", n_modes, graph.N), unsigned_network(graph, None)
    if not network.W.nnz:
        raise ValueError("The graph has no edges between vertices, so nothing tells them apart.")
    require_memory(
        200 * graph.N * n_modes, f"Embedding {graph.N:,} vertices", "Ask for fewer modes."
    )
    with blas_threads(1):
        points = _embed_components(network.W, n_modes)[np.argsort(network.order)]
    names = [f"{side} {mode}" for side in ("sends", "receives") for mode in range(n_modes)]
    return layout_of(graph).labelled(points, names)


def _embed_components(W: sparse.csr_array, n_modes: int) -> Array:
    """Embed each connected component in columns of its own, and add the degree centralities.

    In one SVD of the whole graph, each small component would take a leading mode.
    """
    component = csgraph.connected_components(W, directed=False)[1]
    sizes = np.bincount(component)
    # Those that get no columns lie in random directions, which are nearly orthogonal.
    directions = np.random.default_rng(0).standard_normal((len(sizes), n_modes))
    directions *= ((sizes > 1) / np.linalg.norm(directions, axis=1))[:, np.newaxis]
    points = np.stack([directions[component] / np.sqrt(2)] * 2, axis=1)
    first = 0
    for label, count in _apportion(sizes, n_modes):
        members = np.flatnonzero(component == label)
        points[members] = 0
        if count == 1 < n_modes:
            points[members, :, first] = 1 / np.sqrt(2)
        else:
            rows = _spectral_embedding(W[members][:, members], count)
            points[members, :, first : first + count] = rows.reshape(-1, 2, count)
        first += count
    # The last column of each half has the smallest gain, so it takes the out- or the in-degree.
    degrees = np.column_stack([W.sign().sum(axis=1), W.sign().sum(axis=0)])
    points[:, :, -1] += _CENTRALITY_WEIGHT * degrees / sizes.max()
    return points.reshape(-1, 2 * n_modes)


def _apportion(sizes: Array, n_modes: int) -> list[tuple[int, int]]:
    """Share the modes by D'Hondt's method. Return each component that gets any, and their number.

    A component's k-th mode has the priority size / k. So however many small components there are,
    they take none from one that is `n_modes` times as large.
    """
    largest = np.argsort(-sizes, kind="stable")[: min(n_modes, np.count_nonzero(sizes > 1))]
    priorities = (sizes[largest, np.newaxis] / np.arange(1, n_modes + 1)).ravel()
    chosen = np.argsort(-priorities, kind="stable")[: min(n_modes, sizes[largest].sum())]
    return list(zip(largest, np.bincount(chosen // n_modes), strict=False))


def _spectral_embedding(W: sparse.csr_array, n_modes: int) -> Array:
    """Return the unit rows of [U h(S), V h(S)], for a connected graph with positive weights.

    U S V' is the regularised, degree-normalised adjacency matrix, as in Rohe, Qin and Yu (PNAS 113,
    2016). The gain is h(s) = s^2 - s_next^2, where s_next is the first singular value left out. So
    a tie at the cut has no effect, and modes of noise have little.
    """
    size = W.shape[0]
    W = log_scale_weights(W).sqrt()  # which edges exist matters more than their weights
    mixed = sparse.csr_array(W + _REVERSE_WEIGHT * W.T)
    degrees, tau = np.array([mixed.sum(axis=1), mixed.sum(axis=0)]), _regularisation(mixed)
    M = normalise_by_degrees(mixed, *(degrees + tau))
    bound = np.prod(np.max(degrees / (degrees + tau), axis=1))  # on s^2, by Schur's test
    squares, V = leading_gram_eigenpairs(M, min(n_modes + 1, size), bound)
    V = V[:, :n_modes] * np.sign(V[np.abs(V).argmax(axis=0), range(V.shape[1])])[:n_modes]
    # Differences below this are rounding errors.
    resolution = 1e-13 * squares[0]
    gains = (squares[:n_modes] - np.append(squares, 0)[n_modes] - resolution).clip(min=0)
    sigma = np.sqrt(squares[:n_modes] + resolution)
    # Both sides are products with M, so vertices with the same neighbours get the same row.
    left = M @ V * (gains / sigma)
    right = M.T @ left / sigma
    return svd_embedding(left, right, atol=(1e-6 * gains[0] + resolution) / np.sqrt(size))


def _regularisation(W: sparse.csr_array) -> float:
    """Return the constant that is added to every degree."""
    undirected = (W + W.T) / 2
    degrees = undirected.sum(axis=1)
    # The geometric mean of the neighbours' degrees is low in a sparse part, but not at a leaf.
    local = np.exp(normalise_rows(undirected) @ np.log(degrees))
    sparsest = np.quantile(local, _SPARSE_FRACTION)
    return float(min(_DEGREE_REGULARISATION * degrees.mean(), _SPARSE_REGULARISATION * sparsest))
