"""A model's own copy of its graph and features, which later changes by the user do not affect."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._signals import Axis, Layout
from ..._utils.storage import stored
from ...graphs import DirectedGraph
from ...graphs._internal import layout_of, read_positions
from .._canonical import GraphData
from .._feature_tables import Column, encode_features, feature_columns, match_columns


@stored
class Snapshot(NamedTuple):
    """The labels, features and weights of a graph, as they were when a model read them."""

    labels: Sequence[Hashable]
    #: These two are the fields of `layout`.
    axes: list[Axis]
    has_nodes: bool
    #: The features before encoding, which those of a later graph must match.
    columns: list[Column]
    data: GraphData

    @classmethod
    def of(cls, graph: DirectedGraph, features: Any, like: Snapshot | None = None) -> Snapshot:
        """Copy a graph and its features, which must have the same columns as those of `like`."""
        layout = layout_of(graph)
        columns = feature_columns(layout, features)
        columns = columns if like is None else match_columns(like.columns, columns)
        W = sparse.csr_array(graph.W, copy=True)
        data = GraphData(W, encode_features(columns), read_positions(graph))
        has_edges = W.nnz > np.count_nonzero(W.diagonal())
        if not has_edges and data.features is None and data.positions is None:
            raise ValueError(
                "The graph has no edges between vertices, so no vertex says anything of another. "
                "Give it edges, or pass features that vary."
            )
        return cls(graph.labels, list(layout.axes), layout.has_nodes, columns, data)

    @property
    def layout(self) -> Layout:
        """The graph's layout, without its node attributes."""
        return Layout(tuple(self.axes), None, self.has_nodes)
