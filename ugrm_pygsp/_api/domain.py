"""Reduce a graph to what the numerical layers need."""

from __future__ import annotations

from pygsp.graphs import Graph
from scipy import sparse

from .._graphs import DirectedGraph, as_directed
from .._operator import Factor, Topology
from .._signals import Layout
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
    return Topology(factors), graph._layout


def time_axis_of(topology: Topology, layout: Layout) -> int | None:
    """The factor that is time: one with dates, else the last path or cycle, else None."""
    ranks = {
        number: (axis.has_dates, axis.is_time, number)
        for number, (factor, axis) in enumerate(zip(topology.factors, layout.axes, strict=True))
        if factor.links.nnz and (axis.is_time or (factor.is_sequence and factor.size > 3))
    }
    return max(ranks, key=ranks.__getitem__, default=None)
