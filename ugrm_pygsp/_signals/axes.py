"""One axis of a signal, and the rules that map a pandas index to the vertices of that axis."""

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
from .labels import TIME_WORDS, Matcher, canonical_key, is_named_like
from .time.chronology import chronological_order, holds_times


@stored
@dataclass(frozen=True)
class Axis:
    """The vertices of one factor of a product. `is_time` marks a directed path or cycle."""

    size: int
    labels: Sequence[Hashable] | None = None
    is_time: bool = False
    #: Whether the labels are consecutive integers out of order, as after reading an edge list.
    is_shuffled: bool = False

    @property
    def has_dates(self) -> bool:
        return self.labels is not None and holds_times(self.labels)

    def positions(self, index: Any, *, partial: bool = False) -> Array:
        """Return the vertex number of each entry of a pandas index.

        With `partial`, an index of labels or vertex numbers may omit some vertices.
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
        # Unlabelled vertices are matched by number; any other index is taken by position.
        if partial or len(index) == self.size:
            if self.is_numbered_by(index):
                return np.asarray(index)
            if self._is_numbered_in_text(index):
                return self.find(index)
        if len(index) != self.size:
            raise ValueError(f"The table has {len(index)} labels for {self.size} vertices.")
        return np.argsort(chronological_order(index)) if self.is_time else np.arange(self.size)

    def find(self, labels: Any, owner: str = "the graph") -> Array:
        """Return the vertex number of each label. An unlabelled vertex's label is its number."""
        return self._matcher.require(labels, owner)

    def only_counts(self, index: Any) -> bool:
        """Whether `index` is 0, ..., size - 1 on a labelled axis that has other labels."""
        is_count = self.labels is not None and len(index) == self.size and counts_rows(index)
        return is_count and self.n_labels_found(index) < self.size

    def check_order(self, name: str, index: Any = None) -> None:
        """Warn if rows are taken by position although integer labels suggest another order."""
        if (
            self.is_shuffled
            if index is None
            else self.only_counts(index) and self.n_labels_found(index)
        ):
            warn(
                f"{name} has no labels, so it is taken in the order of the vertices, "
                f"which is {name_some(self.labels or ())}. To go by label, pass a "
                "mapping, or a Series with the labels as its index.",
                DataWarning,
            )

    def is_numbered_by(self, index: Any) -> bool:
        """Whether `index` is not empty, and holds only integers in [0, size)."""
        return bool(
            index.dtype.kind in "iu" and len(index) and 0 <= index.min() <= index.max() < self.size
        )

    def _is_numbered_in_text(self, index: Any) -> bool:
        """Whether `index` holds vertex numbers as strings or floats.

        Testing the first entry avoids the full lookup for most indexes.
        """
        first = canonical_key(index[0]) if len(index) else None
        is_number = isinstance(first, int | float) and 0 <= first < self.size
        return is_number and self.n_found(index) == len(index)

    def n_found(self, labels: Any) -> int:
        """Count the `labels` that match a vertex's label, or its number if it has no label."""
        return int((self._matcher.find(labels) >= 0).sum())

    def n_labels_found(self, index: Any) -> int:
        """Count the entries of `index` that match a label; 0 if the axis is unlabelled."""
        return 0 if self.labels is None else self.n_found(index)

    def match_score(self, index: Any) -> int:
        """Score a compatible index: 2 if it matches by label, plus 1 if both are temporal."""
        if index is None or self.only_counts(index):
            return 0
        is_named_for_time = is_named_like(index.name, TIME_WORDS)
        is_time_match = self.is_time and (holds_times(index) or is_named_for_time)
        return 2 * (self.labels is not None) + is_time_match

    def label(self, vertex: int) -> Hashable:
        return vertex if self.labels is None else self.labels[vertex]

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(range(self.size) if self.labels is None else self.labels)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_matcher"}


def counts_rows(index: Any) -> bool:
    """Whether an index is 0, 1, 2, ..., which is pandas' default."""
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def is_default_index(index: Any) -> bool:
    """Whether an index has the type and values that pandas gives to rows without labels."""
    return type(index).__name__ == "RangeIndex" and index.name is None and counts_rows(index)


def is_shuffled(labels: Sequence[Hashable]) -> bool:
    """Whether the labels are consecutive integers that are not in ascending order."""
    keys = map(canonical_key, labels)
    numbers: list[Any] = list(takewhile(lambda key: isinstance(key, Integral), keys))
    if len(numbers) < max(2, len(labels)):
        return False
    return max(numbers) - min(numbers) == len(numbers) - 1 and numbers != sorted(numbers)


def as_index(labels: Any, name: Hashable = None) -> Any:
    """Return a flat pandas index, even if the labels are tuples."""
    import pandas as pd

    return pd.Index(labels, name=name, tupleize_cols=False)


def vertex_index(axes: Sequence[Axis]) -> Any:
    """Return the pandas index of all vertices, with one level for each axis."""
    import pandas as pd

    levels = [as_index(range(x.size) if x.labels is None else list(x.labels)) for x in axes]
    if len(axes) > 1:
        return pd.MultiIndex.from_product(levels)
    # ``table.loc[label]`` finds a tuple label only in a MultiIndex.
    lengths = {len(label) if isinstance(label, tuple) else 0 for label in axes[0].labels or [0]}
    return pd.MultiIndex.from_tuples(levels[0]) if len(lengths) == 1 < max(lengths) else levels[0]
