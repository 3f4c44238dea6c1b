"""One axis of a signal: its size and labels, and the order that a table's index gives it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.checks import name_some
from .._support.typing import Array
from .times import chronological_order, holds_times


@dataclass(frozen=True)
class Axis:
    """The vertices of one factor. `is_time` marks a directed path or cycle."""

    size: int
    labels: Sequence[Hashable] | None = None
    is_time: bool = False

    def positions(self, index: Any) -> Array:
        """Return the vertex that each entry of a pandas index stands for."""
        if self.labels is not None:
            vertices = {label: vertex for vertex, label in enumerate(self.labels)}
            if unknown := [label for label in index if label not in vertices]:
                raise ValueError(
                    f"Unknown labels, which the graph does not have: {name_some(unknown)}. "
                    f"Its labels are {name_some(self.labels)}. Drop or rename the unknown ones."
                )
            if absent := vertices.keys() - set(index):
                raise ValueError(
                    f"The table lacks {name_some(sorted(absent, key=vertices.__getitem__))}, which "
                    "the graph has. Reindex the table; denoise then fills what is added."
                )
            return np.array([vertices[label] for label in index])
        if len(index) != self.size:
            raise ValueError(f"The table has {len(index)} labels for {self.size} vertices.")
        if self.is_time:
            return np.argsort(chronological_order(index))
        # Vertices without labels answer to their numbers; any other index is taken in order.
        in_order = np.arange(self.size)
        if index.dtype.kind in "iu" and np.array_equal(np.sort(index), in_order):
            return np.asarray(index)
        return in_order

    def evidence(self, index: Any) -> int:
        """How strongly an index that fits speaks for belonging to this axis."""
        return 2 * (self.labels is not None) + (self.is_time and holds_times(index))
