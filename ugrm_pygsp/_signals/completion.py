"""Put into an index the rows or steps that a table lacks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._utils.typing import Array
from .axes import Axis, as_index
from .time.chronology import holds_times


def completed(
    index: Any, vertices: list[Array], axes: list[Axis]
) -> tuple[Any, list[Array], Array]:
    """Add the absent entries: in their places if the index is in order, else at its end.

    Returns the new index, its vertices, and the places of the old entries in it.
    """
    import pandas as pd

    index = index.to_flat_index() if len(axes) == 1 else index
    shape = [axis.size for axis in axes]
    flat = np.ravel_multi_index(vertices, shape)
    whole = list(
        np.unravel_index(np.append(flat, np.setdiff1d(np.arange(math.prod(shape)), flat)), shape)
    )
    order = np.arange(math.prod(shape))
    for keys in (whole, whole[::-1]):
        by_keys = np.lexsort(keys)
        if (np.diff(by_keys[by_keys < len(flat)]) > 0).all():
            order = by_keys
    levels = [
        _all_labels(index.get_level_values(level), vertices[level], axis)[whole[level][order]]
        for level, axis in enumerate(axes)
    ]
    completed = levels[0] if len(axes) == 1 else pd.MultiIndex.from_arrays(levels)
    return (
        completed.set_names(index.names),
        [level[order] for level in whole],
        np.argsort(order)[: len(flat)],
    )


def _all_labels(given: Any, vertices: Array, axis: Axis) -> Any:
    """A label for each vertex, spelled as the table spells it where it can be."""
    import pandas as pd

    present, first = np.unique(vertices, return_index=True)
    if len(present) == axis.size:
        return given[first]
    labels = [axis.label(vertex) for vertex in range(axis.size)]
    if isinstance(given, pd.DatetimeIndex):
        stamps = pd.to_datetime(labels, utc=given.tz is not None)
        return (stamps if given.tz is None else stamps.tz_convert(given.tz)).as_unit(given.unit)
    if not holds_times(labels):
        for vertex, label in zip(present, given[first], strict=True):
            labels[vertex] = label
    return as_index(labels)
