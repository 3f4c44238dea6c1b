"""The likeliest missing edges, on their graph."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._signals import locate
from .._utils.exports import set_module
from .._utils.typing import GraphLike
from ..graphs._drawing import positions
from ..graphs._internal import layout_of, read_graph
from ..learning import Links
from ..learning.links._internal import count_vertices
from ._canvas import VERMILION, Plot, one_panel, plain
from ._networks import draw_edges, draw_graph

# More names would hide the edges.
_MOST_NAMED = 24


@set_module("ugrm_pygsp.plotting")
def plot_links(
    G: GraphLike, links: Links, n: int = 10, *, source: Any = None, ax: Any = None
) -> Plot:
    """Draw the likeliest missing edges over the graph. The likelier, the thicker.

    Their ends are named, if they are few.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph that was learned on. Without coordinates, it is laid out.
    links : Links
        From `learning.predict_links`.
    n : int
        How many edges.
    source : label, optional
        Draw only the edges from this vertex.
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
    >>> novel = nx.les_miserables_graph()
    >>> figure, ax = ug.plotting.plot_links(novel, ug.learning.predict_links(novel), 5)
    """
    if not isinstance(links, Links):
        raise TypeError(f"links must be the result of predict_links; got {type(links).__name__}.")
    graph = read_graph(G)
    if (size := count_vertices(links)) != graph.N:
        raise ValueError(f"links is of another graph, which has {size:,} vertices.")
    top, points = links.top(n, source), positions(graph)
    senders, receivers = (locate(layout_of(graph), list(top[end])) for end in ("source", "target"))
    figure, ax = one_panel(ax, (7, 5.6), "3d" if points.shape[1] == 3 else None)
    draw_graph(ax, graph, points, None, None, None).set_facecolor("0.8")
    ends = np.union1d(senders, receivers)
    widths = np.linspace(3, 1.2, len(top))
    # They are sized as in a graph of their own, so that they stand out in a large one.
    lines = draw_edges(
        ax,
        graph.is_directed(),
        max(1, len(ends)),
        points[senders],
        points[receivers],
        VERMILION,
        widths,
        2.5,
    )
    lines.set_label("missing")
    if len(ends) <= _MOST_NAMED:
        box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        for vertex in ends.tolist():
            ax.text(
                *points[vertex],
                f" {plain(layout_of(graph).label(vertex))}",
                fontsize=7,
                va="bottom",
                bbox=box,
                zorder=2.2,
            )
    ax.set_title(f"the likeliest missing edges ({len(top)})")
    return figure, ax
