"""The input of link prediction and embedding: a graph's absolute weights, and its features."""

from typing import Any

import numpy as np
from scipy import sparse

from .._utils.alerts import DataWarning, warn
from ..graphs import DirectedGraph
from ..graphs._internal import layout_of
from ._canonical import CanonicalNetwork, GraphData
from ._feature_tables import read_features


def unsigned_network(graph: DirectedGraph, features: Any) -> CanonicalNetwork:
    """Return |W| and the features in canonical order. Warn if any weight is negative."""
    W = sparse.csr_array(graph.W, dtype=float)
    if (W.data < 0).any():
        warn(
            "Some weights are negative, but only their sizes are used. For one kind of tie, pass "
            "the edges of that sign alone.",
            DataWarning,
        )
    data = GraphData(abs(W), read_features(layout_of(graph), features))
    return CanonicalNetwork.renumber(data, np.full(graph.N, np.nan))
