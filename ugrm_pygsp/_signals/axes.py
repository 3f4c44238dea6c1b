"""One axis of a signal: its size and labels, and the order that a table's index gives it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from numbers import Integral
from typing import Any

import numpy as np

from .._utils.alerts import DataWarning, warn
from .._utils.checks import name_some
from .._utils.storage import stored
from .._utils.typing import Array
from .labels import TIME_WORDS, Matcher, is_named_like, meaning
from .time.chronology import chronological_order, holds_times


@stored
@dataclass(frozen=True)
class Axis:
    """The vertices of one factor. `is_time` marks a directed path or cycle."""

    size: int
    labels: Sequence[Hashable] | None = None
    is_time: bool = False
    #: Whether the labels are consecutive numbers, in an order that nobody chose.
    is_shuffled: bool = False

    @property
    def has_dates(self) -> bool:
        return self.labels is not None and holds_times(self.labels)

    def positions(self, index: Any, *, partial: bool = False) -> Array:
        """Return the vertex that each entry of a pandas index stands for.

        With `partial`, some vertices may be absent, where labels or numbers tell which.
        """
        if self.only_counts(index):
            return np.arange(self.size)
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
        if self._is_numbered_in_text(index) and (partial or len(index) == self.size):
            return self.find(index)
        if len(index) != self.size:
            raise ValueError(f"The table has {len(index)} labels for {self.size} vertices.")
        return np.argsort(chronological_order(index)) if self.is_time else np.arange(self.size)

    def find(self, labels: Any, owner: str = "the graph") -> Array:
        """Return the vertices that `labels` name. Those without labels answer to their numbers."""
        return self._matcher.require(labels, owner)

    def only_counts(self, index: Any) -> bool:
        """Whether an index just numbers a row for each vertex, and does not hold their labels."""
        is_count = self.labels is not None and len(index) == self.size and counts_rows(index)
        return is_count and self.n_known(index) < self.size

    def check_order(self, name: str, index: Any = None) -> None:
        """Warn if rows are taken by position, where their numbers might have meant labels."""
        if self.is_shuffled if index is None else self.only_counts(index) and self.n_known(index):
            warn(
                f"{name} has no labels, so it is taken in the order of the vertices, "
                f"which is {name_some(self.labels or ())}. To go by label, pass a "
                "mapping, or a Series with the labels as its index.",
                DataWarning,
            )

    def is_numbered_by(self, index: Any) -> bool:
        return bool(
            index.dtype.kind in "iu" and len(index) and 0 <= index.min() <= index.max() < self.size
        )

    def _is_numbered_in_text(self, index: Any) -> bool:
        """Or in floats. The first label spares most indexes the search."""
        first = meaning(index[0]) if len(index) else None
        is_number = isinstance(first, int | float) and 0 <= first < self.size
        return is_number and self.n_found(index) == len(index)

    def n_found(self, labels: Any) -> int:
        """How many of `labels` name a vertex."""
        return int((self._matcher.find(labels) >= 0).sum())

    def n_known(self, index: Any) -> int:
        """Likewise, but none where the vertices have no labels."""
        return 0 if self.labels is None else self.n_found(index)

    def evidence(self, index: Any) -> int:
        """How strongly an index that fits speaks for belonging to this axis."""
        if index is None or self.only_counts(index):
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


def counts_rows(index: Any) -> bool:
    """Whether an index is 0, 1, 2 and so on, as pandas makes it for want of labels."""
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def is_shuffled(labels: Sequence[Hashable]) -> bool:
    """Whether labels are consecutive whole numbers, out of order."""
    numbers: list[Any] = list(
        takewhile(lambda key: isinstance(key, Integral), map(meaning, labels))
    )
    if len(numbers) < max(2, len(labels)):
        return False
    return max(numbers) - min(numbers) == len(numbers) - 1 and numbers != sorted(numbers)


def as_index(labels: Any, name: Hashable = None) -> Any:
    import pandas as pd

    return pd.Index(labels, name=name, tupleize_cols=False)


def vertex_index(axes: Sequence[Axis]) -> Any:
    """The index of a result with a row for each vertex."""
    import pandas as pd

    levels = [as_index(range(x.size) if x.labels is None else list(x.labels)) for x in axes]
    if len(axes) > 1:
        return pd.MultiIndex.from_product(levels)
    # Only with a level for each part does ``table.loc[label]`` find the row of a tuple.
    lengths = {len(label) if isinstance(label, tuple) else 0 for label in axes[0].labels or [0]}
    return pd.MultiIndex.from_tuples(levels[0]) if len(lengths) == 1 < max(lengths) else levels[0]
