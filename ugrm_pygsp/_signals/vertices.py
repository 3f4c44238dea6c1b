"""The vertices of a graph: their shape, their labels and their attributes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._utils.checks import name_some
from .._utils.typing import Array, SignalLike
from .axes import Axis, vertex_index
from .cells import stack_cells


@dataclass(frozen=True)
class Vertices:
    """How the vertices of a graph are arranged: one axis for each factor."""

    axes: tuple[Axis, ...]
    #: The graph's signals, which may be asked for by name.
    attributes: Mapping[Any, Any] | None = field(default=None, compare=False, repr=False)
    #: Whether numbers count as labels too, as the nodes of a NetworkX graph do.
    has_nodes: bool = False
    #: Whether a NetworkX graph was passed as it is, so that the user may not know its order.
    hides_order: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def has_labels(self) -> bool:
        return self.has_nodes or any(axis.labels is not None for axis in self.axes)

    def flatten(self, cells: Any, name: str) -> Array:
        """Give an array in the vertices' order the shape ``(N, *batch)``."""
        values = np.asanyarray(cells)
        batch = values.shape[self.count_vertex_axes(values.shape, name) :]
        return values.reshape(self.size, *batch)

    def attribute(self, name: str) -> Array:
        if name not in (attributes := self.attributes or {}):
            raise ValueError(
                f"No vertex has the attribute {name!r}. They have "
                f"{name_some(attributes, 20) or 'none'}."
            )
        return self.flatten(attributes[name], f"The attribute {name!r}")

    def locate(self, labels: list[Any]) -> Array:
        """Return the vertices that `labels` name. On a product, each has a part for each factor."""
        if len(self.axes) == 1:
            return self.axes[0].find(labels)
        if all(isinstance(label, tuple) and len(label) == len(self.axes) for label in labels):
            places = []
            for level, axis in enumerate(self.axes):
                distinct = list({label[level]: None for label in labels})
                vertex_of = dict(zip(distinct, axis.find(distinct), strict=True))
                places.append(np.array([vertex_of[label[level]] for label in labels], int))
            return np.asarray(np.ravel_multi_index(places, self.shape))
        if self.has_labels:
            raise ValueError(
                f"Unknown labels: on a product, each has a part for each factor, as "
                f"{self.label(0)!r} has; got {name_some(labels)}."
            )
        return Axis(self.size).find(labels)

    def labelled(self, values: Array, columns: Any = None, *, always: bool = False) -> SignalLike:
        """Return a row for each vertex as a table, if they have labels and pandas is installed."""
        if not (always or self.has_labels) or values.ndim > 2:
            return values
        try:
            import pandas as pd
        except ImportError:
            return values
        if values.ndim == 1:
            return pd.Series(values, vertex_index(self.axes))
        return pd.DataFrame(values, vertex_index(self.axes), columns)

    def label(self, vertex: int) -> Any:
        places = np.unravel_index(vertex, self.shape)
        parts = tuple(axis.label(int(place)) for axis, place in zip(self.axes, places, strict=True))
        return parts if len(parts) > 1 else parts[0]

    def name(self, vertex: int) -> str:
        """A vertex's labels, for a message."""
        parts = self.label(vertex) if len(self.axes) > 1 else [self.label(vertex)]
        return f"({', '.join(map(str, parts))})"

    def spread(self, mapping: Mapping[Any, Any], absent: float | None) -> Array:
        """Return the values in the vertices' order.

        On a product, a station's label may stand for its whole series.
        """
        labels, first = list(mapping), self.axes[0]
        is_series = len(self.axes) > 1 and any(np.ndim(value) for value in mapping.values())
        keyed = Vertices((first,)) if is_series and first.n_found(labels) else self
        if absent is not None and labels:
            absent = np.full(np.shape(mapping[labels[0]]), absent).tolist()
        values: list[Any] = [absent] * keyed.size
        for vertex, value in zip(keyed.locate(labels), mapping.values(), strict=True):
            values[vertex] = value
        return self.flatten(stack_cells(values), "The mapping")

    def count_vertex_axes(self, shape: tuple[int, ...], name: str) -> int:
        n_axes, n_vertices = len(self.shape), self.size
        if shape[:n_axes] == self.shape:
            return n_axes
        if shape[:1] == (n_vertices,):
            return 1
        allowed = " or ".join(
            f"({', '.join(map(str, head))}, *batch)"
            for head in dict.fromkeys([self.shape, (n_vertices,)])
        )
        hint = ""
        if shape[1:] == self.shape and n_axes > 1:
            hint = f" Its batch seems to come first: pass np.moveaxis({name}, 0, -1)."
        elif self.shape == shape[::-1][:n_axes] and len(shape) <= max(2, n_axes):
            hint = f" It looks transposed: pass {name}.T."
        elif self.shape == shape[:2][::-1]:
            hint = f" It looks transposed: pass np.swapaxes({name}, 0, 1)."
        raise ValueError(f"{name} must have shape {allowed} on this graph; got {shape}.{hint}")
