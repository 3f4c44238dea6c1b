"""Node-link drawings of directed graphs, with vertices coloured by a signal or by class."""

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
    MAX_DRAWN_EDGES,
    NEGATIVE_COLOR,
    NEGATIVE_DASHES,
    add_arrowheads,
    crowding,
    default_edge_width,
    has_1d_coords,
    has_3d_coords,
    label_axes,
    positions,
    vertex_area,
)
from ..graphs._internal import layout_of, read_graph
from ._canvas import (
    BLUE,
    COLORS,
    GREEN,
    MISSING_COLOR,
    ORANGE,
    VERMILION,
    Limits,
    Plot,
    color_map,
    color_scale,
    label_text,
    read_signal,
    single_axes,
)
from ._text import add_legend, add_legend_above

# A legend is drawn for up to this many classes, which fill three columns of 20.
_MAX_LEGEND = 60
# The marker shapes that classes cycle through.
_MARKERS = "os^DvPX"
# The area in square points of the largest marker for a value that stands out: 8 points across.
_MAX_PEAK_AREA = 64
# Up to this many edges of one sign are opaque, so that a few show among many of the other.
_MAX_OPAQUE_MINORITY = 100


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

    Heavier edges are wider, and negative ones are dashed and magenta. Among many vertices, the few
    whose values stand out are enlarged and drawn on top. A graph without coordinates is laid out,
    and one with three is drawn in 3-D. On PyGSP's "line1D" coordinates, signals are curves.
    Self-loops are not drawn.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    signal : array_like, mapping, pandas table, DataArray or str
        One signal on the graph; on a line, any number. Text and pandas categories are classes,
        which get a colour each and a legend.
    labels : bool
        Write each vertex's name beside it.
    limits : (float, float), optional
        The limits of the colour bar; by default the range of the values, or a range centred on zero
        if `cmap` is diverging.
    cmap : str
        The name of one of matplotlib's colour maps.
    unit : str
        The label of the values.
    ax : Axes, optional
        Where to draw; by default a new figure.
    highlight : sequence of int, or labels
        Vertices to circle, by number as in PyGSP, or by labels that are not numbers.
    edge_width : float or array_like, optional
        One width in points; or a size for each edge of ``G.get_edge_list()``, in place of its
        weight.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        The axes that were drawn on.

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
    if has_values and has_1d_coords(graph):
        return _plot_curves(graph, signal, marked, limits, unit, ax)
    is_3d = has_3d_coords(graph) and getattr(ax, "name", "3d") == "3d"
    points = graph.coords if is_3d else positions(graph)
    values = read_signal(graph, signal).ravel() if has_values else None
    figure, ax = single_axes(ax, (6.4, 4.8), "3d" if is_3d else None)
    if classes is not None:
        draw_classes(ax, graph, points, classes, widths, None if unit == "value" else unit)
    else:
        scale = None if values is None else color_scale(limits, cmap, values)
        markers = draw_graph(ax, graph, points, values, scale, cmap, widths)
    if len(marked):
        circle_vertices(ax, points[marked], graph.N, VERMILION)
    if values is not None:
        figure.colorbar(markers, ax=ax, label=label_text(unit))
    if labels:
        for label, point in zip(graph.labels, points, strict=True):
            style: dict[str, Any] = {"fontsize": "small", "parse_math": False}
            if is_3d:
                ax.text(*point, f"  {label}", **style)
            else:
                ax.annotate(str(label), point, (5, 5), textcoords="offset points", **style)
    return figure, ax


def _plot_curves(
    graph: DirectedGraph, signal: SignalLike, marked: Array, limits: Limits, unit: str, ax: Any
) -> Plot:
    """Plot signals as curves over 1-D coordinates, with a vertical line at each marked vertex."""
    columns = layout_of(graph).read(signal, gaps=True, lazy=False).columns
    if np.iscomplexobj(columns):
        raise TypeError("signal is complex; plot its abs() or its real part.")
    figure, ax = single_axes(ax)
    order = np.argsort(graph.coords, kind="stable")
    ax.plot(graph.coords[order], columns[order])
    for position in graph.coords[marked]:
        ax.axvline(position, color=VERMILION, linewidth=1)
    ax.set(xlabel="x", ylabel=label_text(unit), ylim=limits)
    return figure, ax


def _edge_widths(graph: DirectedGraph, given: Any) -> Array | None:
    """Convert the argument `edge_width` to points. None, which means the weights, stays None."""
    if given is None:
        return None
    widths = np.asarray(given, float)
    is_valid = np.isfinite(widths) & (widths >= 0)
    if widths.shape not in ((), (graph.n_edges,)) or not is_valid.all():
        raise ValueError(
            f"edge_width must be a width, or one for each of the {graph.n_edges} edges, and not "
            f"negative."
        )
    return widths if widths.ndim == 0 else _as_widths(widths, graph.N)


