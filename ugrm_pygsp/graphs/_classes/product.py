"""Cartesian products of graphs, whose weight matrix is the Kronecker sum of the factors'."""

import itertools
import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from pygsp.graphs import Graph
from scipy import sparse

from ..._linalg.operator import kronecker_sum
from ..._utils.checks import check_positive
from ..._utils.exports import set_module
from ..._utils.memory import require_memory
from ..._utils.storage import stored
from ..._utils.typing import GraphLike
from .._conversion import is_networkx, read_contents
from .directed import DirectedGraph


@stored
class ProductGraph(DirectedGraph):
    """A Cartesian product. It stores its factors, and builds its weight matrix on first use."""

    def __init__(self, factors: Sequence[DirectedGraph], degree: str) -> None:
        self._init_attributes(math.prod(factor.N for factor in factors), degree)
        self._factors = tuple(with_degree(factor, degree) for factor in factors)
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
        n_entries = sum(factor.W.nnz * (self.N // factor.N) for factor in self.factors)
        return n_entries if self.is_directed() else n_entries // 2

    @cached_property
    def _labels(self) -> tuple[Hashable, ...]:
        require_memory(100 * self.N, f"Labelling {self.N:,} vertices", "Use the factors' labels.")
        return tuple(itertools.product(*(factor.labels for factor in self.factors)))

    def _weighted(self, weights: Sequence[float]) -> DirectedGraph:
        """Return the product with the edge weights of factor i multiplied by ``weights[i]``."""
        return cartesian_product(*self.factors, weights=weights)


def as_directed(graph: GraphLike) -> DirectedGraph:
    """Return a graph of any kind as a DirectedGraph; itself if it is one."""
    if isinstance(graph, DirectedGraph):
        return graph
    if isinstance(graph, Graph):
        return DirectedGraph.from_pygsp(graph)
    converted = DirectedGraph._from_contents(read_contents(graph))
    converted._has_nodes = is_networkx(graph)
    return converted


def scaled(graph: DirectedGraph, weight: float) -> DirectedGraph:
    """Return a copy with the edge weights multiplied by `weight`, or the graph itself for 1."""
    return graph if weight == 1 else graph._copy_with(weights=weight * graph.W)


def with_degree(graph: DirectedGraph, degree: str) -> DirectedGraph:
    """Return the graph with the given degree convention, copying it only if that differs.

    Factors take their product's convention, so that ``cartesian_product(*G.factors)`` equals G.
    """
    if graph.degree == degree:
        return graph
    copy = graph._copy_with(degree=degree)
    for name in vars(graph).keys() & {"n_neighbors", "epsilon"}:
        setattr(copy, name, getattr(graph, name))
    return copy


def shared_degree(graphs: Sequence[DirectedGraph]) -> str:
    """Return the degree convention of the directed graphs, or raise an error if they disagree."""
    degrees = {graph.degree for graph in graphs if graph.is_directed()} or {graphs[0].degree}
    if len(degrees) > 1:
        raise ValueError(
            'Some graphs have degree="in" and others degree="out". Choose one for the whole, by '
            "degree=."
        )
    return degrees.pop()


@set_module("ugrm_pygsp")
def cartesian_product(
    *factors: GraphLike, degree: str | None = None, weights: Sequence[float] | None = None
) -> DirectedGraph:
    """Return the Cartesian product of two or more graphs.

    Vertex (i1, i2) has number ``i1 * N2 + i2``, so a signal is an array of shape ``G.shape``.
    Self-loops add up (eq. 2). Nothing of the product's size is built until it is needed.

    Parameters
    ----------
    *factors : graphs, or matrices or tables of weights
        Directed or not. A factor that is itself a product gives its own factors.
    degree : {"in", "out"}, optional
        By default, the convention that the directed factors share.
    weights : sequence of float, optional
        A positive number for each factor, which scales its edges. ``G.factors`` are then the scaled
        graphs. The paper's are all 1; `tune` finds better ones.

    Returns
    -------
    DirectedGraph
        Its `shape` has the size of each factor.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 2 to 7.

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
    if weights is None:
        weights = [1] * len(graphs)
    elif np.ndim(weights) != 1 or len(weights) != len(graphs):
        raise ValueError(
            f"weights must have a number for each of the {len(graphs)} factors; got {weights!r}."
        )
    weights = [check_positive("Each of weights", weight) for weight in weights]
    pairs = zip(graphs, weights, strict=True)
    parts = [scaled(factor, weight) for graph, weight in pairs for factor in graph.factors]
    return ProductGraph(parts, shared_degree(graphs) if degree is None else degree)
