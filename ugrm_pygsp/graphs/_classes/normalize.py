"""Degree normalisation of a graph's weights, after adding a weak reverse of each edge."""

import copy

import numpy as np
from scipy import sparse

from ..._linalg.operator import with_backflow
from ..._utils.checks import check_positive
from ..._utils.exports import set_module
from ..._utils.typing import GraphLike
from .directed import DirectedGraph
from .layered import LayeredGraph
from .product import ProductGraph, as_directed


@set_module("ugrm_pygsp")
def normalize(G: GraphLike, backflow: float = 0.1) -> DirectedGraph:
    """Return a new graph with weights ``W + backflow * W.T``, scaled to sum to 1 at each vertex.

    Every source (a vertex that no edge enters) adds a null mode to the Laplacian, and a hub
    stretches its spectrum. A little backflow leaves one null mode for each component, and the
    scaling gives every vertex that has an edge the same degree.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        Its labels, coordinates and signals are kept. Each factor or layer is normalised alone.
    backflow : float
        The weight of each edge's reverse, as a fraction of its own. With 0, sources remain.

    Returns
    -------
    DirectedGraph
        The weights that enter a vertex sum to 1; with ``degree="out"``, those that leave it. Signed
        weights keep their signs, and their magnitudes sum to 1.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.normalize(ug.directed_path(3), backflow=0.25).W.toarray()
    array([[0. , 0.8, 0. ],
           [1. , 0. , 1. ],
           [0. , 0.2, 0. ]])
    """
    backflow = check_positive("backflow", backflow, or_zero=True)
    graph = as_directed(G)
    parts = tuple(_normalize_factor(part, backflow, graph.degree) for part in graph._parts)
    if isinstance(graph, LayeredGraph):
        product = LayeredGraph(parts[:-1], parts[-1], graph.degree)._copy_settings(graph)
    elif len(parts) > 1:
        product = ProductGraph(parts, graph.degree)._copy_settings(graph)
    else:
        return parts[0]
    product._is_layered = graph._is_layered
    product.signals = copy.deepcopy(graph.signals)
    product._name_columns(graph._column_names())
    if hasattr(graph, "coords"):
        product.coords = np.array(graph.coords)
    return product


def _normalize_factor(graph: DirectedGraph, backflow: float, degree: str) -> DirectedGraph:
    """Add the reverse edges to one factor or layer, and scale its in- or out-degrees to 1."""
    W = sparse.csr_array(graph.W)
    weights = with_backflow(W.T, backflow).T if degree == "in" else with_backflow(W, backflow)
    return graph._copy_with(weights=weights, directed=True, degree=degree)
