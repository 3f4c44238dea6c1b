"""Graph layouts: 2-D positions for graphs without coordinates.

Each weakly connected component gets a tree layout, a layered (Sugiyama-style) layout if it is
acyclic, or else a force-directed or stress layout. The components are then packed into columns.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._linalg.operator import absolute_undirected
from ..._utils.hops import hops_from_farthest
from ..._utils.typing import Array
from .._contents import check_coords

# The vertex count of the largest graph that is laid out. A larger one takes minutes, and its
# picture is unreadable.
_MAX_LAYOUT_SIZE = 100_000
# The largest component that gets NetworkX's force-directed layout, which costs O(N^2) per step.
_MAX_SPRING_SIZE = 400
# The iterations of neighbour averaging, barycentre ordering and stress majorisation (empirical).
_N_ITERATIONS = 40


def is_geographic(graph: Any) -> bool:
    """Whether the coordinates are (latitude, longitude)."""
    has_pairs = np.shape(getattr(graph, "coords", ()))[1:] == (2,)
    return has_pairs and getattr(graph, "metric", None) == "haversine"


def has_1d_coords(graph: Any) -> bool:
    """Whether the graph has PyGSP's "line1D" coordinates, on which signals are drawn as curves."""
    return np.ndim(getattr(graph, "coords", 0)) == 1


def has_3d_coords(graph: Any) -> bool:
    """Whether the graph has three-dimensional coordinates."""
    return np.shape(getattr(graph, "coords", ()))[1:] == (3,)


def positions(graph: Any) -> Array:
    """Return (N, 2) positions: the coordinates if there are any, else a repeatable layout."""
    if is_geographic(graph):
        return graph.coords[:, ::-1]
    if (coords := getattr(graph, "coords", None)) is not None:
        coords = check_coords(coords).reshape(graph.N, -1)
        return np.column_stack([coords, np.zeros(graph.N)])[:, :2]
    if graph.N > _MAX_LAYOUT_SIZE:
        raise ValueError(
            f"{graph.N:,} vertices are too many to lay out (the limit is {_MAX_LAYOUT_SIZE:,}). "
            "Set G.coords, draw a factor or a subgraph, or use plot_heatmap."
        )
    return _product_layout(graph._axes) if len(graph._axes) > 1 else _layout(graph.W)


def locality_order(weights: Any) -> Array:
    """Return a vertex order that keeps neighbours close, one component after another.

    Within a component, the key is the difference of the hop distances from two pseudo-peripheral
    vertices, smoothed over neighbours.
    """
    undirected = sparse.csr_array(absolute_undirected(weights) != 0, dtype=float)
    component = csgraph.connected_components(undirected, directed=False)[1]
    hops = [np.zeros(len(component))]
    for _ in range(3):  # from any vertex, then from the farthest, and then from the other end
        hops.append(hops_from_farthest(undirected, component, hops[-1]))
    key = hops[-1] - hops[-2]
    # Averaging over neighbours breaks the ties.
    for _ in range(_N_ITERATIONS):
        key = (key + undirected @ key) / (1 + undirected.sum(axis=1))
    return np.lexsort((key, component))


def _product_layout(factors: Any) -> Array:
    """Lay out a product: a copy of the first factor at each vertex of the next, and so on."""
    points = _normalised(positions(factors[0]))
    for factor in factors[1:]:
        offsets = _normalised(positions(factor))
        if np.ptp(offsets[:, 0]) == 0:  # a chain is laid out from top to bottom
            offsets = -offsets[:, ::-1]
        is_line = np.ptp(offsets[:, 1]) == 0
        if is_line:  # shear the copies, so that the edges between them do not overlap
            points = _normalised(points @ np.array([[0.3, 0.25], [0.15, 1.0]]))
        spacing = 0.9 * (factor.N - 1) if is_line else 2 * np.sqrt(factor.N)
        points = _normalised((points[:, np.newaxis] + spacing * offsets).reshape(-1, 2))
    return points


def _normalised(points: Array) -> Array:
    """Centre the points, and scale them so that their larger extent is 1."""
    return (points - points.mean(axis=0)) / (np.ptp(points, axis=0).max() or 1)


def _layout(weights: Any) -> Array:
    """Lay out each weakly connected component, and pack them in order of decreasing size."""
    edges = sparse.csr_array((weights - sparse.diags(weights.diagonal())) != 0, dtype=float)
    component = csgraph.connected_components(edges, connection="weak")[1]
    sizes = np.bincount(component)
    order = np.lexsort((component, -sizes[component]))  # the largest first
    edges = edges[order][:, order]
    starts = np.append(0, np.cumsum(np.sort(sizes)[::-1]))
    parts = [
        _lay_out_component(edges[a:b, a:b]) if b - a > 1 else np.zeros((1, 2))
        for a, b in pairwise(starts)
    ]
    return _pack(parts)[np.argsort(order)]


def _pack(parts: list[Array], aspect_ratio: float = 4 / 3) -> Array:
    """Scale each component's side by the square root of its size, and stack them in columns.

    `aspect_ratio` is the intended width / height of the result.
    """
    boxes = []
    for points in parts:
        extent = np.ptp(points, axis=0)
        boxes.append((points - points.min(axis=0)) * np.sqrt(len(points)) / (extent.max() or 1))
    extents = np.array([box.max(axis=0) for box in boxes])
    # The margin grows with the whole picture, so that small components stay distinguishable.
    margin = max(1.0, 0.025 * np.sqrt(sum(map(len, parts))))
    area = (extents + margin).prod(axis=1).sum()
    height = max(extents[:, 1].max(), np.sqrt(area / aspect_ratio))
    x = y = column_width = 0.0
    for box, (width, box_height) in zip(boxes, extents, strict=True):
        if y + box_height > height:
            x, y, column_width = x + column_width + margin, 0.0, 0.0
        box += (x, -y - box_height)
        y, column_width = y + box_height + margin, max(column_width, width)
    return np.vstack(boxes)


