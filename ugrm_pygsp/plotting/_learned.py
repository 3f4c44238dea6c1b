"""Plots of vertex classification and regression: predictions, uncertainty and kernel weights."""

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
from ._canvas import BLUE, MISSING_COLOR, Plot, axes_grid, color_scale, label_text, single_axes
from ._networks import circle_vertices, draw_classes, draw_graph
from ._text import fit_panels, share_labels

# Known vertices are circled only up to this many, since more circles would hide the colours.
_MAX_CIRCLED_VERTICES = 200


@set_module("ugrm_pygsp.plotting")
def plot_kernel_weights(found: Classification | Regression, *, ax: Any = None) -> Plot:
    """Draw the fraction of the signal's variance that each kind of kernel explains.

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
        The axes that were drawn on.

    Examples
    --------
    >>> import networkx as nx, ugrm_pygsp as ug
    >>> club = nx.karate_club_graph()
    >>> found = ug.learning.classify(club, dict(list(club.nodes(data="club"))[::3]))
    >>> figure, ax = ug.plotting.plot_kernel_weights(found)
    """
    names, fractions = zip(*found.kernel_weights.items(), strict=True)
    figure, ax = single_axes(ax, (6, 0.9 + 0.3 * len(names)))
    colors = [MISSING_COLOR if name == "noise" else BLUE for name in names]
    bars = ax.barh(names, fractions, color=colors)
    ax.bar_label(bars, [f"{fraction:.0%}" for fraction in fractions], padding=3, fontsize="small")
    ax.invert_yaxis()
    ax.set(xlabel="fraction of the signal's variance", ylabel="kernel")
    ax.set_xlim(0, 1.2 * max(fractions))
    return figure, ax


@set_module("ugrm_pygsp.plotting")
def plot_predictions(
    G: GraphLike, found: Classification | Regression, *, unit: str = "value", ax: Any = None
) -> Plot:
    """Draw the predictions on the graph, and their uncertainty beside them.

    The uncertainty is the standard error of a regression, or one minus the largest class
    probability. Up to 200 known vertices are circled. With more than nine classes, the markers
    differ in shape as well as in colour. Very skewed values get a logarithmic scale.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph that the model was fitted on. Without coordinates, it is laid out.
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
        The axes that were drawn on.

    Examples
    --------
    >>> import networkx as nx, ugrm_pygsp as ug
    >>> club = nx.karate_club_graph()
    >>> found = ug.learning.classify(club, dict(list(club.nodes(data="club"))[::3]))
    >>> figure, axes = ug.plotting.plot_predictions(club, found)
    """
    graph = read_graph(G)
    if not isinstance(found, Classification | Regression):
        raise TypeError(
            f"found must be a result of classify or regress; got {type(found).__name__}. For a "
            "fitted model, pass model.update()."
        )
    if list(found.vertices) != list(graph.labels):
        raise ValueError("found is of another graph: its vertices are not these, in this order.")
    points = positions(graph)
    figure, (left, right) = figure_and_axes = axes_grid(ax, 1, 2, (11, 4.6))
    if isinstance(found, Regression):
        values, risk, risk_label = np.asarray(found.signal), np.asarray(found.std), "standard error"
        ticks = None
        if risk.dtype.kind == "m":  # dates or durations, which are drawn in days
            day = np.timedelta64(1, "D")
            ticks = None if values.dtype.kind == "m" else dates.DateFormatter("%Y-%m-%d")
            values = dates.date2num(values) if ticks else values / day
            risk, risk_label = risk / day, "standard error, in days"
        markers = draw_graph(left, graph, points, values, _scale_for(values, found), "viridis")
        risk_scale = _scale_for(np.append(risk, 0), found)
        figure.colorbar(markers, ax=left, label=label_text(unit), format=ticks)
    else:
        probabilities = np.asarray(found.probabilities)
        risk, risk_label = 1 - probabilities.max(axis=1), "chance of a wrong class"
        draw_classes(left, graph, points, Classes(probabilities.argmax(axis=1), found.classes))
        # The scale reaches at least 10%, so that a 1% risk is never drawn in the darkest red.
        risk_scale = color_scale(None, "Reds", np.append(risk, [0, 0.1]))
    markers = draw_graph(right, graph, points, risk, risk_scale, "Reds")
    figure.colorbar(markers, ax=right, label=risk_label)
    if 0 < (n_known := found.is_known.sum()) <= _MAX_CIRCLED_VERTICES:
        circle_vertices(left, points[found.is_known], graph.N, "black", linewidths=0.6)
        left.set_title("prediction; known vertices are ringed")
    else:
        left.set_title(f"prediction, from {n_known:,} known vertices" if n_known else "prediction")
    right.set_title("uncertainty")
    share_labels([left, right])
    fit_panels([left, right])
    return figure_and_axes


def _scale_for(values: Array, found: Regression) -> Normalize:
    """Return a linear colour scale, or a symmetric logarithmic one for very skewed values.

    The latter needs a model that was fitted to logarithms, and a largest magnitude of at least ten
    times the median. It is linear below the median, rounded down to a power of ten.
    """
    scale, magnitudes = color_scale(None, "viridis", values), np.abs(values[values != 0])
    is_log_model = isinstance(found._origin, float)
    if not is_log_model or not magnitudes.size or magnitudes.max() < 10 * np.median(magnitudes):
        return scale
    threshold = 10 ** np.floor(np.log10(np.median(magnitudes)))
    return SymLogNorm(threshold, vmin=scale.vmin, vmax=scale.vmax)
