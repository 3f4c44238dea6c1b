"""Convert a graph of any accepted type to its plain-data form, `Contents`."""

import sys
from typing import Any

import numpy as np
from pygsp.graphs import Graph
from scipy import sparse

from .._signals import is_pandas, is_xarray
from ._contents import EDGE_LIST_HINT, Contents, check_weights
from ._files import networkx_bridge
from ._weight_tables import read_weight_table


def is_networkx(value: Any) -> bool:
    """Return whether `value` is a NetworkX graph, without importing NetworkX."""
    return isinstance(value, getattr(sys.modules.get("networkx"), "Graph", ()))


def read_contents(graph: Any) -> Contents:
    """Convert a DirectedGraph, a PyGSP or NetworkX graph, or a table or matrix of weights."""
    if hasattr(type(graph), "_contents"):
        return graph._contents()
    if isinstance(graph, Graph):
        weights, coords = check_weights(graph.W), getattr(graph, "coords", None)
        return Contents(weights, coords, None, "in", (weights != weights.T).nnz > 0, graph.signals)
    if is_networkx(graph):
        return networkx_bridge.read(graph, "weight", None)
    if is_pandas(graph) or is_xarray(graph):
        return read_weight_table(graph)
    if sparse.issparse(graph) or isinstance(graph, list | tuple) or np.ndim(graph):
        return Contents(graph)
    raise TypeError(
        f"Expected a PyGSP or NetworkX graph, or a matrix or table of weights; got "
        f"{type(graph).__name__}. {EDGE_LIST_HINT} For a file, use DirectedGraph.load."
    )
