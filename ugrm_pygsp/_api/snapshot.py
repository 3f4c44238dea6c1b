"""A network as a model saw it, which later changes to the user's objects cannot reach."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._graphs import DirectedGraph
from .._learning import Setting
from .._signals import Axis, Layout, Matcher, is_pandas
from .._support.typing import Array, GraphLike
from .gate import read_graph, read_positions
from .gate.features import Column, encode_features, feature_columns, in_order_of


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
        layout = graph._layout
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


def is_vector(entries: Any) -> bool:
    return np.iterable(entries) and not isinstance(entries, str)


def read_labels(vertices: Any) -> list[Any]:
    """The labels in a vector or in one column. Several columns hold the parts of tuples."""
    if not is_vector(vertices):
        raise TypeError(f"vertices must be a list of labels; for one, pass [{vertices!r}].")
    if getattr(vertices, "ndim", 1) == 2:
        rows = vertices.itertuples(index=False) if is_pandas(vertices) else map(list, vertices)
        vertices = map(list, rows)
    rows = [tuple(row) if isinstance(row, list) and len(row) > 1 else row for row in vertices]
    labels = [row[0] if isinstance(row, list) else row for row in rows]
    if len(labels) > 2 and all(isinstance(label, bool | np.bool_) for label in labels):
        raise TypeError(
            "vertices must be labels, and not a mask. Pass the labels that it selects; on a graph "
            "without labels, those are np.flatnonzero(mask)."
        )
    return labels


def locate(layout: Layout, vertices: Any) -> Array:
    """The numbers of `vertices`, which may repeat."""
    labels = read_labels(vertices)
    distinct = list(dict.fromkeys(labels))
    number_of = dict(zip(distinct, layout.locate(distinct) if labels else (), strict=True))
    return np.array([number_of[label] for label in labels], int)
