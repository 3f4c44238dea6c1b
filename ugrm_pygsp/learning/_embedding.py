"""A point for each vertex, from the two bases of the adjacency matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._linalg.operator import Factor, Operator, Topology, divide_by_roots
from .._linalg.solvers import find_modes
from .._utils.checks import check_count
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike
from ..graphs._internal import layout_of, read_graph
from ._unsigned import unsigned_network
from .vertices._graph_kernels import damp

# A vertex that only sends is still told by whom it sends to, on both sides.
_BACKFLOW = 0.2
# So many mean degrees are added to each, or the leading modes would lie on a few obscure vertices.
_REGULARISER = 2
_ACTIVITY = 2
_LEAST_MODES, _MOST_MODES = 3, 16


@set_module("ugrm_pygsp.learning")
def embed(G: GraphLike, n_modes: int | None = None) -> Any:
    """Give each vertex a point, so that those which send and receive alike lie together.

    The points suit scikit-learn's clustering as they are. They come from U and V of the adjacency
    matrix, over its degrees, so that a vertex's partners count and their number hardly does. To
    find groups that differ only in their degrees, cluster the degrees.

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
        n_modes = min(_MOST_MODES, max(_LEAST_MODES, graph.N // 4), graph.N)
    n_modes, network = check_count("n_modes", n_modes, graph.N), unsigned_network(graph, None)
    if not network.W.nnz:
        raise ValueError("The graph has no edges between vertices, so nothing tells them apart.")
    names = [f"{way} {mode}" for way in ("sends", "receives") for mode in range(n_modes)]
    return layout_of(graph).labelled(
        _spectral_embedding(network.W, n_modes)[np.argsort(network.order)], names
    )


def _spectral_embedding(W: sparse.csr_array, n_modes: int) -> Array:
    """Rows of [U h(S), V h(S)], as in Rohe, Qin and Yu (PNAS 113, 2016). `W` is positive."""
    # Who is tied to whom says more than how strongly.
    weights = damp(W).sqrt()
    links = sparse.csr_array(weights + _BACKFLOW * weights.T)
    degrees = [sums + _REGULARISER * sums.mean() for sums in (links.sum(axis=1), links.sum(axis=0))]
    operator = Operator(Topology((Factor.from_adjacency(divide_by_roots(links, *degrees)),)), 0, 1)
    modes = find_modes(operator, n_modes=min(n_modes + 1, operator.size))
    # The gains fall to 0 at the cut, so that neither a tie there nor the modes of noise count.
    squares = np.append(modes.sigma, 0)[: n_modes + 1] ** 2
    gains = squares[:-1] - squares[-1]
    points = np.hstack([modes.vectors(left=left)[:, :n_modes] * gains for left in (True, False)])
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    # Where the modes do not reach, a direction would be that of the rounding.
    points /= lengths.clip(min=1e-6 * squares[0] / np.sqrt(len(points)))
    # Rows of length 1 cannot tell a dense core from its fringe. So each side's last column, whose
    # own gain is the least, also takes the share of all vertices that each is tied to.
    for column, axis in ((n_modes - 1, 1), (-1, 0)):
        points[:, column] += _ACTIVITY * weights.sign().sum(axis=axis) / len(points)
    return points
