"""Graphs, drawn with their direction."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba
from scipy import sparse

from .._graphs import DirectedGraph, as_directed
from .._graphs.drawing.artists import MOST_EDGES, add_arrowheads, label_axes, marker_sizes
from .._graphs.drawing.positions import positions
from .._support.alerts import warn
from .._support.typing import Array, GraphLike, SignalLike
from ._canvas import (
    BLUE,
    COLORS,
    GREEN,
    ORANGE,
    Limits,
    Plot,
    color_map,
    color_scale,
    one_panel,
    one_signal,
    plain,
)


def plot_signal(
    G: GraphLike,
    signal: SignalLike = None,
    *,
    labels: bool = False,
    limits: Limits = None,
    cmap: str = "viridis",
    unit: str = "value",
    ax: Axes | None = None,
) -> Plot:
    """Draw a graph with arrowheads, and colour its vertices by a signal; missing values are grey.

    A graph without coordinates is laid out. Self-loops are not drawn.

    Parameters
    ----------
    G : PyGSP or NetworkX graph
        The graph. Its state is left alone.
    signal : array_like, pandas table or DataArray
        One signal on the graph.
    labels : bool
        Write each vertex's name beside it.
    limits : (float, float), optional
        The ends of the colour bar; by default the range of the values.
    cmap : str
        The name of one of matplotlib's colour maps.
    unit : str
        The label of the values.
    ax : Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        What was drawn on.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(6, 8)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(8))
    >>> figure, ax = ug.plotting.plot_signal(G.factors[0], data.values[:, 0])
    """
    graph = as_directed(G)
    points = positions(graph)
    values = None if signal is None else one_signal(graph, signal).ravel()
    figure, ax = one_panel(ax, (6.4, 4.8))
    scale = None if values is None else color_scale(limits, values)
    dots = draw_graph(ax, graph, points, values, scale, cmap)
    if values is not None:
        figure.colorbar(dots, ax=ax, label=plain(unit))
    if labels:
        for label, point in zip(graph.labels, points, strict=True):
            style: dict[str, Any] = {"fontsize": 8, "parse_math": False}
            ax.annotate(str(label), point, (5, 5), textcoords="offset points", **style)
    return figure, ax


def plot_product(G: GraphLike, *, ax: Axes | None = None) -> Plot:
    """Draw a small product graph, with the edges of each factor in one colour.

    Parameters
    ----------
    G : PyGSP or NetworkX graph
        The graph. Its state is left alone.
    ax : Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        What was drawn on.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(6, 8)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(8))
    >>> figure, ax = ug.plotting.plot_product(G)
    """
    graph = as_directed(G)
    if len(graph._axes) < 2:
        raise ValueError(
            "plot_product needs a graph from cartesian_product or layered_graph; use plot_signal."
        )
    points = positions(graph)
    figure, ax = one_panel(ax, (7.5, 3.6))
    edges = graph.W.tocoo()
    differs = np.not_equal(
        *(np.unravel_index(ends, graph.shape) for ends in (edges.row, edges.col))
    )
    colors = list(dict.fromkeys([GREEN, ORANGE, *COLORS]))
    for axis, (factor, own) in enumerate(zip(graph._axes, differs, strict=True)):
        starts, ends = points[edges.row[own]], points[edges.col[own]]
        lines = _draw_edges(
            ax, factor.is_directed(), graph.N, starts, ends, colors[axis % len(colors)]
        )
        lines.set_label(f"edges of factor {axis + 1} ({factor.N} vertices)")
    ax.scatter(points[:, 0], points[:, 1], s=marker_sizes(graph.N)[0] / 2, color="0.2", zorder=2)
    label_axes(ax, graph)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure, ax


def draw_graph(
    ax: Axes,
    graph: DirectedGraph,
    points: Array,
    values: Array | None,
    scale: Normalize | None,
    cmap: str,
) -> Any:
    """Draw edges and vertices, and return the vertices for a colour bar."""
    if graph.n_edges > MOST_EDGES:
        warn(f"The edges are left out: {graph.n_edges:,} is more than the {MOST_EDGES:,} drawn.")
    else:
        edges = (graph.W if graph.is_directed() else sparse.triu(graph.W)).tocoo()
        _draw_edges(ax, graph.is_directed(), graph.N, points[edges.row], points[edges.col], "0.55")
    colors: dict[str, Any] = {"color": BLUE}
    if values is not None:
        colors = {"c": values, "norm": scale, "cmap": color_map(cmap), "plotnonfinite": True}
    area, width = marker_sizes(graph.N)
    dots = ax.scatter(
        points[:, 0],
        points[:, 1],
        s=area,
        edgecolors="0.3",
        linewidths=width / 4,
        zorder=2,
        **colors,
    )
    label_axes(ax, graph)
    return dots


def _draw_edges(
    ax: Axes, directed: bool, n_vertices: int, starts: Array, ends: Array, color: str
) -> LineCollection:
    width = marker_sizes(n_vertices)[1]
    opacity = float(np.clip(4000 / max(1, len(starts)), 0.15, 1))  # or many edges make one blot
    lines = LineCollection(
        list(np.stack([starts, ends], 1)), colors=color, linewidths=width, alpha=opacity, zorder=1
    )
    ax.add_collection(lines)
    if directed:
        add_arrowheads(ax, starts, ends, n_vertices, to_rgba(color, opacity))
    return lines
