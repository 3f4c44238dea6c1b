"""Read the ids and the attributes in the table of vertices that comes with an edge list."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._signals import (
    STATION_WORDS,
    Matcher,
    as_frame,
    as_objects,
    column_cells,
    is_blank,
    is_named_like,
    is_pandas,
    is_saved_index,
    named_columns,
    visible_text,
)
from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_unique, name_some
from .._utils.typing import Array


def read_vertices(vertices: Any, ids: list[Any]) -> tuple[list[Any], dict[Any, Array]]:
    """Return the labels of a vertex table or sequence, and its other columns as signals.

    `ids` are the distinct ends of the edges.
    """
    if isinstance(vertices, Mapping):
        if (frame := as_frame(vertices)) is None:
            import pandas as pd

            frame = pd.DataFrame(dict(vertices))
        vertices = frame
    elif is_pandas(vertices) and vertices.ndim == 1:
        vertices = vertices.to_frame()
    signals: dict[Any, Array] = {}
    if (columns := named_columns(vertices)) is None:
        cells = column_cells(vertices if hasattr(vertices, "__array__") else list(vertices))
        labels = list(as_objects(cells))
    else:
        labels, signals = _read_table(vertices, columns, ids)
    keys = [visible_text(label) if isinstance(label, str) else label for label in labels]
    if missing := [row for row, key in enumerate(keys) if is_blank(key)]:
        raise ValueError(
            f"vertices has no id in row {name_some(missing)}. Drop or mend those rows."
        )
    check_unique("vertices", keys)
    return labels, signals


def _read_table(
    table: Any, columns: list[tuple[Any, Any]], ids: list[Any]
) -> tuple[list[Any], dict[Any, Array]]:
    """Split a table into its labels and its other columns. Only pandas has an index of its own."""
    check_unique("the columns of vertices", [name for name, _ in columns])
    signals = {name: column_cells(column) for name, column in columns}
    index = table.index if is_pandas(table) else np.arange(len(table))
    if (key := _id_column(signals, index, ids)) is None:
        key, labels = getattr(index, "name", None), index.tolist()
    else:
        labels = table[key].tolist() if is_pandas(table) else list(as_objects(signals[key]))
    return labels, {n: x for n, x in signals.items() if n != key and not is_saved_index(n)}


def _id_column(columns: dict[Any, Array], index: Any, ids: list[Any]) -> Any:
    """Return the name of the column that holds the ids; None if the index does.

    An index that holds every id is the ids. But an unnamed index of integers may only number the
    rows, so a column is preferred that also holds each id once, and is first or named like an id.
    """
    matcher = Matcher(ids)

    def count_ids(labels: Any) -> int:
        positions = matcher.find(labels)
        return len(np.unique(positions[positions >= 0]))

    n_in_index = count_ids(index)
    is_complete = n_in_index == len(ids)
    if is_complete and (getattr(index, "name", None) is not None or index.dtype.kind not in "iu"):
        return None
    scores, alternatives = {}, []
    for name, cells in columns.items():
        is_unique = len(distinct := _distinct_labels(cells)) == len(cells)
        is_id, is_named = str(name).lower() == "id", _is_named_like_id(name)
        if is_complete and not (is_unique or is_id):
            continue
        n_found = count_ids(distinct)
        if n_found >= n_in_index and (n_found or is_named):
            is_id_word, is_own = str(name).lower() in STATION_WORDS, not is_saved_index(name)
            scores[name] = n_found, is_id_word, is_unique, is_named, is_own
        elif is_complete and is_id and 2 * n_found > len(ids):
            alternatives.append(name)
    best = [name for name, score in scores.items() if score == max(scores.values())]
    first = next((name for name in columns if not is_saved_index(name)), None)
    if is_complete and not any(
        x == first or is_saved_index(x) or _is_named_like_id(x) for x in best
    ):
        alternatives += [x for x in best if not np.array_equal(columns[x], index)]
        if alternatives:
            warn(
                f"The index of vertices holds every id, so its column {alternatives[0]!r} is taken "
                f"for values. If that holds the ids, pass table.set_index({alternatives[0]!r}); if "
                'not, name the index, as with table.rename_axis("vertex").',
                DataWarning,
            )
        return None
    if any(not np.array_equal(columns[name], columns[best[0]]) for name in best[1:]):
        raise ValueError(
            f"The columns {name_some(best)} could each hold the vertices' labels. Choose one, as "
            f"with table.set_index({best[0]!r}), or by naming it 'id'."
        )
    return next(iter(best), None)


def _is_named_like_id(name: Any) -> bool:
    """Whether a column is named like an id, or is the first of a table without a header."""
    return is_named_like(name, STATION_WORDS) or name == 0


def _distinct_labels(cells: Array) -> list[Any]:
    """Return the distinct cells of a column; none if they are flags, fractions or unhashable."""
    if cells.dtype == bool or (cells.dtype.kind == "f" and (np.floor(cells) < cells).any()):
        return []
    if cells.dtype != object:
        return list(as_objects(np.unique(cells)))
    are_labels = all(issubclass(kind, Hashable) for kind in set(map(type, cells)))
    return list(set(cells)) if are_labels else []
