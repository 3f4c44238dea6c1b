"""Embed the vertices by the left and right singular vectors of the adjacency matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._linalg.operator import normalise_by_degrees
from .._linalg.solvers import find_modes
from .._utils.checks import check_count
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike
from ..graphs._internal import layout_of, read_graph
from ._spectral import MAX_MODES, as_operator, svd_embedding
from ._unsigned import unsigned_network
from .vertices._graph_kernels import log_scale_weights

# W' is added with this weight, so that a source or a sink gets both halves of its embedding.
_REVERSE_WEIGHT = 0.2
# This multiple of the mean degree is added to each degree, as in regularised spectral clustering.
# Otherwise the leading singular vectors localise on a few vertices of low degree.
_DEGREE_REGULARISATION = 2
# The weight of the degree centrality, next to rows of unit norm. Those alone cannot separate a
# dense core from its periphery; a core that is linked to half of the graph moves by 1.
_CENTRALITY_WEIGHT = 2


@set_module("ugrm_pygsp.learning")
def embed(G: GraphLike, n_modes: int | None = None) -> Any:
    """Give each vertex a point, so that those which send and receive alike lie together.

    The points suit scikit-learn's clustering as they are. They come from the singular vectors U and
    V of the degree-normalised adjacency matrix, so they depend on who a vertex's neighbours are,
    and little on their number. To find groups that differ only in degree, cluster the degrees.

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
    ndarray or DataFrame of shape (N, 2 * n_modes)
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
    points = _spectral_embedding(network.W, n_modes)[np.argsort(network.order)]
    names = [f"{side} {mode}" for side in ("sends", "receives") for mode in range(n_modes)]
    return layout_of(graph).labelled(points, names)


def _spectral_embedding(W: sparse.csr_array, n_modes: int) -> Array:
    """Return the unit rows of [U h(S), V h(S)], plus each vertex's degree centralities.

    U S V' is the regularised, degree-normalised adjacency matrix of the positive weights `W`, as in
    Rohe, Qin and Yu (PNAS 113, 2016). The gain is h(s) = s^2 - s_next^2, where s_next is the first
    singular value left out. So a tie at the cut has no effect, and modes of noise have little.
    """
    size = W.shape[0]
    W = log_scale_weights(W).sqrt()  # which edges exist matters more than their weights
    mixed = sparse.csr_array(W + _REVERSE_WEIGHT * W.T)
    degrees = [d + _DEGREE_REGULARISATION * d.mean() for d in (mixed.sum(1), mixed.sum(0))]
    operator = as_operator(normalise_by_degrees(mixed, *degrees))
    modes = find_modes(operator, n_modes=min(n_modes + 1, size))
    squares = np.append(modes.sigma, 0)[: n_modes + 1] ** 2
    gains = squares[:-1] - squares[-1]
    left, right = (modes.vectors(left=is_left)[:, :n_modes] * gains for is_left in (True, False))
    points = svd_embedding(left, right, atol=1e-6 * squares[0] / np.sqrt(size))
    # The last column of each half has the smallest gain, so it takes the out- or the in-degree.
    for column, axis in ((n_modes - 1, 1), (-1, 0)):
        points[:, column] += _CENTRALITY_WEIGHT * W.sign().sum(axis=axis) / size
    return points
