"""Extend a table's index with the vertices that it lacks."""

import math
from typing import Any

import numpy as np

from .._utils.typing import Array
from .axes import Axis, as_index
from .time.chronology import holds_times


def complete_index(
    index: Any, vertices: list[Array], axes: list[Axis]
) -> tuple[Any, list[Array], Array]:
    """Add the absent vertices: in sorted position if the index is sorted, else at its end.

    Returns the new index, its vertex numbers on each axis, and the positions of the old entries in
    it.
    """
    import pandas as pd

    index = index.to_flat_index() if len(axes) == 1 else index
    shape = [axis.size for axis in axes]
    flat = np.ravel_multi_index(vertices, shape)
    all_vertices = np.arange(math.prod(shape))
    per_axis = list(np.unravel_index(np.append(flat, np.setdiff1d(all_vertices, flat)), shape))
    order = all_vertices
    for keys in (per_axis, per_axis[::-1]):
        by_keys = np.lexsort(keys)
        if (np.diff(by_keys[by_keys < len(flat)]) > 0).all():
            order = by_keys
    levels = [
        _all_labels(index.get_level_values(level), vertices[level], axis)[per_axis[level][order]]
        for level, axis in enumerate(axes)
    ]
    result = levels[0] if len(axes) == 1 else pd.MultiIndex.from_arrays(levels)
    old_positions = np.argsort(order)[: len(flat)]
    return result.set_names(index.names), [level[order] for level in per_axis], old_positions


def _all_labels(given: Any, vertices: Array, axis: Axis) -> Any:
    """Return a label for each vertex of `axis`, in the table's own format where possible."""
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
