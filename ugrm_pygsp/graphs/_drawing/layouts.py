"""Positions for graphs without coordinates: each component is laid out, and then all are packed."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._linalg.operator import absolute_undirected
from ..._utils.hops import hops_from_farthest
from ..._utils.typing import Array
from .._contents import check_coords

# Beyond this a layout takes minutes, and the picture shows nothing.
_MOST_LAID_OUT = 100_000
# Beyond this the force-directed layout is too slow.
_MOST_SPRINGS = 400
_LANDMARKS, _SWEEPS = 50, 40
# The picture's width over its height.
_ASPECT = 4 / 3


def is_geographic(graph: Any) -> bool:
    """Whether the coordinates are (latitude, longitude)."""
    has_pairs = np.shape(getattr(graph, "coords", ()))[1:] == (2,)
    return has_pairs and getattr(graph, "metric", None) == "haversine"


def is_on_a_line(graph: Any) -> bool:
    """Whether it has PyGSP's "line1D" coordinates, over which signals are drawn as curves."""
    return np.ndim(getattr(graph, "coords", 0)) == 1


def is_solid(graph: Any) -> bool:
    return np.shape(getattr(graph, "coords", ()))[1:] == (3,)


def positions(graph: Any) -> Array:
    """Return (N, 2) positions: the coordinates if there are any, else a repeatable layout."""
    if is_geographic(graph):
        return graph.coords[:, ::-1]
    if (coords := getattr(graph, "coords", None)) is not None:
        coords = check_coords(coords).reshape(graph.N, -1)
        return np.column_stack([coords, np.zeros(graph.N)])[:, :2]
    if graph.N > _MOST_LAID_OUT:
        raise ValueError(
            f"{graph.N:,} vertices are too many to lay out (the limit is {_MOST_LAID_OUT:,}). "
            "Set G.coords, draw a factor or a subgraph, or use plot_heatmap."
        )
    return _product_layout(graph._axes) if len(graph._axes) > 1 else _layout(graph.W)


def graph_order(weights: Any) -> Array:
    """Order the vertices so that neighbours lie close: each component in turn, along its length."""
    linked = sparse.csr_array(absolute_undirected(weights) != 0, dtype=float)
    component = csgraph.connected_components(linked, directed=False)[1]
    hops = [np.zeros(len(component))]
    for _ in range(3):  # from any vertex, then from the farthest, and then from the other end
        hops.append(hops_from_farthest(linked, component, hops[-1]))
    place = hops[-1] - hops[-2]
    # Averaging over neighbours sorts the vertices that are equally far along.
    for _ in range(_SWEEPS):
        place = (place + linked @ place) / (1 + linked.sum(axis=1))
    return np.lexsort((place, component))


def _product_layout(factors: Any) -> Array:
    """Set copies of the first factor side by side, one for each vertex of the next."""
    placed = _normalised(positions(factors[0]))
    for factor in factors[1:]:
        sites = _normalised(positions(factor))
        if np.ptp(sites[:, 0]) == 0:  # a chain is laid out from top to bottom
            sites = -sites[:, ::-1]
        is_line = np.ptp(sites[:, 1]) == 0
        if is_line:  # seen at a slant, so that the edges along the line do not overlap
            placed = _normalised(placed @ np.array([[0.3, 0.25], [0.15, 1.0]]))
        spacing = 0.9 * (factor.N - 1) if is_line else 2 * np.sqrt(factor.N)
        placed = _normalised((placed[:, np.newaxis] + spacing * sites).reshape(-1, 2))
    return placed


def _normalised(points: Array) -> Array:
    return (points - points.mean(axis=0)) / (np.ptp(points, axis=0).max() or 1)


def _layout(weights: Any) -> Array:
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


def _pack(parts: list[Array]) -> Array:
    """Give each part an area in step with its size, and stack them in columns."""
    boxes = []
    for points in parts:
        extent = np.ptp(points, axis=0)
        boxes.append((points - points.min(axis=0)) * np.sqrt(len(points)) / (extent.max() or 1))
    extents = np.array([box.max(axis=0) for box in boxes])
    # Small parts get room enough to be told apart at the scale of the whole.
    margin = max(1.0, 0.025 * np.sqrt(sum(map(len, parts))))
    height = max(extents[:, 1].max(), np.sqrt((extents + margin).prod(axis=1).sum() / _ASPECT))
    x = y = column_width = 0.0
    for box, (width, tall) in zip(boxes, extents, strict=True):
        if y + tall > height:
            x, y, column_width = x + column_width + margin, 0.0, 0.0
        box += (x, -y - tall)
        y, column_width = y + tall + margin, max(column_width, width)
    return np.vstack(boxes)


