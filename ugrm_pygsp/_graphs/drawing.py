"""Positions and arrowheads, shared by ``DirectedGraph.plot`` and the plotting module."""

from __future__ import annotations

import copy
import inspect
import warnings
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.transforms import Affine2D
from pygsp.graphs import Graph

from .._support.typing import Array

#: Beyond this the edges are a blur, and are left out.
MOST_EDGES = 100_000
# Beyond this a layout takes minutes, and the picture shows nothing.
_MOST_LAID_OUT = 20_000
# Beyond this the force-directed layout is too slow.
_MOST_SPRINGS = 400


def positions(graph: Any) -> Array:
    """Return (N, 2) positions: the coordinates if there are any, else a repeatable layout."""
    coords = getattr(graph, "coords", None)
    if coords is not None:
        if getattr(graph, "metric", None) == "haversine":
            return coords[:, ::-1]
        coords = np.asarray(coords, dtype=float).reshape(graph.N, -1)
        return np.column_stack([coords, np.zeros(graph.N)])[:, :2]
    if graph.N > _MOST_LAID_OUT:
        raise ValueError(
            f"{graph.N:,} vertices are too many to lay out (the limit is {_MOST_LAID_OUT:,}). "
            "Set G.coords, draw a factor or a subgraph, or use plot_heatmap."
        )
    return _product_layout(graph.factors) if len(graph.factors) > 1 else _layout(graph)


def _product_layout(factors: Any) -> Array:
    """Set copies of the first factor side by side, one for each vertex of the next."""
    placed = _normalised(positions(factors[0]))
    for factor in factors[1:]:
        sites = _normalised(positions(factor))
        is_line = np.ptp(sites[:, 1]) == 0
        if is_line:  # seen at a slant, so that the edges along the line do not overlap
            placed = _normalised(placed @ np.array([[0.3, 0.25], [0.15, 1.0]]))
        spacing = 0.9 * (factor.N - 1) if is_line else 2 * np.sqrt(factor.N)
        placed = _normalised((placed[:, np.newaxis] + spacing * sites).reshape(-1, 2))
    return placed


def _normalised(points: Array) -> Array:
    return (points - points.mean(axis=0)) / (np.ptp(points, axis=0).max() or 1)


def _layout(graph: Any) -> Array:
    import networkx as nx
    from scipy.sparse import csgraph

    linked = ((graph.W != 0) + (graph.W != 0).T).astype(float)
    if graph.N <= _MOST_SPRINGS:
        return np.array(list(nx.spring_layout(nx.from_scipy_sparse_array(linked), seed=0).values()))
    # Principal components of the hop counts from a few landmarks.
    landmarks = np.random.default_rng(0).choice(graph.N, 50, replace=False)
    hops = csgraph.shortest_path(linked, unweighted=True, indices=landmarks).T
    hops[np.isinf(hops)] = 1.2 * hops[np.isfinite(hops)].max() + 1
    components, weights, _ = np.linalg.svd(hops - hops.mean(axis=0), full_matrices=False)
    jitter = np.random.default_rng(0).normal(scale=0.003, size=(graph.N, 2))
    return _normalised(components[:, :2] * weights[:2]) + jitter


class Arrowheads(PolyCollection):
    """A head two thirds of the way along each edge, so that both of a two-way pair show.

    Heads are sized in points and turned at drawing time, so they stay true under any zoom.
    """

    def __init__(self, starts: Array, ends: Array, size: float, ax: Any, **style: Any) -> None:
        self._starts, self._ends, self._size = starts, ends, size
        super().__init__(
            list(np.zeros((len(starts), 3, 2))),
            offsets=starts + 0.68 * (ends - starts),
            offset_transform=ax.transData,
            transform=Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans,
            linewidths=0,
            **style,
        )

    def draw(self, renderer: Any) -> None:
        to_screen = self.get_offset_transform().transform
        step = (to_screen(self._ends) - to_screen(self._starts)) @ np.array([1, 1j])
        size = np.minimum(self._size, 0.3 * np.abs(step) * 72 / self.figure.dpi)
        outline = np.array([0.5, -0.5 + 0.32j, -0.5 - 0.32j])
        corners = np.outer(size * np.exp(1j * np.angle(step)), outline)
        self.set_verts(list(np.stack([corners.real, corners.imag], axis=-1)))
        self.stale = False
        super().draw(renderer)


def label_axes(ax: Any, graph: Any) -> None:
    if getattr(graph, "coords", None) is None:
        ax.set(xlabel="layout x", ylabel="layout y", xticks=[], yticks=[])
    elif getattr(graph, "metric", None) == "haversine":
        ax.set(xlabel="longitude", ylabel="latitude")
    else:
        ax.set(xlabel="x", ylabel="y")


def marker_sizes(n_vertices: int) -> tuple[float, float]:
    """Return a vertex's area and an edge's width, in points."""
    return float(np.clip(4000 / n_vertices, 7, 100)), float(np.clip(6 / n_vertices**0.5, 0.25, 1.5))


def add_arrowheads(ax: Any, starts: Array, ends: Array, n_vertices: int, color: Any) -> None:
    size = float(np.clip(60 / np.sqrt(n_vertices), 2.5, 9))
    heads = Arrowheads(starts, ends, size, ax, facecolors=color, zorder=1.5)
    ax.add_collection(heads, autolim=False)


def plot_with_pygsp(graph: Any, *args: Any, **kwargs: Any) -> Any:
    """Let PyGSP draw the graph, then add the arrowheads."""
    options = inspect.signature(Graph.plot).bind(graph, *args, **kwargs).arguments
    if options.get("backend") not in (None, "matplotlib"):
        raise ValueError('Only backend="matplotlib" can show direction.')
    original = graph
    graph = options["self"] = copy.copy(graph)
    if np.shape(getattr(graph, "coords", ()))[1:] != (3,):
        graph.coords = positions(graph)
    if options.get("ax") is None:
        import matplotlib.pyplot as plt

        # Given axes, PyGSP neither shows the figure nor keeps hold of it.
        projection = "3d" if graph.coords.shape[1] == 3 else None
        options["ax"] = plt.figure().add_subplot(projection=projection)
    if options.get("edges") is None:
        options["edges"] = graph.n_edges <= MOST_EDGES
    area, width = marker_sizes(graph.N)
    options.setdefault("vertex_size", graph.plotting["vertex_size"] * area / 100)
    options.setdefault("edge_width", graph.plotting["edge_width"] * width / 2)
    options.setdefault("title", f"{graph.N} vertices, {graph.n_edges} edges")
    colors = np.asarray(options.get("vertex_color"))
    if colors.dtype.kind in "iuf" and colors.shape in (graph.shape, (graph.N,)):
        options["vertex_color"] = colors.ravel()
        # PyGSP's own limits, 1.05 times the extremes, clip a signal that is far from zero.
        if options.get("limits") is None:
            options["limits"] = [np.nanmin(colors), np.nanmax(colors)]
    with warnings.catch_warnings():
        # PyGSP passes colour limits to matplotlib even when there is no signal.
        warnings.filterwarnings("ignore", "No data for colormapping")
        figure, ax = Graph.plot(**options | {"backend": "matplotlib"})
    label_axes(ax, original)
    if options["edges"] and graph.is_directed():
        sources, targets, _ = graph.get_edge_list()
        starts, ends = graph.coords[sources], graph.coords[targets]
        if graph.coords.shape[1] == 3:
            ax.quiver(*starts.T, *(0.7 * (ends - starts)).T, color="0.35", linewidth=0.7)
        else:
            add_arrowheads(ax, starts, ends, graph.N, "0.35")
    return figure, ax
