"""Graphs, drawn with their direction."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from scipy import sparse

from .._signals import Classes, classes_in
from .._utils.alerts import warn
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs import DirectedGraph
from ..graphs._drawing import (
    MOST_EDGES,
    add_arrowheads,
    is_on_a_line,
    is_solid,
    label_axes,
    marker_sizes,
    positions,
)
from ..graphs._internal import layout_of, read_graph
from ._canvas import (
    BLUE,
    COLORS,
    GREEN,
    MISSING,
    ORANGE,
    VERMILION,
    Limits,
    Plot,
    color_map,
    color_scale,
    one_panel,
    one_signal,
    plain,
)

_LEGEND_ROWS, _MOST_NAMED = 20, 60
# The eye tells only so many colours apart, so more classes differ in shape too.
_MOST_HUES, _SHAPES = 9, "os^DvPX"


@set_module("ugrm_pygsp.plotting")
def plot_signal(
    G: GraphLike,
    signal: SignalLike = None,
    *,
    labels: bool = False,
    limits: Limits = None,
    cmap: str = "viridis",
    unit: str = "value",
    ax: Any = None,
    highlight: Any = (),
    edge_width: Any = None,
) -> Plot:
    """Draw a graph with arrowheads, and colour its vertices by a signal; missing values are grey.

    Heavier edges are wider. A graph without coordinates is laid out, and one with three is drawn in
    space. On PyGSP's "line1D" coordinates, signals are curves. Self-loops are not drawn.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. Its state is left alone.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph; on a line, any number. Text and pandas categories are classes,
        which get a colour each and a legend.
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
    highlight : sequence of int, or labels
        Vertices to ring, by number as in PyGSP, or by labels that are not numbers.
    edge_width : float or array_like, optional
        One width in points; or a size for each edge of ``G.get_edge_list()``, in place of its
        weight.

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
    graph = read_graph(G)
    marked = layout_of(graph).select(highlight, "highlight", numbers_first=True)
    classes = None if signal is None else classes_in(layout_of(graph), signal)
    widths, has_values = _edge_widths(graph, edge_width), signal is not None and classes is None
    if has_values and is_on_a_line(graph):
        return _plot_curves(graph, signal, marked, limits, unit, ax)
    is_3d = is_solid(graph) and getattr(ax, "name", "3d") == "3d"
    points = graph.coords if is_3d else positions(graph)
    values = one_signal(graph, signal).ravel() if has_values else None
    figure, ax = one_panel(ax, (6.4, 4.8), "3d" if is_3d else None)
    if classes is not None:
        draw_classes(ax, graph, points, classes, widths, None if unit == "value" else unit)
    else:
        scale = None if values is None else color_scale(limits, values)
        dots = draw_graph(ax, graph, points, values, scale, cmap, widths)
    if len(marked):
        ring_vertices(ax, points[marked], graph.N, VERMILION)
    if values is not None:
        figure.colorbar(dots, ax=ax, label=plain(unit))
    if labels:
        for label, point in zip(graph.labels, points, strict=True):
            style: dict[str, Any] = {"fontsize": 8, "parse_math": False}
            if is_3d:
                ax.text(*point, f"  {label}", **style)
            else:
                ax.annotate(str(label), point, (5, 5), textcoords="offset points", **style)
    return figure, ax


def _plot_curves(
    graph: DirectedGraph, signal: SignalLike, marked: Array, limits: Limits, unit: str, ax: Any
) -> Plot:
    columns = layout_of(graph).read(signal, gaps=True, lazy=False).columns
    if np.iscomplexobj(columns):
        raise TypeError("signal is complex; plot its abs() or its real part.")
    figure, ax = one_panel(ax)
    order = np.argsort(graph.coords, kind="stable")
    ax.plot(graph.coords[order], columns[order])
    for place in graph.coords[marked]:
        ax.axvline(place, color=VERMILION, linewidth=1)
    ax.set(xlabel="x", ylabel=plain(unit), ylim=limits)
    return figure, ax


def _edge_widths(graph: DirectedGraph, given: Any) -> Array | None:
    """In points, in the order of ``G.get_edge_list()``. None stands for the weights."""
    if given is None:
        return None
    widths = np.asarray(given, float)
    if (
        widths.shape not in ((), (graph.n_edges,))
        or not (np.isfinite(widths) & (widths >= 0)).all()
    ):
        raise ValueError(
            f"edge_width must be a width, or one for each of the {graph.n_edges} edges, and not "
            f"negative."
        )
    return widths if widths.ndim == 0 else _as_widths(widths, graph.N)


def _as_widths(sizes: Array, n_vertices: int) -> Array:
    """Equal sizes get the usual width. Others span a factor of 8, by their square roots."""
    roots, usual = np.sqrt(np.abs(sizes)), marker_sizes(n_vertices)[1]
    if not len(roots) or np.ptp(roots) <= 1e-9 * roots.max():
        return np.array(usual)
    return usual * (0.3 + 2.1 * (roots - roots.min()) / np.ptp(roots))


def ring_vertices(ax: Any, points: Array, n_vertices: int, color: str, **style: Any) -> None:
    area = 2.5 * marker_sizes(n_vertices)[0]
    ax.scatter(*points.T, s=area, facecolors="none", edgecolors=color, zorder=3, **style)