def _as_widths(sizes: Array, n_vertices: float) -> Array:
    """Map edge sizes to line widths, linear in sqrt(|size|), from 0.3 to 2.4 times the default.

    If all sizes are equal, return the default width.
    """
    roots, default = np.sqrt(np.abs(sizes)), default_edge_width(n_vertices)
    if not len(roots) or np.ptp(roots) <= 1e-9 * roots.max():
        return np.array(default)
    return default * (0.3 + 2.1 * (roots - roots.min()) / np.ptp(roots))


def circle_vertices(ax: Any, points: Array, n_vertices: int, color: str, **style: Any) -> None:
    """Draw a circle around each of the points."""
    area = 2.5 * vertex_area(crowding(ax, n_vertices))
    ax.scatter(*points.T, s=area, facecolors="none", edgecolors=color, zorder=3, **style)


@set_module("ugrm_pygsp.plotting")
def plot_product(G: GraphLike, *, ax: Axes | None = None) -> Plot:
    """Draw a small product graph, with each factor's edges in one colour, and negative ones dashed.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        The axes that were drawn on.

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
    figure, ax = single_axes(ax, (7.5, 3.6))
    edges = graph.W.tocoo()
    sources, targets = (np.unravel_index(ends, graph.shape) for ends in (edges.row, edges.col))
    segments = points[np.column_stack([edges.row, edges.col])]
    colors = list(dict.fromkeys([GREEN, ORANGE, *COLORS]))
    for axis, factor in enumerate(graph._axes):
        in_factor, color = sources[axis] != targets[axis], colors[axis % len(colors)]
        is_directed, is_negative = factor.is_directed(), edges.data < 0
        lines = draw_edges(ax, segments[in_factor & ~is_negative], is_directed, graph.N, color)
        lines.set_label(f"edges of factor {axis + 1} ({factor.N} vertices)")
        if (negative := in_factor & is_negative).any():
            lines = draw_edges(ax, segments[negative], is_directed, graph.N, color)
            lines.set_linestyle(NEGATIVE_DASHES)
    ax.scatter(
        points[:, 0], points[:, 1], s=vertex_area(crowding(ax, graph.N)) / 2, color="0.2", zorder=2
    )
    label_axes(ax, graph)
    add_legend_above(ax)
    return figure, ax


def draw_graph(
    ax: Any,
    graph: DirectedGraph,
    points: Array,
    values: Array | None = None,
    scale: Normalize | None = None,
    cmap: Any = None,
    widths: Array | None = None,
) -> Any:
    """Draw the edges and the vertices, and return the vertices' artist for a colour bar."""
    draw_graph_edges(ax, graph, points, widths)
    return draw_vertices(ax, graph, points, values, scale, cmap, crowding(ax, graph.N))[0]


def draw_graph_edges(
    ax: Any, graph: DirectedGraph, points: Array, widths: Array | None = None
) -> None:
    """Draw the positive edges in grey, and above them the negative ones, dashed and in colour."""
    if graph.n_edges > MAX_DRAWN_EDGES:
        warn(
            f"The edges are left out: {graph.n_edges:,} is more than the {MAX_DRAWN_EDGES:,} drawn."
        )
        return
    is_directed = graph.is_directed()
    edges = (graph.W if is_directed else sparse.triu(graph.W)).tocoo()
    widths = _as_widths(edges.data, crowding(ax, graph.N)) if widths is None else widths
    segments, is_negative = points[np.column_stack([edges.row, edges.col])], edges.data < 0
    shared = _opacity(len(segments), graph.N)
    styles: Any = (~is_negative, "0.55", "-"), (is_negative, NEGATIVE_COLOR, NEGATIVE_DASHES)
    for chosen, color, dashes in styles:
        if chosen.any():
            own = widths[chosen] if widths.ndim else widths
            opacity = 1 if chosen.sum() <= _MAX_OPAQUE_MINORITY else shared
            lines = draw_edges(ax, segments[chosen], is_directed, graph.N, color, own, opacity)
            lines.set_linestyle(dashes)


def draw_vertices(
    ax: Any,
    graph: DirectedGraph,
    points: Array,
    values: Array | None,
    scale: Normalize | None,
    cmap: Any,
    crowd: float,
) -> list[Any]:
    """Draw the vertices, sized for `crowd` of them, and again those that stand out.

    Return the artists, of which the first has all the vertices in their order.
    """
    area = vertex_area(crowd)
    style = {"edgecolors": "0.3", "linewidths": default_edge_width(crowd) / 4}
    if points.shape[1] == 3:
        style["depthshade"] = False
    label_axes(ax, graph)
    if values is None or scale is None:
        return [ax.scatter(*points.T, s=area, color=BLUE, zorder=2, **style)]
    style |= {"norm": scale, "cmap": color_map(cmap), "plotnonfinite": True}
    artists = [ax.scatter(*points.T, s=area, c=values, zorder=2, **style)]
    excess = _excess_deviations(values, scale)
    if area < _MAX_PEAK_AREA and excess.any():
        peaks = np.argsort(excess)[-np.count_nonzero(excess) :]  # the largest is drawn last
        areas = np.minimum(area * (1 + excess[peaks]), _MAX_PEAK_AREA)
        style |= {"edgecolors": "white", "linewidths": 0.4}
        artists.append(ax.scatter(*points[peaks].T, s=areas, c=values[peaks], zorder=2.1, **style))
        if points.shape[1] == 3:  # or the two collections would be ordered by depth
            ax.computed_zorder = False
    return artists