def _lay_out_component(edges: sparse.csr_array) -> Array:
    import networkx as nx

    size, linked = edges.shape[0], sparse.csr_array((edges + edges.T) != 0, dtype=float)
    is_acyclic = csgraph.connected_components(edges, connection="strong")[0] == size
    if linked.nnz == 2 * (size - 1):
        points = _tree_layout(edges, is_acyclic)
    elif is_acyclic:
        points = _layered_layout(edges, linked)
    elif size <= _MOST_SPRINGS:
        graph, start = nx.from_scipy_sparse_array(linked), _distance_layout(linked)
        return np.array(list(nx.spring_layout(graph, pos=dict(enumerate(start)), seed=0).values()))
    else:
        return _distance_layout(linked)
    return points / np.maximum(np.ptp(points, axis=0), 1)


def _tree_layout(edges: sparse.csr_array, is_acyclic: bool) -> Array:
    """Leaves side by side, each vertex centred on its branches, and every edge pointing down."""
    sinks, sources = (np.flatnonzero(edges.sum(axis=axis) == 0) for axis in (1, 0))
    root = min(sinks, sources, key=len)[0] if is_acyclic else edges.sum(axis=1).argmax()
    order, parent = csgraph.depth_first_order(edges, root, directed=False)
    children = order[1:]
    is_upstream = (edges[children, parent[children]] != 0) & is_acyclic
    n_leaves, height = np.zeros((2, len(order)))
    for child, rise in zip(children, np.where(is_upstream, 1, -1), strict=True):
        height[child] = height[parent[child]] + rise
    is_leaf = np.bincount(parent[children], minlength=len(order)) == 0
    n_leaves[is_leaf] = 1
    for child in children[::-1]:
        n_leaves[parent[child]] += n_leaves[child]
    leaves_before = np.empty(len(order))
    leaves_before[order] = np.cumsum(is_leaf[order]) - is_leaf[order]
    return np.column_stack([leaves_before + n_leaves / 2, height])


def _layered_layout(edges: sparse.csr_array, linked: sparse.csr_array) -> Array:
    """Each vertex above all that it feeds, and ordered in its layer to lie near its neighbours."""
    import networkx as nx

    layer = np.empty(edges.shape[0], np.intp)
    upstream = nx.from_scipy_sparse_array(edges.T, create_using=nx.DiGraph)
    for number, vertices in enumerate(nx.topological_generations(upstream)):
        layer[vertices] = number
    widths, degrees = np.bincount(layer), linked.sum(axis=1)
    layer_start = (np.cumsum(widths) - widths)[layer]
    x = _distance_layout(linked, sweeps=0)[:, 0]
    for _ in range(_SWEEPS):
        rank = np.argsort(np.lexsort((x + linked @ x / degrees, layer))) - layer_start
        # Narrow layers stay narrow, but not in proportion, which would hide them.
        x = (rank - (widths[layer] - 1) / 2) / widths[layer] ** 0.75
    return np.column_stack([x / (np.ptp(x) or 1) * len(x), layer])


def _distance_layout(linked: sparse.csr_array, sweeps: int = _SWEEPS) -> Array:
    """Match distances in the picture to hop counts, from neighbours and from a few landmarks."""
    rng, size = np.random.default_rng(0), linked.shape[0]
    landmarks = rng.choice(size, min(size, _LANDMARKS), replace=False)
    hops = csgraph.shortest_path(linked, unweighted=True, indices=landmarks).T
    squares = hops**2 - np.mean(hops**2, axis=0)
    components, weights, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    # As complex numbers. The jitter parts vertices that are equally far from every landmark.
    z = (components[:, :2] * np.sqrt(weights[:2])) @ [1, 1j]
    z *= hops.mean() / np.abs(z[:, np.newaxis] - z[landmarks]).mean()
    z += rng.normal(scale=0.1, size=(size, 2)) @ [1, 1j]

    # Stress majorisation. A landmark stands for its share of all the vertices.
    pull = np.where(hops > 0, size / len(landmarks) / hops.clip(min=1) ** 2, 0)
    rows, columns = linked.nonzero()
    gather = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
    for _ in range(sweeps):
        by_landmarks = z[landmarks] + hops * _direction(z[:, np.newaxis] - z[landmarks])
        by_neighbours = z[columns] + _direction(z[rows] - z[columns])
        total = (pull * by_landmarks).sum(axis=1) + gather @ by_neighbours
        z = (z + total / (pull.sum(axis=1) + linked.sum(axis=1))) / 2
    return np.column_stack([z.real, z.imag])


def _direction(steps: Array) -> Array:
    return steps / np.abs(steps).clip(min=1e-12)
