"""One axis of a signal: its size and labels, and the order that a table's index gives it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._support.checks import name_some
from .._support.typing import Array
from .labels import TIME_WORDS, Matcher, is_named_like
from .time.chronology import chronological_order, holds_times


@dataclass(frozen=True)
class Axis:
    """The vertices of one factor. `is_time` marks a directed path or cycle."""

    size: int
    labels: Sequence[Hashable] | None = None
    is_time: bool = False

    @property
    def has_dates(self) -> bool:
        return self.labels is not None and holds_times(self.labels)

    def positions(self, index: Any, *, partial: bool = False) -> Array:
        """Return the vertex that each entry of a pandas index stands for.

        With `partial`, some vertices may be absent, where labels or numbers tell which.
        """
        if self.labels is not None:
            vertices = self._matcher.require(index)
            if len(vertices) < self.size and not partial:
                absent = (self.labels[v] for v in np.setdiff1d(np.arange(self.size), vertices))
                raise ValueError(
                    f"The table lacks {name_some(absent)}, which the graph has. Reindex the table; "
                    "fill_gaps then fills what is added."
                )
            return vertices
        # Vertices without labels answer to their numbers; any other index is taken in order.
        if self.is_numbered_by(index) and (partial or len(index) == self.size):
            return np.asarray(index)
        if len(index) != self.size:
            raise ValueError(f"The table has {len(index)} labels for {self.size} vertices.")
        return np.argsort(chronological_order(index)) if self.is_time else np.arange(self.size)

    def find(self, labels: Any, owner: str = "the graph") -> Array:
        """Return the vertices that `labels` name. Those without labels answer to their numbers."""
        return self._matcher.require(labels, owner)

    def only_counts(self, index: Any) -> bool:
        """Whether an index just numbers a row for each vertex, and does not hold their labels."""
        is_count = len(index) == self.size and list(index) == list(range(self.size))
        return is_count and self.n_known(index) < self.size

    def is_numbered_by(self, index: Any) -> bool:
        return bool(
            index.dtype.kind in "iu" and len(index) and 0 <= index.min() <= index.max() < self.size
        )

    def n_known(self, index: Any) -> int:
        """How many entries of an index are among the labels."""
        return 0 if self.labels is None else int((self._matcher.find(index) >= 0).sum())

    def evidence(self, index: Any) -> int:
        """How strongly an index that fits speaks for belonging to this axis."""
        if index is None:
            return 0
        is_named_for_time = is_named_like(index.name, TIME_WORDS)
        return 2 * (self.labels is not None) + (
            self.is_time and (holds_times(index) or is_named_for_time)
        )

    def label(self, vertex: int) -> Hashable:
        return vertex if self.labels is None else self.labels[vertex]

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(range(self.size) if self.labels is None else self.labels)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_matcher"}


def as_index(labels: Any, name: Hashable = None) -> Any:
    import pandas as pd

    return pd.Index(labels, name=name, tupleize_cols=False)


def vertex_index(axes: Sequence[Axis]) -> Any:
    """The index of a result with a row for each vertex."""
    import pandas as pd

    levels = [as_index(range(x.size) if x.labels is None else list(x.labels)) for x in axes]
    return levels[0] if len(axes) == 1 else pd.MultiIndex.from_product(levels)