@set_module("ugrm_pygsp.plotting")
def plot_product(G: GraphLike, *, ax: Axes | None = None) -> Plot:
    """Draw a small product graph, with the edges of each factor in one colour.

    Parameters
    ----------
    G : graph, or matrix or table of weights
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
    graph = read_graph(G)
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
    for axis, (factor, is_along) in enumerate(zip(graph._axes, differs, strict=True)):
        starts, ends = points[edges.row[is_along]], points[edges.col[is_along]]
        lines = draw_edges(
            ax, factor.is_directed(), graph.N, starts, ends, colors[axis % len(colors)]
        )
        lines.set_label(f"edges of factor {axis + 1} ({factor.N} vertices)")
    ax.scatter(points[:, 0], points[:, 1], s=marker_sizes(graph.N)[0] / 2, color="0.2", zorder=2)
    label_axes(ax, graph)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure, ax


def draw_graph(
    ax: Any,
    graph: DirectedGraph,
    points: Array,
    values: Array | None,
    scale: Normalize | None,
    cmap: Any,
    widths: Array | None = None,
) -> Any:
    """Draw edges and vertices, and return the vertices for a colour bar."""
    if graph.n_edges > MOST_EDGES:
        warn(f"The edges are left out: {graph.n_edges:,} is more than the {MOST_EDGES:,} drawn.")
    else:
        edges = (graph.W if graph.is_directed() else sparse.triu(graph.W)).tocoo()
        widths = _as_widths(edges.data, graph.N) if widths is None else widths
        draw_edges(
            ax, graph.is_directed(), graph.N, points[edges.row], points[edges.col], "0.55", widths
        )
    colors: dict[str, Any] = {"color": BLUE}
    if values is not None:
        colors = {"c": values, "norm": scale, "cmap": color_map(cmap), "plotnonfinite": True}
    area, width = marker_sizes(graph.N)
    dots = ax.scatter(
        *points.T,
        s=area,
        edgecolors="0.3",
        linewidths=width / 4,
        zorder=2,
        **colors,
        **({"depthshade": False} if points.shape[1] == 3 else {}),
    )
    label_axes(ax, graph)
    return dots


def draw_classes(
    ax: Any,
    graph: DirectedGraph,
    points: Array,
    classes: Classes,
    widths: Array | None = None,
    title: str | None = None,
) -> None:
    """Give each class a colour, and name them beside the graph, where they hide no vertex."""
    codes, count = np.where(classes.codes < 0, np.nan, classes.codes), len(classes.names)
    colors = _class_colors(count)
    has_shapes = count > _MOST_HUES and points.shape[1] == 2
    shapes = [_SHAPES[code % len(_SHAPES)] if has_shapes else "o" for code in range(count)]
    dots = draw_graph(
        ax, graph, points, codes, Normalize(-0.5, count - 0.5), ListedColormap(colors), widths
    )
    if has_shapes:
        styles = {shape: MarkerStyle(shape) for shape in _SHAPES}
        paths = {shape: x.get_path().transformed(x.get_transform()) for shape, x in styles.items()}
        dots.set_paths([paths[shapes[code] if code >= 0 else "o"] for code in classes.codes])
        dots.set_sizes(1.6 * dots.get_sizes())
    if count > _MOST_NAMED:
        warn(f"The legend is left out: {count:,} classes are more than the {_MOST_NAMED} it names.")
        return
    entries = [*zip(map(plain, classes.names), colors, shapes, strict=True)]
    entries += [("unknown", MISSING, "o")] if (classes.codes < 0).any() else []
    ax.legend(
        [Line2D([], [], marker=shape, linestyle="", color=color) for _, color, shape in entries],
        [name for name, *_ in entries],
        title=title and plain(title),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        ncols=-(-len(entries) // _LEGEND_ROWS),
        fontsize=8,
        frameon=False,
    )


def _class_colors(count: int) -> list[Any]:
    if count <= len(COLORS):
        return list(COLORS[:count])
    # The strong shades first, and none of the greys, which stand for missing values.
    shades = [plt.get_cmap("tab20")(n) for n in (*range(0, 20, 2), *range(1, 20, 2)) if n // 2 != 7]
    shades += [plt.get_cmap("tab20b")(7 * n % 20) for n in range(20)]
    # Steps of the golden ratio keep neighbouring classes far apart in hue.
    return [*shades, *plt.get_cmap("turbo")(0.618034 * np.arange(count) % 1)][:count]


def draw_edges(
    ax: Any,
    directed: bool,
    n_vertices: int,
    starts: Array,
    ends: Array,
    color: str,
    widths: Array | None = None,
    zorder: float = 1,
) -> LineCollection:
    # Many edges, in all or for each vertex, would make one blot.
    opacity = float(np.clip(min(4000, 6 * n_vertices) / max(1, len(starts)), 0.15, 1))
    lines = (Line3DCollection if starts.shape[1] == 3 else LineCollection)(
        list(np.stack([starts, ends], 1)),
        colors=color,
        linewidths=marker_sizes(n_vertices)[1] if widths is None else widths.tolist(),
        alpha=opacity,
        zorder=zorder,
    )
    ax.add_collection(lines, autolim=starts.shape[1] == 2)
    if directed:
        add_arrowheads(ax, starts, ends, n_vertices, to_rgba(color, opacity))
    return lines
