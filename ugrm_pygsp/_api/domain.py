"""Reduce a graph to what the numerical layers need."""

from __future__ import annotations

from pygsp.graphs import Graph
from scipy import sparse

from .._graphs import DirectedGraph, as_directed
from .._operator import Factor, Topology
from .._signals import Axis, Layout
from .._support.typing import GraphLike


def describe(graph: GraphLike) -> tuple[Topology, Layout]:
    """Return the matrices and the labels of any PyGSP or NetworkX graph.

    Nothing is cached on the graph, so a result always reflects its present weights.
    """
    if isinstance(graph, Graph) and not isinstance(graph, DirectedGraph):
        graph = DirectedGraph(graph.W)  # its coordinates and signals play no part
    graph = as_directed(graph)
    factors = tuple(
        Factor.from_adjacency(sparse.csr_array(factor.W.T if graph.degree == "in" else factor.W))
        for factor in graph.factors
    )
    axes = tuple(Axis(factor.N, factor._labels, factor._is_time) for factor in graph.factors)
    return Topology(factors), Layout(axes)
