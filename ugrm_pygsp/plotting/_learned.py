"""What was learned on a network, and why."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.colors import Normalize, SymLogNorm

from .._signals import Classes
from .._utils.exports import set_module
from .._utils.typing import Array, GraphLike
from ..graphs._drawing import positions
from ..graphs._internal import read_graph
from ..learning import Classification, Regression
from ._canvas import BLUE, MISSING, Plot, color_scale, one_panel, panels, plain
from ._networks import draw_classes, draw_graph, ring_vertices

# More rings would hide the colours.
_MOST_RINGS = 200
# The scale goes at least so far, or a doubt of 1% might be drawn in the deepest red.
_LEAST_DOUBT = 0.1


@set_module("ugrm_pygsp.plotting")
def plot_kernel_weights(found: Classification | Regression, *, ax: Any = None) -> Plot:
    """Draw the share of the signal that each kind of likeness explains.

    Parameters
    ----------
    found : Classification or Regression
        From `learning.classify` or `learning.regress`.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        What was drawn on.

    Examples
    --------
    >>> import networkx as nx, ugrm_pygsp as ug
    >>> club = nx.karate_club_graph()
    >>> found = ug.learning.classify(club, dict(list(club.nodes(data="club"))[::3]))
    >>> figure, ax = ug.plotting.plot_kernel_weights(found)
    """
    names, shares = zip(*found.kernel_weights.items(), strict=True)
    figure, ax = one_panel(ax, (6, 0.9 + 0.3 * len(names)))
    bars = ax.barh(names, shares, color=[MISSING if name == "noise" else BLUE for name in names])
    ax.bar_label(bars, [f"{share:.0%}" for share in shares], padding=3, fontsize=8)
    ax.invert_yaxis()
    ax.set(xlabel="share of the signal's variance", ylabel="kernel", xlim=(0, 1.12 * max(shares)))
    return figure, ax


@set_module("ugrm_pygsp.plotting")
def plot_predictions(
    G: GraphLike, found: Classification | Regression, *, unit: str = "value", ax: Any = None
) -> Plot:
    """Draw the predictions on the graph, and their doubt beside them.

    Up to 200 known vertices are ringed. Over nine classes differ in shape as well as in colour.
    Very skewed values get a logarithmic scale.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph that was learned on. Without coordinates, it is laid out.
    found : Classification or Regression
        From `learning.classify` or `learning.regress`.
    unit : str
        The label of a regression's values.
    ax : Axes or pair of Axes, optional
        Where to draw; by default a new figure. A single one is divided.

    Returns
    -------
    figure : Figure
        The figure, which is not shown.
    axes : Axes or array of Axes
        What was drawn on.

    Examples
    --------
    >>> import networkx as nx, ugrm_pygsp as ug
    >>> club = nx.karate_club_graph()
    >>> found = ug.learning.classify(club, dict(list(club.nodes(data="club"))[::3]))
    >>> figure, axes = ug.plotting.plot_predictions(club, found)
    """
    graph = read_graph(G)
    if list(found.vertices) != list(graph.labels):
        raise ValueError("found is of another graph: its vertices are not these, in this order.")
    points = positions(graph)
    figure, (left, right) = figure_and_axes = panels(ax, 1, 2, (11, 4.6))
    if isinstance(found, Regression):
        values, risk, meaning = np.asarray(found.signal), np.asarray(found.std), "standard error"
        ticks = None
        if risk.dtype.kind == "m":  # dates or durations, which are drawn in days
            day = np.timedelta64(1, "D")
            ticks = None if values.dtype.kind == "m" else dates.DateFormatter("%Y-%m-%d")
            values = dates.date2num(values) if ticks else values / day
            risk, meaning = risk / day, "standard error, in days"
        dots = draw_graph(left, graph, points, values, _scale_for(values, found), "viridis")
        doubt = _scale_for(np.append(risk, 0), found)
        figure.colorbar(dots, ax=left, label=plain(unit), format=ticks)
    else:
        chances = np.asarray(found.probabilities)
        risk, meaning = 1 - chances.max(axis=1), "chance of a wrong class"
        draw_classes(left, graph, points, Classes(chances.argmax(axis=1), found.classes))
        doubt = color_scale(None, np.append(risk, [0, _LEAST_DOUBT]))
    dots = draw_graph(right, graph, points, risk, doubt, "Reds")
    figure.colorbar(dots, ax=right, label=meaning)
    if 0 < (n_known := found.is_known.sum()) <= _MOST_RINGS:
        ring_vertices(left, points[found.is_known], graph.N, "black", linewidths=0.6)
        left.set_title("prediction; known vertices are ringed")
    else:
        left.set_title(f"prediction, from {n_known:,} known vertices" if n_known else "prediction")
    right.set_title("doubt")
    return figure_and_axes


def _scale_for(values: Array, found: Regression) -> Normalize:
    """Values that were modelled by their logarithms are drawn so, beyond their median size."""
    scale, sizes = color_scale(None, values), np.abs(values[values != 0])
    if not isinstance(found._origin, float) or not sizes.size:
        return scale
    if sizes.max() < 10 * np.median(sizes):
        return scale
    return SymLogNorm(10 ** np.floor(np.log10(np.median(sizes))), vmin=scale.vmin, vmax=scale.vmax)
