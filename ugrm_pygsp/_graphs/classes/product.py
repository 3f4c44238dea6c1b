"""Cartesian products of graphs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

from pygsp.graphs import Graph
from scipy import sparse

from ..._operator import kronecker_sum
from ..._support.memory import require_memory
from ..._support.typing import GraphLike
from .directed import DirectedGraph


class ProductGraph(DirectedGraph):
    """A Cartesian product, which holds only its factors until something asks for its edges."""

    def __init__(self, factors: Sequence[DirectedGraph], degree: str) -> None:
        self._start(math.prod(factor.N for factor in factors), degree)
        self._factors = tuple(factors)
        self._directed = any(factor.is_directed() for factor in factors)

    @property
    def factors(self) -> tuple[DirectedGraph, ...]:
        return self._factors

    @cached_property
    def _adjacency(self) -> sparse.csr_matrix:
        return sparse.csr_matrix(kronecker_sum([factor.W for factor in self.factors]))

    @cached_property
    def n_edges(self) -> int:
        if any(factor.has_loops() for factor in self.factors):  # loops merge, and may cancel
            return super().n_edges
        links = sum(factor.W.nnz * (self.N // factor.N) for factor in self.factors)
        return links if self.is_directed() else links // 2

    @cached_property
    def _labels(self) -> tuple[Hashable, ...]:
        require_memory(100 * self.N, f"Labelling {self.N:,} vertices", "Use the factors' labels.")
        return tuple(itertools.product(*(factor.labels for factor in self.factors)))

    def _get_extra_repr(self) -> dict[str, Any]:
        return {"shape": self.shape, **super()._get_extra_repr()}


def as_directed(graph: GraphLike) -> DirectedGraph:
    """Return any PyGSP or NetworkX graph as a DirectedGraph; itself if it is one."""
    if isinstance(graph, DirectedGraph):
        return graph
    if isinstance(graph, Graph):
        return DirectedGraph.from_pygsp(graph)
    return DirectedGraph.from_networkx(graph)


def cartesian_product(*factors: GraphLike, degree: str | None = None) -> DirectedGraph:
    """Return the Cartesian product of two or more graphs.

    Vertex (i1, i2) has number ``i1 * N2 + i2``, so a signal is an array of shape ``G.shape``.
    Self-loops add up (eq. 2). Nothing of the product's size is built until it is needed.

    Parameters
    ----------
    *factors : PyGSP or NetworkX graphs
        Directed or not. A factor that is itself a product gives its own factors.
    degree : {"in", "out"}, optional
        By default, the convention that the directed factors share.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> G = ug.cartesian_product(ug.directed_cycle(4), ug.directed_path(3))
    >>> G.shape, G.n_vertices, G.n_edges
    ((4, 3), 12, 20)
    """
    if len(factors) < 2:
        raise ValueError(
            f"A product needs two or more factors, as separate arguments; got {len(factors)}."
        )
    graphs = [as_directed(factor) for factor in factors]
    if degree is None:
        degrees = {graph.degree for graph in graphs if graph.is_directed()} or {graphs[0].degree}
        if len(degrees) > 1:
            raise ValueError(
                'Some factors have degree="in" and others degree="out". Choose one for the '
                "product: cartesian_product(..., degree=...)."
            )
        (degree,) = degrees
    return ProductGraph([factor for graph in graphs for factor in graph.factors], degree)
