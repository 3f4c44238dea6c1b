"""The landscape of a search."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._operator import CLASSICAL
from .._tuning import TuningResult
from ._canvas import BLUE, GREEN, ORANGE, VERMILION, Plot, one_panel

_SCORES = {"snr": "SNR (dB)", "bae": "BAE", "energy": "energy ratio", "sure": "SURE"}
_STAGES = {"scan": (BLUE, "."), "tpe": (ORANGE, "x"), "polish": (GREEN, "+")}


def plot_tuning(result: TuningResult, *, ax: Axes | None = None) -> Plot:
    """Draw each trial's score against its angle, marking the classical operators and the best."""
    figure, ax = one_panel(ax, (7.5, 3.8))
    trials = result.history[np.argsort(result.history.angle)]
    ax.plot(trials["angle"], trials["score"], color="0.75", linewidth=0.7, zorder=1)
    for stage, (color, marker) in _STAGES.items():
        if len(own := trials[trials["stage"] == stage]):
            ax.plot(own["angle"], own["score"], marker, color=color, markersize=4, label=stage)
    classical = trials[np.isin(trials["stage"], list(CLASSICAL))]
    ax.plot(
        classical["angle"], classical["score"], "ks", markerfacecolor="white", label="classical"
    )
    best = f"best: $\\alpha$ = {result.alpha:.5g}, k = {result.k:.5g}"
    ax.plot(result.angle, result.score, "*", color=VERMILION, markersize=13, label=best)
    ax.secondary_xaxis("top").set_ticks(classical["angle"], classical["stage"].tolist())
    ax.set(xlabel=r"angle atan2($\beta$, $\alpha$) in degrees", ylabel=_SCORES[result.objective])
    ax.set(xlim=(-94, 94), xticks=range(-90, 91, 45))
    ax.legend(fontsize=8)
    return figure, ax
