"""The vertices of a graph: their shape, their labels and their attributes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._utils.checks import name_some
from .._utils.typing import Array, SignalLike
from .axes import Axis, vertex_index
from .cells import stack_cells
from .column_names import with_column_names


@dataclass(frozen=True)
class Vertices:
    """How the vertices of a graph are arranged: one axis for each factor."""

    axes: tuple[Axis, ...]
    #: The graph's node attributes, by name.
    attributes: Mapping[Any, Any] | None = field(default=None, compare=False, repr=False)
    #: Whether numbers count as labels too, as the nodes of a NetworkX graph do.
    has_nodes: bool = False
    #: Whether the user passed a NetworkX graph directly, and so may not know its vertex order.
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
        """Reshape an array that is in vertex order to ``(N, *batch)``."""
        values = np.asanyarray(cells)
        batch = values.shape[self.count_vertex_axes(values.shape, name) :]
        return values.reshape(self.size, *batch)

    def attribute(self, name: str) -> Array:
        """Return a node attribute as an array of shape ``(N, *batch)``."""
        if name not in (attributes := self.attributes or {}):
            raise ValueError(
                f"No vertex has the attribute {name!r}. They have "
                f"{name_some(attributes, 20) or 'none'}."
            )
        return self.flatten(attributes[name], f"The attribute {name!r}")

    def locate(self, labels: list[Any]) -> Array:
        """Return the vertex number of each label. On a product, a label is a tuple."""
        if len(self.axes) == 1:
            return self.axes[0].find(labels)
        if all(isinstance(label, tuple) and len(label) == len(self.axes) for label in labels):
            positions = []
            for level, axis in enumerate(self.axes):
                distinct = list({label[level]: None for label in labels})
                vertex_of = dict(zip(distinct, axis.find(distinct), strict=True))
                positions.append(np.array([vertex_of[label[level]] for label in labels], int))
            return np.asarray(np.ravel_multi_index(positions, self.shape))
        if self.has_labels:
            raise ValueError(
                f"Unknown labels: on a product, each has a part for each factor, as "
                f"{self.label(0)!r} has; got {name_some(labels)}."
            )
        return Axis(self.size).find(labels)

    def labelled(self, values: Array, columns: Any = None, *, always: bool = False) -> SignalLike:
        """Index `values` by vertex label, if there are labels (or `always`) and pandas is
        installed.
        """
        if columns is not None:
            values = with_column_names(values, columns)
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
        """Return a vertex's label; on a product, the tuple of its labels in the factors."""
        positions = np.unravel_index(vertex, self.shape)
        parts = tuple(
            axis.label(int(position)) for axis, position in zip(self.axes, positions, strict=True)
        )
        return parts if len(parts) > 1 else parts[0]

    def name(self, vertex: int) -> str:
        """Format a vertex's label for a message."""
        parts = self.label(vertex) if len(self.axes) > 1 else [self.label(vertex)]
        return f"({', '.join(map(str, parts))})"

    def arrange_mapping(self, mapping: Mapping[Any, Any], absent: float | None) -> Array:
        """Return a mapping's values in vertex order, with `absent` for the vertices it omits.

        On a product, a station's label may map to its whole time series.
        """
        labels, first = list(mapping), self.axes[0]
        is_series = len(self.axes) > 1 and any(np.ndim(value) for value in mapping.values())
        key_space = Vertices((first,)) if is_series and first.n_found(labels) else self
        if absent is not None and labels:
            absent = np.full(np.shape(mapping[labels[0]]), absent).tolist()
        values: list[Any] = [absent] * key_space.size
        for vertex, value in zip(key_space.locate(labels), mapping.values(), strict=True):
            values[vertex] = value
        return self.flatten(stack_cells(values), "The mapping")

    def count_vertex_axes(self, shape: tuple[int, ...], name: str) -> int:
        """Return how many leading axes of `shape` index the vertices; raise if none do."""
        n_axes, n_vertices = len(self.shape), self.size
        if shape[:n_axes] == self.shape:
            return n_axes
        if shape[:1] == (n_vertices,):
            return 1
        allowed = " or ".join(
            f"({', '.join(map(str, leading_shape))}, *batch)"
            for leading_shape in dict.fromkeys([self.shape, (n_vertices,)])
        )
        hint = ""
        if shape[1:] == self.shape and n_axes > 1:
            hint = f" Its batch seems to come first: pass np.moveaxis({name}, 0, -1)."
        elif self.shape == shape[::-1][:n_axes] and len(shape) <= max(2, n_axes):
            hint = f" It looks transposed: pass {name}.T."
        elif self.shape == shape[:2][::-1]:
            hint = f" It looks transposed: pass np.swapaxes({name}, 0, 1)."
        raise ValueError(f"{name} must have shape {allowed} on this graph; got {shape}.{hint}")
