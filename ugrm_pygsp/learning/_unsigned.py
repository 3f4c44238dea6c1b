"""The input of link prediction and embedding: a graph's absolute weights, and its features."""

from typing import Any

import numpy as np
from scipy import sparse

from .._utils.alerts import DataWarning, warn
from ..graphs import DirectedGraph
from ..graphs._internal import layout_of
from ._feature_tables import read_features
from ._network import Network


def unsigned_network(graph: DirectedGraph, features: Any) -> Network:
    W = sparse.csr_array(graph.W, dtype=float)
    if (W.data < 0).any():
        warn(
            "Some weights are negative, but only their sizes are used. For one kind of tie, pass "
            "the edges of that sign alone.",
            DataWarning,
        )
    return Network.in_order(
        abs(W), np.full(graph.N, np.nan), read_features(layout_of(graph), features)
    )
