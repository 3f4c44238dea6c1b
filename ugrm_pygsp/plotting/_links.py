"""Plot of the highest-ranked predicted links on their graph."""

from typing import Any

import numpy as np

from .._signals import locate
from .._utils.exports import set_module
from .._utils.typing import GraphLike
from ..graphs._drawing import positions
from ..graphs._internal import layout_of, read_graph
from ..learning import Links
from ..learning.links._internal import count_vertices
from ._canvas import VERMILION, Plot, label_text, single_axes
from ._networks import draw_edges, draw_graph
from ._text import separate

# Endpoints are labelled only up to this many, since more labels would hide the edges.
_MAX_LABELS = 24


@set_module("ugrm_pygsp.plotting")
def plot_links(
    G: GraphLike, links: Links, n: int = 10, *, source: Any = None, ax: Any = None
) -> Plot:
    """Draw the most probable missing edges over the graph, thicker for a higher rank.

    Their endpoints are labelled if there are at most 24, as far as the labels fit.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph that the model was fitted on. Without coordinates, it is laid out.
    links : Links
        From `learning.predict_links`.
    n : int
        The number of edges.
    source : label, optional
        Draw only the edges from this vertex.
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
    >>> novel = nx.les_miserables_graph()
    >>> figure, ax = ug.plotting.plot_links(novel, ug.learning.predict_links(novel), 5)
    """
    if not isinstance(links, Links):
        raise TypeError(f"links must be the result of predict_links; got {type(links).__name__}.")
    graph = read_graph(G)
    if (size := count_vertices(links)) != graph.N:
        raise ValueError(f"links is of another graph, which has {size:,} vertices.")
    top, points = links.top(n, source), positions(graph)
    sources, targets = (locate(layout_of(graph), list(top[end])) for end in ("source", "target"))
    figure, ax = single_axes(ax, (7, 5.6), "3d" if points.shape[1] == 3 else None)
    draw_graph(ax, graph, points).set_facecolor("0.8")
    ends = np.union1d(sources, targets)
    widths = np.linspace(3, 1.2, len(top))
    # Arrowheads are sized for the subgraph of these edges, so that they stand out in a large graph.
    segments, n_vertices = points[np.column_stack([sources, targets])], max(1, len(ends))
    lines = draw_edges(ax, segments, graph.is_directed(), n_vertices, VERMILION, widths)
    lines.set(label="missing", zorder=2.5)
    if len(ends) <= _MAX_LABELS:
        box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        style, texts = {"fontsize": "small", "va": "bottom", "bbox": box, "zorder": 2.2}, []
        for vertex in dict.fromkeys(np.column_stack([sources, targets]).ravel().tolist()):
            label = label_text(layout_of(graph).label(vertex))
            texts.append(ax.text(*points[vertex], f" {label}", **style))
        if points.shape[1] == 2:
            ax.autoscale_view()
            separate(texts)
    ax.set_title(f"the likeliest missing edges ({len(top)})")
    return figure, ax