def _lay_out_component(edges: sparse.csr_array) -> Array:
    """Lay out one connected graph, by the method that suits its structure and size."""
    import networkx as nx

    size, undirected = edges.shape[0], sparse.csr_array((edges + edges.T) != 0, dtype=float)
    is_acyclic = csgraph.connected_components(edges, connection="strong")[0] == size
    if undirected.nnz == 2 * (size - 1):
        points = _tree_layout(edges, is_acyclic)
    elif is_acyclic:
        points = _layered_layout(edges, undirected)
    elif size <= _MAX_SPRING_SIZE:
        graph, start = nx.from_scipy_sparse_array(undirected), _stress_layout(undirected)
        return np.array(list(nx.spring_layout(graph, pos=dict(enumerate(start)), seed=0).values()))
    else:
        return _stress_layout(undirected)
    return points / np.maximum(np.ptp(points, axis=0), 1)


def _tree_layout(edges: sparse.csr_array, is_acyclic: bool) -> Array:
    """Lay out a tree: leaves in depth-first order, and each vertex centred on its subtree.

    If the directed graph is acyclic, every edge points down.
    """
    sinks, sources = (np.flatnonzero(edges.sum(axis=axis) == 0) for axis in (1, 0))
    root = min(sinks, sources, key=len)[0] if is_acyclic else edges.sum(axis=1).argmax()
    order, parent = csgraph.depth_first_order(edges, root, directed=False)
    children = order[1:]
    is_upstream = (edges[children, parent[children]] != 0) & is_acyclic
    height = np.zeros(len(order))
    for child, rise in zip(children, np.where(is_upstream, 1, -1), strict=True):
        height[child] = height[parent[child]] + rise
    is_leaf = np.bincount(parent[children], minlength=len(order)) == 0
    n_leaves = is_leaf.astype(float)
    for child in children[::-1]:
        n_leaves[parent[child]] += n_leaves[child]
    leaves_before = np.empty(len(order))
    leaves_before[order] = np.cumsum(is_leaf[order]) - is_leaf[order]
    return np.column_stack([leaves_before + n_leaves / 2, height])


def _layered_layout(edges: sparse.csr_array, undirected: sparse.csr_array) -> Array:
    """Lay out a DAG in topological layers, with every edge pointing down.

    Each layer is ordered by the barycentre heuristic, which reduces edge crossings.
    """
    import networkx as nx

    layer = np.empty(edges.shape[0], np.intp)
    upstream = nx.from_scipy_sparse_array(edges.T, create_using=nx.DiGraph)
    for number, vertices in enumerate(nx.topological_generations(upstream)):
        layer[vertices] = number
    widths, degrees = np.bincount(layer), undirected.sum(axis=1)
    layer_start = (np.cumsum(widths) - widths)[layer]
    x = _stress_layout(undirected, n_iter=0)[:, 0]
    for _ in range(_N_ITERATIONS):
        rank = np.argsort(np.lexsort((x + undirected @ x / degrees, layer))) - layer_start
        # A layer of n vertices spans about n ** 0.25, so that small layers stay visible.
        x = (rank - (widths[layer] - 1) / 2) / widths[layer] ** 0.75
    return np.column_stack([x / (np.ptp(x) or 1) * len(x), layer])


def _stress_layout(undirected: sparse.csr_array, n_iter: int = _N_ITERATIONS) -> Array:
    """Lay out a connected graph so that distances approximate hop counts.

    Pivot MDS (classical scaling on the distances to at most 50 random pivots) gives the start. Then
    `n_iter` damped steps of stress majorisation fit the distances to neighbours and to pivots.
    """
    rng, size = np.random.default_rng(0), undirected.shape[0]
    pivots = rng.choice(size, min(size, 50), replace=False)
    hops = csgraph.shortest_path(undirected, unweighted=True, indices=pivots).T
    squares = hops**2 - np.mean(hops**2, axis=0)
    U, sigma, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    # Positions are complex numbers. Jitter separates vertices with equal distances to all pivots.
    z = (U[:, :2] * np.sqrt(sigma[:2])) @ [1, 1j]
    z *= hops.mean() / np.abs(z[:, np.newaxis] - z[pivots]).mean()
    z += rng.normal(scale=0.1, size=(size, 2)) @ [1, 1j]

    # Stress majorisation, with weights 1 / hops^2. A pivot represents size / len(pivots) vertices.
    weights = np.where(hops > 0, size / len(pivots) / hops.clip(min=1) ** 2, 0)
    rows, columns = undirected.nonzero()
    incidence = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
    for _ in range(n_iter):
        from_pivots = z[pivots] + hops * _unit_vectors(z[:, np.newaxis] - z[pivots])
        from_neighbours = z[columns] + _unit_vectors(z[rows] - z[columns])
        total = (weights * from_pivots).sum(axis=1) + incidence @ from_neighbours
        z = (z + total / (weights.sum(axis=1) + undirected.sum(axis=1))) / 2
    return np.column_stack([z.real, z.imag])


def _unit_vectors(steps: Array) -> Array:
    """Scale complex numbers to modulus 1; zeros stay zero."""
    return steps / np.abs(steps).clip(min=1e-12)
