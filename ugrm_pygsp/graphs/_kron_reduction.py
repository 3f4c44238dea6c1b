"""Kron reduction: the Schur complement of the Laplacian onto a subset of the vertices."""

from typing import Any

import numpy as np
from scipy.sparse import csgraph

from .._linalg.solvers import eliminate
from .._utils.checks import name_some
from .._utils.exports import set_module
from .._utils.typing import GraphLike
from ._classes.directed import DirectedGraph, layout_of
from ._reading import read_graph, to_topology


@set_module("ugrm_pygsp")
def kron_reduction(G: GraphLike, keep: Any) -> DirectedGraph:
    """Return the graph on some vertices whose Laplacian is the Schur complement of the whole.

    An edge joins two kept vertices wherever a path through the removed ones did. It does not
    keep travel times: a long path becomes as fast as one edge. So use the whole graph with
    `propagate`.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Its weights must not be negative. Its `degree` chooses the Laplacian.
    keep : sequence
        The labels of the vertices to keep, in the order wanted; or their numbers; or a mask.

    Returns
    -------
    DirectedGraph
        With those vertices' labels, coordinates and signals. It has no self-loops, since they do
        not change a Laplacian.

    Raises
    ------
    ValueError
        If no path from a kept vertex enters some removed ones (with ``degree="out"``, if none
        leads from them to a kept one). The reduction is then undefined, and they are named.

    References
    ----------
    Sugiyama and Sato, "Kron reduction and effective resistance of directed graphs", SIAM Journal
    on Matrix Analysis and Applications 44, 2023.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> small = ug.kron_reduction(ug.directed_path(5, labels="abcde"), ["a", "c", "e"])
    >>> list(small.to_networkx().edges(data="weight"))
    [('a', 'c', 1.0), ('c', 'e', 1.0)]
    """
    graph = read_graph(G)
    if not len(kept := layout_of(graph).select(keep, "keep")):
        raise ValueError("keep names no vertex; a graph needs at least one.")
    A = to_topology(graph)[0].assembled.A
    if (A.data < 0).any():
        raise ValueError(
            "Kron reduction needs weights that are not negative. Use abs(W), or drop them."
        )
    hops = csgraph.dijkstra(A.T, indices=kept, unweighted=True, min_only=True)
    if (unreachable := np.flatnonzero(np.isinf(hops))).size:
        direction = "from a kept vertex to" if graph.degree == "in" else "to a kept vertex from"
        # The cause is the strong components that no edge of A enters, so they are named first.
        components = csgraph.connected_components(A, connection="strong")[1]
        heads, tails = (components[ends] for ends in A.nonzero())
        is_entered = np.isin(components[unreachable], heads[heads != tails])
        unreachable = unreachable[np.argsort(is_entered, kind="stable")]
        raise ValueError(
            f"The reduction is undefined, since no path leads {direction} "
            f"{name_some((graph.labels[v] for v in unreachable.tolist()), 10)}. Keep some of those "
            "too, or add backflow with ugrm_pygsp.normalize."
        )
    reduced = eliminate(A, kept)
    weights = reduced.T if graph.degree == "in" else reduced
    if not graph.is_directed():
        weights = (weights + weights.T) / 2  # symmetric up to rounding error
    return graph.subgraph(kept)._copy_with(weights=weights)
