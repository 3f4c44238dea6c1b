"""Directed graphs, their products, and the way to and from PyGSP and NetworkX."""

from .directed import DirectedGraph
from .neighbors import knn_graph
from .product import ProductGraph, as_directed, cartesian_product
from .sequences import directed_cycle, directed_path
from .space_time import space_time_graph

__all__ = [
    "DirectedGraph",
    "ProductGraph",
    "as_directed",
    "cartesian_product",
    "directed_cycle",
    "directed_path",
    "knn_graph",
    "space_time_graph",
]
