"""Read a list of vertex labels, such as the X of a scikit-learn estimator."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from .layout import Layout
from .numbers import is_pandas


def is_vector(entries: Any) -> bool:
    """Whether `entries` is iterable and not a string."""
    return np.iterable(entries) and not isinstance(entries, str)


def read_labels(vertices: Any) -> list[Any]:
    """Return the labels in a vector or a column. Rows with several columns become tuples."""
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
    """Return the vertex number of each label in `vertices`, which may contain repeats."""
    labels = read_labels(vertices)
    distinct = list(dict.fromkeys(labels))
    number_of = dict(zip(distinct, layout.locate(distinct) if labels else (), strict=True))
    return np.array([number_of[label] for label in labels], int)
