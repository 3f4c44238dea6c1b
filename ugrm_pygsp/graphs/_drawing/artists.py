"""Arrowheads and axis labels, shared by ``DirectedGraph.plot`` and the plotting module."""

import copy
import inspect
import warnings
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.transforms import Affine2D
from pygsp.graphs import Graph

from ..._signals import Layout, as_mapping, is_labelled
from ..._utils.typing import Array
from .colors import NEGATIVE_COLOR, NEGATIVE_DASHES, color_limits
from .layouts import has_1d_coords, has_3d_coords, is_geographic, positions

#: The edges of a graph with more than this many are not drawn, since they could not be told apart.
MAX_DRAWN_EDGES = 100_000
# Markers have their full size on axes of at least this area in square points: a default panel's.
_FULL_SIZE_AREA = 180**2


class Arrowheads(PolyCollection):
    """An arrowhead about two thirds along each edge, so that those of opposite edges both show.

    They are sized in points and rotated at drawing time, so they stay aligned under any zoom.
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
        # Edge vectors and the triangle are complex numbers, so rotation is multiplication.
        step = (to_screen(self._ends) - to_screen(self._starts)) @ np.array([1, 1j])
        size = np.minimum(self._size, 0.3 * np.abs(step) * 72 / self.figure.dpi)
        outline = np.array([0.5, -0.5 + 0.32j, -0.5 - 0.32j])
        corners = np.outer(size * np.exp(1j * np.angle(step)), outline)
        self.set_verts(list(np.stack([corners.real, corners.imag], axis=-1)))
        self.stale = False
        super().draw(renderer)


def label_axes(ax: Any, graph: Any) -> None:
    """Label the axes as layout, geographic or Cartesian coordinates."""
    if getattr(graph, "coords", None) is None:
        ax.set(xlabel="layout x", ylabel="layout y", xticks=[], yticks=[])
    elif is_geographic(graph):
        ax.set(xlabel="longitude", ylabel="latitude")
    else:
        ax.set(xlabel="x", ylabel="y", **({"zlabel": "z"} if ax.name == "3d" else {}))


def size_in_points(ax: Any) -> Array:
    """Return the present width and height of the axes."""
    return ax.bbox.size * 72 / ax.figure.dpi


def crowding(ax: Any, n_vertices: int) -> float:
    """Return the number of vertices that markers are sized for, which is larger on small axes."""
    return n_vertices * max(1, _FULL_SIZE_AREA / size_in_points(ax).prod())


def vertex_area(n_vertices: float) -> float:
    """Return the marker area of a vertex, in square points. It shrinks as the graph grows."""
    return float(np.clip(4000 / n_vertices, 7 if n_vertices < 3000 else 3, 100))


def default_edge_width(n_vertices: float) -> float:
    """Return the line width of an edge, in points. It shrinks as the graph grows."""
    return float(np.clip(6 / n_vertices**0.5, 0.25, 1.5))


def add_arrowheads(ax: Any, starts: Array, ends: Array, n_vertices: int, color: Any) -> None:
    """Draw an arrowhead on each edge from ``starts[i]`` to ``ends[i]``, in 2-D or 3-D."""
    if starts.shape[1] == 3:
        shafts = 0.7 * (ends - starts)
        ax.quiver(*starts.T, *shafts.T, color=color, linewidth=0.7, arrow_length_ratio=0.15)
        return
    size = float(np.clip(60 / np.sqrt(crowding(ax, n_vertices)), 2.5, 9))
    heads = Arrowheads(starts, ends, size, ax, facecolors=color, zorder=1.5)
    ax.add_collection(heads, autolim=False)


def plot_with_pygsp(graph: Any, layout: Layout, /, *args: Any, **kwargs: Any) -> Any:
    """Call PyGSP's ``Graph.plot`` on a copy of the graph, and add arrowheads.

    Labelled vertex colours and sizes are aligned by `layout`. Negative edges are dashed.
    """
    options = inspect.signature(Graph.plot).bind(graph, *args, **kwargs).arguments
    if options.get("backend") not in (None, "matplotlib"):
        raise ValueError('Only backend="matplotlib" can show direction.')
    original = graph
    graph = options["self"] = copy.copy(graph)
    is_curve = has_1d_coords(graph) and np.ndim(options.get("vertex_color", 0)) > 0
    if not (is_curve or has_3d_coords(graph)):
        graph.coords = positions(graph)
    if options.get("ax") is None:
        import matplotlib.pyplot as plt

        # Given axes, PyGSP neither shows the figure nor keeps a reference to it.
        projection = "3d" if has_3d_coords(graph) else None
        options["ax"] = plt.figure().add_subplot(projection=projection)
    if options.get("edges") is None:
        options["edges"] = graph.n_edges <= MAX_DRAWN_EDGES
    crowd = crowding(options["ax"], graph.N)
    area, width = vertex_area(crowd), default_edge_width(crowd)
    options.setdefault("vertex_size", graph.plotting["vertex_size"] * area / 100)
    options.setdefault("edge_width", graph.plotting["edge_width"] * width / 2)
    options.setdefault("title", f"{graph.N} vertices, {graph.n_edges} edges")
    for name in ("vertex_color", "vertex_size"):
        given = options.get(name)
        is_attribute = isinstance(given, str) and given in graph.signals
        if is_attribute or as_mapping(given) is not None or is_labelled(given, name):
            values = options[name] = np.squeeze(layout.arrange(given, name))
            if values.dtype.kind in "OU" and any(isinstance(x, str) for x in values.flat):
                raise TypeError(
                    f"{name} holds classes; draw them with ugrm_pygsp.plotting.plot_signal."
                )
    colors = np.asarray(options.get("vertex_color"))
    if colors.dtype.kind in "iuf" and colors.shape in (graph.shape, (graph.N,)):
        options["vertex_color"] = colors.ravel()
        # PyGSP's own limits, 1.05 times the extremes, clip a signal that is far from zero.
        if options.get("limits") is None:
            options["limits"] = color_limits(colors, None)
    n_earlier = len(options["ax"].collections)
    with warnings.catch_warnings():
        # PyGSP passes colour limits to matplotlib even when there is no signal.
        warnings.filterwarnings("ignore", "No data for colormapping")
        figure, ax = Graph.plot(**options | {"backend": "matplotlib"})
    label_axes(ax, original)
    if is_curve:
        ax.set_ylabel("")
    elif options["edges"]:
        sources, targets, weights = graph.get_edge_list()
        is_negative = weights < 0
        negative_color = NEGATIVE_COLOR if options.get("edge_color") is None else None
        if is_negative.any():
            _mark_negative(ax.collections[n_earlier], is_negative, negative_color)
        for chosen, color in ((~is_negative, "0.35"), (is_negative, negative_color or "0.35")):
            if graph.is_directed() and chosen.any():
                starts, ends = graph.coords[sources[chosen]], graph.coords[targets[chosen]]
                add_arrowheads(ax, starts, ends, graph.N, color)
    return figure, ax


def _mark_negative(lines: Any, is_negative: Array, color: str | None) -> None:
    """Dash the negative ones among PyGSP's edges, and give them `color` unless it is None."""
    lines.set_linestyle([NEGATIVE_DASHES if negative else "-" for negative in is_negative])
    if color is not None:
        lines.set_color(np.where(is_negative[:, np.newaxis], to_rgba(color), lines.get_edgecolor()))
