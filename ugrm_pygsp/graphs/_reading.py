"""Convert a graph of any accepted type to a `DirectedGraph`, or to sparse matrices and labels."""

import math
from typing import Any

import numpy as np
from pygsp.graphs import Graph
from scipy import sparse

from .._linalg.operator import Factor, Layers, Renumbering, Topology, local_order, renumbered
from .._signals import Layout
from .._utils.parallel import thread_pool
from .._utils.typing import Array, GraphLike
from ._classes.directed import DirectedGraph, layout_of
from ._classes.layered import LayeredGraph
from ._classes.neighbors import on_unit_sphere
from ._classes.product import as_directed

# The number of sparse matrix-vector products from which reordering the vertices for cache locality
# saves more time than it costs (empirical).
_WORTH_AN_ORDER = 60


def read_graph(G: GraphLike) -> DirectedGraph:
    """Return any graph as a `DirectedGraph`.

    The result may share data with `G`, so it must not be modified.
    """
    if isinstance(G, DirectedGraph) or not isinstance(G, Graph):
        return as_directed(G)
    graph = DirectedGraph(G.W)._copy_settings(G)
    graph.signals, graph._directed = G.signals, None  # PyGSP tests symmetry on first use
    if hasattr(G, "coords"):
        graph.coords = G.coords
    return graph


def read_positions(graph: Any) -> Array | None:
    """Return the vertices' coordinates as rows, or None unless all are present and finite.

    Geographic coordinates are converted to points on the unit sphere.
    """
    if (coords := getattr(graph, "coords", None)) is None:
        return None
    positions = np.reshape(coords, (len(coords), -1)).astype(float)
    if getattr(graph, "metric", None) == "haversine" and positions.shape[1] == 2:
        positions = on_unit_sphere(positions)
    return positions if np.isfinite(positions).all() else None


def to_topology(G: GraphLike, degree: str | None = None) -> tuple[Topology, Layout]:
    """Return the matrix A of each factor or layer, and the shape and labels of the vertices.

    `degree` overrides the graph's convention. Nothing is cached on the graph, so the result always
    reflects its present weights.
    """
    graph = read_graph(G)
    factors = [_as_factor(part.W, degree or graph.degree) for part in graph._parts]
    if isinstance(graph, LayeredGraph):
        return Layers.of(factors[:-1], factors[-1]), layout_of(graph)
    return Topology(tuple(factors)), layout_of(graph)


def to_reordered_topology(
    G: GraphLike, degree: str | None = None, n_products: float = math.inf
) -> tuple[Topology, Layout, Renumbering]:
    """Return a graph's matrices, reordered for cache locality, its layout, and the permutation.

    `n_products` is the expected number of sparse matrix-vector products. If it is small, or the
    graph is layered, the permutation is the identity. The layout keeps the original order.
    """
    graph = read_graph(G)
    if isinstance(graph, LayeredGraph) or n_products < _WORTH_AN_ORDER:
        return *to_topology(graph, degree), Renumbering((graph.N,), (None,))
    factors, orders, degree = [], [], degree or graph.degree
    for axis, part in enumerate(graph.factors):
        W = sparse.csr_array(part.W)
        orders.append(order := local_order(W, math.prod(graph.shape[axis + 1 :])))
        if order is None:
            factors.append(_as_factor(W, degree))
            continue
        with thread_pool(len(order)):
            W = renumbered(W, order)
        reverse = sparse.csr_array(W.T)
        factors.append(Factor.from_adjacency(*((reverse, W) if degree == "in" else (W, reverse))))
    topology = Topology(tuple(factors))
    return topology, layout_of(graph), Renumbering(topology.shape, tuple(orders))


def _as_factor(W: sparse.csr_array, degree: str) -> Factor:
    """Return the factor whose A is W.T for degree="in", or W for "out", without the diagonal."""
    return Factor.from_adjacency(sparse.csr_array(W.T if degree == "in" else W.copy()))
