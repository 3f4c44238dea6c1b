"""Helpers shared by all plots: creating axes, colour scales, and validating the input."""

from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, to_rgba

from .._signals import Layout
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs import DirectedGraph
from ..graphs._drawing import color_limits
from ..graphs._internal import LayeredGraph, layout_of, read_graph, time_axis_of, to_topology
from ..transform import BaseBasis, compute_ugrm_svd
from ..transform._internal import held_basis

Plot: TypeAlias = tuple[Any, Any]
Limits: TypeAlias = tuple[float, float] | None

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = COLORS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
#: The grey of missing values.
MISSING_COLOR = "0.85"
# Two colours that are closer than this in the unit RGB cube are hard to tell apart in small marks.
_MIN_COLOR_DISTANCE = 0.2


def single_axes(
    ax: Axes | None, size: tuple[float, float] = (6.4, 4.0), projection: str | None = None
) -> Plot:
    """Return the figure of `ax` and `ax`, or a new figure of `size` inches with one Axes."""
    if ax is None:
        figure = plt.figure(figsize=size, layout="constrained")
        return figure, figure.add_subplot(projection=projection)
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
    return ax.figure, ax


def axes_grid(ax: Any, rows: int, columns: int, size: tuple[float, float]) -> Plot:
    """Return a figure and a grid of axes: a 1-D array for one row, and otherwise 2-D.

    `ax` is None for a new figure, one Axes to subdivide, or as many axes as the grid has.
    """
    shape = (rows, columns) if rows > 1 else (columns,)
    if ax is None:
        _, ax = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    elif isinstance(ax, Axes) and rows * columns > 1:
        if (slot := ax.get_subplotspec()) is None:
            raise ValueError(f"Only a subplot can be divided; pass {rows * columns} axes instead.")
        grid = slot.subgridspec(rows, columns)
        ax.set_visible(False)
        ax = [ax.figure.add_subplot(grid[index]) for index in range(rows * columns)]
    axes = np.array(ax, dtype=object)
    if axes.size != rows * columns:
        raise ValueError(
            f"This plot needs {rows * columns} axes, or one to divide; got {axes.size}."
        )
    return axes.flat[0].figure, axes.reshape(shape)


def read_signal(G: GraphLike, signal: SignalLike, name: str = "signal", like: Any = None) -> Array:
    """Return one real signal in the shape of its graph, with NaN where it is missing.

    If the graph has no labels, the signal is aligned to those of the table `like`.
    """
    layout = layout_of(read_graph(G))

    def read(named: Layout) -> Array:
        return named.read(signal, name, gaps=True, lazy=False).columns

    use_like = like is not None and like is not signal and not all(x.labels for x in layout.axes)
    columns = layout.beside(layout.read(like, gaps=True) if use_like else None, read, name)
    if columns.shape[1] != 1:
        raise ValueError(f"{name} holds {columns.shape[1]} signals; plot one at a time.")
    if np.iscomplexobj(columns):
        raise TypeError(f"{name} is complex; plot its abs() or its real part.")
    return columns.reshape(layout.shape)


def read_product(G: GraphLike) -> DirectedGraph:
    """Return the graph, after checking that its signals have exactly two axes."""
    graph = read_graph(G)
    if len(graph._axes) != 2:
        raise ValueError(
            f"This plot needs a product of two factors, such as space x time; the graph has "
            f"{len(graph._axes)}. Use plot_signal, or plot one slice on two of the factors."
        )
    return graph


def resolve_basis(source: GraphLike | BaseBasis, method: str = "joint") -> Any:
    """Return `source` if it is a basis, else the graph's current basis, else its Laplacian's."""
    if isinstance(source, BaseBasis):
        return source
    return held_basis(source) or compute_ugrm_svd(source, method=method)


def color_scale(limits: Limits, cmap: Any, *signals: Array) -> Normalize:
    """Return a linear colour scale over `limits`; by default, over the range of all the signals.

    The default is centred on zero if `cmap` is a diverging colour map.
    """
    if limits is None:
        limits = color_limits(np.concatenate([signal.ravel() for signal in signals]), cmap)
    return Normalize(*limits)


def log_color_scale(values: Array) -> tuple[Array, LogNorm]:
    """Return the values clipped to the four decades below the largest, and a scale over those."""
    largest = np.nanmax(values) or 1
    return values.clip(min=1e-4 * largest), LogNorm(1e-4 * largest, largest)


def color_map(name: Any) -> Any:
    """Return a matplotlib colour map that draws NaN in a colour that it lacks: grey, if it can."""
    cmap = plt.get_cmap(name)
    colors = cmap(np.linspace(0, 1, 64))
    for bad in (MISSING_COLOR, "0.5", GREEN):
        if np.linalg.norm(colors - to_rgba(bad), axis=1).min() > _MIN_COLOR_DISTANCE:
            break
    return cmap.with_extremes(bad=bad)


def label_text(label: object) -> str:
    """Return a label as text, without a midnight time, and with $ escaped against mathtext."""
    label = label.astype("datetime64[us]").item() if isinstance(label, np.datetime64) else label
    return str(label).removesuffix(" 00:00:00").replace("$", r"\$")


def split_frames(G: GraphLike, signal: SignalLike) -> tuple[DirectedGraph, Array, list[Any], Any]:
    """Split a time-varying signal into frames.

    Return the spatial graph, the (stations, frames) values, a title for each frame, and the graph
    of each frame if the graph is layered, or else ().
    """
    graph = read_graph(G)
    if len(graph.shape) == 1:
        x = layout_of(graph).read(signal, gaps=True, lazy=False)
        if np.iscomplexobj(x.columns) or len(x.batch) != 1 or not x.columns.size:
            raise ValueError(
                f"signal must be real, with a column for each frame; got shape {x.shape}. Or pass "
                "a product of two factors, such as space x time."
            )
        names = getattr(x, "batch_index", None)
        if names is not None and getattr(names, "nlevels", 1) > 1:
            raise ValueError(
                "signal has several columns for each frame. Choose one, as with "
                f"signal.xs({names[0][-1]!r}, axis=1, level=-1)."
            )
        titles = [f"frame {n}" for n in range(x.batch[0])] if names is None else list(names)
        if getattr(names, "name", None) == "elapsed":
            titles = [f"t = {time:g}" for time in titles]
        return graph, x.columns, titles, ()
    (space, time), values = read_product(graph)._axes, read_signal(graph, signal)
    if time_axis_of(*to_topology(graph)) == 0:
        space, time, values = time, space, values.T
    titles = [f"step {n}" for n in range(time.N)] if time._labels is None else list(time.labels)
    return space, values, titles, graph.layers if isinstance(graph, LayeredGraph) else ()
