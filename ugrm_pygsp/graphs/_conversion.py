"""Reduce a graph of any kind to plain contents."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from pygsp.graphs import Graph
from scipy import sparse

from .._signals import is_pandas, is_xarray
from ._contents import FOR_EDGES, Contents, check_weights
from ._files import networkx_bridge
from ._weight_tables import read_weight_table


def is_networkx(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("networkx"), "Graph", ()))


def read_contents(graph: Any) -> Contents:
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
        f"{type(graph).__name__}. {FOR_EDGES} For a file, use DirectedGraph.load."
    )
