"""Plot of the objective values that a search by `tune` evaluated."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._linalg.operator import CLASSICAL
from .._linalg.solvers import SIDES
from .._utils.exports import set_module
from ..tuning import TuningResult
from ._canvas import BLUE, GREEN, ORANGE, VERMILION, Plot, axes_grid, single_axes
from ._text import add_legend_above, fit_panels, space_ticks

# The axis label of each objective.
_SCORES = {
    "snr": "SNR (dB)",
    "bae": "BAE",
    "energy": "energy ratio",
    "sure": "SURE",
    "custom": "loss",
}
# The colour and marker of each stage of the search.
_STAGES = {"scan": (BLUE, "."), "tpe": (ORANGE, "x"), "polish": (GREEN, "+")}


@set_module("ugrm_pygsp.plotting")
def plot_tuning(result: TuningResult, *, ax: Any = None) -> Plot:
    """Draw each trial's score against its angle, marking the classical operators and the best.

    If the weights were varied, the score at the best angle is drawn against them, for each side:
    in a second panel, or alone if the angle was not varied.

    Parameters
    ----------
    result : TuningResult
        From `tune`.
    ax : Axes, optional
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
    >>> figure, ax = ug.plotting.plot_tuning(ug.tune(G, data.values, 10, max_evals=12))
    """
    draws = [_draw_angles] if "angle" in result.vary or not result._tried else []
    if result._tried and ("weights" in result.vary or not draws):
        draws.append(_draw_weights)
    if len(draws) == 1:
        figure, axes = single_axes(ax, (7.5, 3.8))
    else:
        figure, axes = axes_grid(ax, 1, 2, (11, 3.8))
    for draw, panel in zip(draws, np.ravel(axes), strict=True):
        draw(panel, result)
    fit_panels(axes)
    return figure, axes


def _draw_weights(ax: Axes, result: TuningResult) -> None:
    """Plot the score against the last factor's weight, with one curve for each side."""
    assert result.weights is not None
    for side, color in zip(SIDES, (BLUE, GREEN, ORANGE), strict=True):
        line = sorted(
            (w[-1], score)
            for score, w, s in result._tried
            if s == side and w[:-1] == result.weights[:-1]
        )
        if line:
            ax.plot(*np.transpose(line), ".-", color=color, linewidth=0.8, markersize=4, label=side)
    best = f"best: {result.weights[-1]:.3g}, {result.side}"
    ax.plot(result.weights[-1], result.score, "*", color=VERMILION, markersize=13, label=best)
    ax.axvline(1, color="0.6", linestyle=":", label="the graph's own weight")
    ax.set(xscale="log", ylabel=_SCORES[result.objective])
    ax.set_xlabel(f"weight of the last factor, at {result.angle:.1f} degrees")
    add_legend_above(ax)


def _draw_angles(ax: Axes, result: TuningResult) -> None:
    """Plot the score of every trial against its angle, with one marker for each search stage."""
    trials = result.history[np.argsort(result.history.angle)]
    ax.plot(trials["angle"], trials["score"], color="0.75", linewidth=0.7, zorder=1)
    for stage, (color, marker) in _STAGES.items():
        if len(tried := trials[trials["stage"] == stage]):
            ax.plot(tried["angle"], tried["score"], marker, color=color, markersize=4, label=stage)
    classical = trials[np.isin(trials["stage"], list(CLASSICAL))]
    angles, scores = classical["angle"], classical["score"]
    ax.plot(angles, scores, "ks", markerfacecolor="white", label="classical")
    best = f"best: $\\alpha$ = {result.alpha:.5g}, k = {result.k:.5g}"
    best += f", {result.side}" if "side" in result.vary else ""
    ax.plot(result.angle, result.score, "*", color=VERMILION, markersize=13, label=best)
    top = ax.secondary_xaxis("top")
    top.set_ticks(angles, classical["stage"].tolist(), fontsize="small")
    space_ticks(top.xaxis)
    ax.set(xlabel=r"angle atan2($\beta$, $\alpha$) in degrees", ylabel=_SCORES[result.objective])
    ax.set(xlim=(-94, 94), xticks=range(-90, 91, 45))
    add_legend_above(ax, pad=2.5)  # clear of the operators' names
