"""Time series plots of single stations, and the tick labels for a factor's axis."""

import datetime
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._signals import as_dates
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike, SignalLike
from ..graphs import DirectedGraph
from ..graphs._internal import layout_of, time_axis_of, to_topology
from ._canvas import BLUE, VERMILION, Plot, axes_grid, label_text, read_product, read_signal
from ._text import add_legend_above, fit_panels


@set_module("ugrm_pygsp.plotting")
def plot_stations(
    G: GraphLike,
    readings: SignalLike,
    result: Any,
    stations: Sequence[Hashable] | None = None,
    *,
    level: float = 0.9,
    truth: SignalLike = None,
    steps: slice | None = None,
    unit: str = "value",
    ax: Any = None,
) -> Plot:
    """Draw stations over time: their readings, the estimate, and its interval as a band.

    Parameters
    ----------
    G : graph
        A product of stations and time. If its steps are labelled by dates, the axis shows those.
    readings : array_like, mapping, pandas table, DataArray or str
        The observations, with NaN in the gaps.
    result : DenoisingResult
        From `fill_gaps` or `denoise`. Its outliers are marked, at the edge if they lie far out.
    stations : sequence of labels, optional
        One panel each. By default, the three with the most gaps.
    level : float
        The level of the interval.
    truth : array_like, mapping, pandas table, DataArray or str, optional
        Drawn for comparison, where it is known.
    steps : slice, optional
        The steps to show, by number.
    unit : str
        The label of the values.
    ax : Axes or sequence of Axes, optional
        Where to draw; by default a new figure. Several panels take as many axes, or divide one.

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
    >>> readings = data.values.copy()
    >>> readings[2, 3:5] = None
    >>> figure, ax = ug.plotting.plot_stations(G, readings, ug.fill_gaps(G, readings), [2])
    """
    graph = read_product(G)
    time_axis = time_axis_of(*to_topology(graph))
    is_time_first = time_axis == 0
    space, time = graph._axes[:: -1 if is_time_first else 1]
    steps = steps or slice(None)

    def series(signal: SignalLike, name: str) -> Array:
        values = read_signal(graph, signal, name, readings)
        return (values.T if is_time_first else values)[:, steps]

    low, high = (series(end, "result") for end in result.interval(level))
    observed, estimate = series(readings, "readings"), series(result.signal, "result")
    is_outlier = series(result.outliers, "result") > 0
    known = None if truth is None else series(truth, "truth")
    if stations is None:
        rows = np.argsort(-np.isnan(observed).sum(axis=1), kind="stable")[:3]
    else:
        rows = layout_of(space).select(stations, "stations")
    stamps = as_dates(time.labels)
    x = (np.arange(time.N) if stamps is None else stamps)[steps]
    # An outlier that the estimate reproduces would stretch the y axis, so it is masked.
    is_kept = is_outlier & (estimate == observed)
    low, high, estimate = (np.where(is_kept, np.nan, v) for v in (low, high, estimate))
    inliers = np.where(is_outlier, np.nan, observed)

    figure, axes = axes_grid(ax, len(rows), 1, (9, 1.9 * len(rows) + 0.8))
    axes = axes.ravel()
    band_style = {"color": BLUE, "alpha": 0.22, "linewidth": 0}
    truth_style = {"color": VERMILION, "linewidth": 0.9, "zorder": 1.5}
    for panel, row in zip(axes, rows, strict=True):
        panel.fill_between(x, low[row], high[row], label=f"{100 * level:g}% interval", **band_style)
        panel.plot(x, estimate[row], color=BLUE, linewidth=1.2, label="estimate")
        if known is not None:
            panel.plot(x, known[row], "--", label="truth", **truth_style)
        panel.plot(x, inliers[row], "k.", markersize=3, label="readings")
        if is_outlier[row].any():
            _mark_outliers(panel, x[is_outlier[row]], observed[row, is_outlier[row]])
        prefix = "" if isinstance(space.labels[row], str) else "station "
        panel.set_title(prefix + label_text(space.labels[row]), loc="left", fontsize="medium")
        panel.set(ylabel=label_text(unit), xlim=(x[0], x[-1]) if len(x) > 1 else None)
        _label_steps(panel, time, stamps, is_time=time_axis is not None, is_last=panel is axes[-1])
    fit_panels(axes)
    _add_shared_legend(axes)
    return figure, axes


def _mark_outliers(ax: Axes, x: Array, y: Array) -> None:
    """Mark points with crosses, clipped to the present y limits so that those do not change."""
    limits = ax.set_ylim(ax.get_ylim())
    ax.plot(x, y.clip(*limits), "x", color=VERMILION, clip_on=False, label="outliers")


def _add_shared_legend(axes: Array) -> None:
    """Draw one legend above the first panel, with each distinct label of all the panels."""
    handles = {h.get_label(): h for ax in axes for h in ax.get_legend_handles_labels()[0]}
    add_legend_above(axes[0], list(handles.values()), pad=2)  # clear of the title


def _label_steps(
    ax: Axes, time: DirectedGraph, stamps: Array | None, *, is_time: bool, is_last: bool
) -> None:
    """Set the ticks of a panel's x axis. Only the last panel shows their labels."""
    if stamps is None:
        label_factor_axis(ax.xaxis, time, is_time=is_time)
    else:
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator())
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=is_last))
        ax.set_xlabel("time")
    if not is_last:
        ax.set_xlabel("")
    ax.tick_params(labelbottom=is_last)


def label_factor_axis(
    axis: Any,
    factor: DirectedGraph,
    order: Array | None = None,
    max_ticks: int = 3,
    *,
    is_time: bool,
) -> None:
    """Set the ticks and title of an axis that runs over a factor's vertices, in `order`.

    The ticks are round dates, or at most `max_ticks` labels, or vertex numbers. A path may be a
    river, so the title speaks of time only with dates, or if `is_time`.
    """
    stamps = as_dates(factor.labels) if order is None else None
    if stamps is not None and factor.N > 1:
        days = dates.date2num(stamps)
        locator = dates.AutoDateLocator(minticks=2, maxticks=6)
        ticks = np.asarray(locator.tick_values(*(dates.num2date(day) for day in days[[0, -1]])))
        ticks = ticks[(days[0] <= ticks) & (ticks <= days[-1])]
        texts = dates.ConciseDateFormatter(locator).format_ticks(ticks)
        axis.set_ticks(np.interp(ticks, days, range(factor.N)), texts, fontsize="small")
        axis.set_label_text(f"time, from {stamps[0].astype(datetime.datetime):%Y-%m-%d}")
        return
    vertex_title = "vertex" if order is None else "vertex, in the graph's order"
    axis.set_label_text("time step" if is_time and order is None else vertex_title)
    if factor._labels is None and order is None:
        axis.set_major_locator(MaxNLocator("auto", integer=True))
        return
    vertices = np.arange(factor.N) if order is None else order
    stride = -(-factor.N // max_ticks)
    indices = range(stride // 2, factor.N, stride)
    texts = [label_text(factor.labels[vertices[i]]) for i in indices]
    axis.set_ticks(indices, texts, fontsize="small")
