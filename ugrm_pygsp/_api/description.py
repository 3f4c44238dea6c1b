"""Reduce a graph to what the numerical layers need."""

from __future__ import annotations

from pygsp.graphs import Graph
from scipy import sparse

from .._graphs import DirectedGraph, LayeredGraph, as_directed
from .._operator import Factor, Layers, Topology
from .._signals import Layout
from .._support.typing import GraphLike


def describe(graph: GraphLike) -> tuple[Topology, Layout]:
    """Return the matrices and the labels of any PyGSP or NetworkX graph.

    Nothing is cached on the graph, so a result always reflects its present weights.
    """
    if isinstance(graph, Graph) and not isinstance(graph, DirectedGraph):
        graph = DirectedGraph(graph.W)  # its coordinates and signals play no part
    graph = as_directed(graph)

    def reduced(part: DirectedGraph) -> Factor:
        return Factor.from_adjacency(sparse.csr_array(part.W.T if graph.degree == "in" else part.W))

    if isinstance(graph, LayeredGraph):
        return Layers.of(
            [reduced(own) for own in graph.layers], reduced(graph.coupling)
        ), graph._layout
    return Topology(tuple(map(reduced, graph.factors))), graph._layout


def time_axis_of(topology: Topology, layout: Layout) -> int | None:
    """The factor that is time: one with dates, else the last path or cycle, else None."""
    ranks = {
        number: (axis.has_dates, axis.is_time, number)
        for number, (factor, axis) in enumerate(zip(topology.parts, layout.axes, strict=True))
        if factor.links.nnz
        and (number or not isinstance(topology, Layers))
        and (axis.is_time or (factor.is_sequence and factor.size > 3))
    }
    return max(ranks, key=ranks.__getitem__, default=None)
