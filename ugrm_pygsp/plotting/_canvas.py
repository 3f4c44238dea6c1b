"""Axes, colours and input, shared by all plots."""

from __future__ import annotations

from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from .._signals import Layout
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs import DirectedGraph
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
MISSING = "0.85"


def one_panel(
    ax: Axes | None, size: tuple[float, float] = (6.4, 4.0), projection: str | None = None
) -> Plot:
    if ax is None:
        return plt.subplots(
            figsize=size, layout="constrained", subplot_kw={"projection": projection}
        )
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
    return ax.figure, ax


def panels(ax: Any, rows: int, columns: int, size: tuple[float, float]) -> Plot:
    """Return a figure and an array of axes: of one dimension for one row, else of two."""
    shape = (rows, columns) if rows > 1 else (columns,)
    if ax is None:
        _, ax = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    elif isinstance(ax, Axes) and rows * columns > 1:
        if (slot := ax.get_subplotspec()) is None:
            raise ValueError(f"Only a subplot can be divided; pass {rows * columns} axes instead.")
        grid = slot.subgridspec(rows, columns)
        ax.set_visible(False)
        ax = [ax.figure.add_subplot(grid[place]) for place in range(rows * columns)]
    axes = np.array(ax, dtype=object)
    if axes.size != rows * columns:
        raise ValueError(
            f"This plot needs {rows * columns} axes, or one to divide; got {axes.size}."
        )
    return axes.flat[0].figure, axes.reshape(shape)


def one_signal(G: GraphLike, signal: SignalLike, name: str = "signal", beside: Any = None) -> Array:
    """Return one real signal in the shape of its graph, with NaN where it is missing.

    Stations without labels take those of the table `beside`, which is drawn with it.
    """
    layout = layout_of(read_graph(G))

    def read(named: Layout) -> Array:
        return named.read(signal, name, gaps=True, lazy=False).columns

    is_lent = beside is not None and beside is not signal and not all(x.labels for x in layout.axes)
    columns = layout.beside(layout.read(beside, gaps=True) if is_lent else None, read, name)
    if columns.shape[1] != 1:
        raise ValueError(f"{name} holds {columns.shape[1]} signals; plot one at a time.")
    if np.iscomplexobj(columns):
        raise TypeError(f"{name} is complex; plot its abs() or its real part.")
    return columns.reshape(layout.shape)


def two_factors(G: GraphLike) -> DirectedGraph:
    graph = read_graph(G)
    if len(graph._axes) != 2:
        raise ValueError(
            f"This plot needs a product of two factors, such as space x time; the graph has "
            f"{len(graph._axes)}. Use plot_signal, or plot one slice on two of the factors."
        )
    return graph


def basis_of(source: GraphLike | BaseBasis, method: str = "joint") -> Any:
    """Return a basis itself, or a graph's current one, or else its Laplacian basis."""
    if isinstance(source, BaseBasis):
        return source
    return held_basis(source) or compute_ugrm_svd(source, method=method)


def color_scale(limits: Limits, *signals: Array) -> Normalize:
    """Return `limits` as a scale; by default, the range of all the signals."""
    if limits is not None:
        return Normalize(*limits)
    values = np.concatenate([signal[np.isfinite(signal)] for signal in signals])
    return Normalize(values.min(), values.max()) if values.size else Normalize(0, 1)


def color_map(name: str) -> Any:
    return plt.get_cmap(name).with_extremes(bad=MISSING)


def plain(label: object) -> str:
    """Return a label as text that matplotlib will not read as mathematics."""
    label = label.astype("datetime64[us]").item() if isinstance(label, np.datetime64) else label
    return str(label).removesuffix(" 00:00:00").replace("$", r"\$")


def frames_of(G: GraphLike, signal: SignalLike) -> tuple[DirectedGraph, Array, list[Any], Any]:
    """Return the stations, a column and a title for each frame, and the layers if there are any."""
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
    (space, time), values = two_factors(graph)._axes, one_signal(graph, signal)
    if time_axis_of(*to_topology(graph)) == 0:
        space, time, values = time, space, values.T
    titles = [f"step {n}" for n in range(time.N)] if time._labels is None else list(time.labels)
    return space, values, titles, graph.layers if isinstance(graph, LayeredGraph) else ()
