"""A network as a model saw it, which later changes to the user's objects cannot reach."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._signals import Axis, Layout, Matcher
from ..._utils.storage import stored
from ..._utils.typing import Array, GraphLike
from ...graphs import DirectedGraph
from ...graphs._internal import layout_of, read_graph, read_positions
from .._feature_tables import Column, encode_features, feature_columns, in_order_of
from .._network import Setting


@stored
@dataclass(frozen=True, eq=False)
class Snapshot:
    """Its fields are part of the format of stored models."""

    labels: Sequence[Hashable]
    axes: list[Axis]
    has_nodes: bool
    #: The features as they were given, which a later network's must match.
    columns: list[Column]
    setting: Setting

    @classmethod
    def take(
        cls, G: GraphLike, features: Any, like: Snapshot | None = None
    ) -> tuple[Snapshot, Layout]:
        """Also return the graph's layout, which knows its attributes."""
        graph = read_graph(G)
        layout = layout_of(graph)
        columns = feature_columns(layout, features)
        columns = columns if like is None else in_order_of(like.columns, columns)
        W = sparse.csr_array(graph.W, copy=True)
        setting = Setting(W, encode_features(columns), read_positions(graph))
        has_edges = W.nnz > np.count_nonzero(W.diagonal())
        if not has_edges and setting.features is None and setting.positions is None:
            raise ValueError(
                "The graph has no edges between vertices, so no vertex says anything of another. "
                "Give it edges, or pass features that vary."
            )
        return cls(graph.labels, list(layout.axes), layout.has_nodes, columns, setting), layout

    @property
    def layout(self) -> Layout:
        return Layout(tuple(self.axes), None, self.has_nodes)

    def is_of(self, graph: DirectedGraph) -> bool:
        return list(graph.labels) == list(self.labels)

    def places_in(self, other: Snapshot) -> Array:
        """Each vertex's number in the `other` network; negative if it is not there."""
        return Matcher(other.labels).find(self.labels)