def _excess_deviations(values: Array, scale: Normalize) -> Array:
    """Return how far each value's colour stands out: max(z^2 - 4 ln N, 0).

    z is the deviation from the median over its root mean square, in whole steps of a colour map of
    256. The largest z^2 of Gaussian noise is about 2 ln N, and exceeds twice that with probability
    below 1 / N. NaN gets 0.
    """
    excess, is_known = np.zeros(len(values)), np.isfinite(values)
    if is_known.any():
        shades = np.asarray(scale(values[is_known])).clip(0, 1)
        squares = np.floor(256 * np.abs(shades - np.median(shades))) ** 2
        excess[is_known] = squares / (squares.mean() or 1) - 4 * np.log(len(squares))
    return excess.clip(min=0)


def draw_classes(
    ax: Any,
    graph: DirectedGraph,
    points: Array,
    classes: Classes,
    widths: Array | None = None,
    title: str | None = None,
) -> None:
    """Draw the graph with one colour for each class, and a legend outside the axes."""
    codes, count = np.where(classes.codes < 0, np.nan, classes.codes), len(classes.names)
    colors = _class_colors(count)
    # More than nine colours are hard to tell apart, so the markers then differ in shape too.
    has_shapes = count > 9 and points.shape[1] == 2
    shapes = [_MARKERS[code % len(_MARKERS)] if has_shapes else "o" for code in range(count)]
    scale = Normalize(-0.5, count - 0.5)
    cmap = ListedColormap(colors).with_extremes(bad=MISSING_COLOR)
    markers = draw_graph(ax, graph, points, widths=widths)  # no class stands out
    markers.set(array=codes, norm=scale, cmap=cmap, facecolor=None)
    if has_shapes:
        styles = {shape: MarkerStyle(shape) for shape in _MARKERS}
        paths = {shape: x.get_path().transformed(x.get_transform()) for shape, x in styles.items()}
        markers.set_paths([paths[shapes[code] if code >= 0 else "o"] for code in classes.codes])
        markers.set_sizes(1.6 * markers.get_sizes())
    if count > _MAX_LEGEND:
        warn(f"The legend is left out: {count:,} classes are more than the {_MAX_LEGEND} it names.")
        return
    entries = [*zip(map(label_text, classes.names), colors, shapes, strict=True)]
    entries += [("unknown", MISSING_COLOR, "o")] if (classes.codes < 0).any() else []
    add_legend(
        ax,
        [Line2D([], [], marker=m, linestyle="", color=c, label=name) for name, c, m in entries],
        title=title and label_text(title),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        ncols=-(-len(entries) // 20),  # 20 rows in each column
        frameon=False,
    )


def _class_colors(count: int) -> list[Any]:
    """Return `count` distinct colours, from qualitative palettes as far as those reach."""
    if count <= len(COLORS):
        return list(COLORS[:count])
    # The saturated colours come first. The greys are skipped, since grey means a missing value.
    shades = [plt.get_cmap("tab20")(n) for n in (*range(0, 20, 2), *range(1, 20, 2)) if n // 2 != 7]
    shades += [plt.get_cmap("tab20b")(7 * n % 20) for n in range(20)]
    # Steps of the golden ratio keep neighbouring classes far apart in hue.
    return [*shades, *plt.get_cmap("turbo")(0.618034 * np.arange(count) % 1)][:count]


def _opacity(n_edges: int, n_vertices: int) -> float:
    """Return the edges' opacity, which falls with their number, in total or per vertex."""
    return float(np.clip(min(4000, 6 * n_vertices) / max(1, n_edges), 0.15, 1))


def draw_edges(
    ax: Any,
    segments: Array,
    directed: bool,
    n_vertices: int,
    color: str,
    widths: Any = None,
    opacity: float | None = None,
) -> LineCollection:
    """Draw edges as lines, with arrowheads if `directed`, and return the lines.

    `segments` has shape (n_edges, 2, n_dimensions): the position of each source and target.
    `n_vertices` sets the size of the arrowheads and the default width.
    """
    opacity = opacity or _opacity(len(segments), n_vertices)
    widths = default_edge_width(crowding(ax, n_vertices)) if widths is None else widths.tolist()
    is_3d = segments.shape[2] == 3
    collection = Line3DCollection if is_3d else LineCollection
    lines = collection(list(segments), colors=color, linewidths=widths, alpha=opacity, zorder=1)
    ax.add_collection(lines, autolim=not is_3d)
    if directed:
        add_arrowheads(ax, segments[:, 0], segments[:, 1], n_vertices, to_rgba(color, opacity))
    return lines
