"""Find the key columns of a DataFrame: those that hold station ids or time stamps."""

from collections.abc import Hashable
from typing import Any

from .._utils.alerts import DataWarning, warn
from .._utils.checks import name_some
from .axes import Axis
from .containers import KeyedForm, is_annotation
from .labels import STATION_WORDS, TIME_WORDS, is_named_like
from .time.chronology import looks_like_times


def may_be_key(name: Any, column: Any) -> bool:
    """Whether a column is non-numeric, or holds integers and is named like an id or a time."""
    if is_annotation(column):
        return True
    return is_whole(column) and is_named_like(name, STATION_WORDS | TIME_WORDS)


def is_whole(column: Any) -> bool:
    """Whether a column has an integer dtype, or floats with no fractional part."""
    kind = column.dtype.kind
    return kind in "iu" or (kind == "f" and (column.dropna() % 1 == 0).all())


def id_column(table: Any, axis: Axis, *, is_needed: bool = False) -> Any:
    """Return the name of the column that holds the rows' vertex labels; None if the index does.

    An unnamed integer index may be just row numbers, so a column of labels takes precedence over
    it. An integer column could also hold values, so it must be named like an id or match more
    vertices than the index does, unless a column of ids `is_needed`.
    """
    is_numbered = axis.labels is None and axis.is_numbered_by(table.index)
    n_index_matches = len(table) if is_numbered else axis.n_found(table.index)
    if n_index_matches and (table.index.name is not None or table.index.dtype.kind not in "iu"):
        return None
    scores, ambiguous = {}, []
    # If the index matches fully, skip the numbered columns; a batch may have thousands.
    index_matches_all = n_index_matches == len(table) and not is_needed
    for position, name in enumerate(table.columns):
        if index_matches_all and not isinstance(name, str):
            continue
        if not _may_hold_labels(column := table.iloc[:, position]):
            continue
        is_named, distinct = is_named_like(name, STATION_WORDS), column.dropna().unique()
        may_repeat = is_needed or (is_named and 2 * n_index_matches <= len(table))
        found = axis.n_found(distinct) if may_repeat or column.is_unique else 0
        if 2 * found <= min(len(distinct), axis.size):
            continue
        # Any small integers match most unlabelled vertices, so there all values must match.
        beats_index = found > n_index_matches and (
            axis.labels is not None or found == len(distinct)
        )
        if is_needed or is_named or not is_whole(column) or beats_index:
            is_exactly_named = str(name).lower() in STATION_WORDS
            scores[name] = is_exactly_named, found, is_named, not is_saved_index(name)
        elif found == len(table) and (column != table.index).any() and not is_saved_index(name):
            ambiguous.append(name)
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if any(not table[name].equals(table[best[0]]) for name in best[1:]):
        raise ValueError(
            f"The columns {name_some(best)} could each hold the vertices' labels. Choose one, as "
            f"with table.set_index({best[0]!r})."
        )
    if ambiguous and not best:
        warn(
            f"The rows go by their index, and the column {ambiguous[0]!r} is taken for values. If "
            f"it holds the vertices' labels, pass table.set_index({ambiguous[0]!r}).",
            DataWarning,
        )
    return next(iter(best), None)


def indexed_by_id(table: Any, axis: Axis, *, is_needed: bool = False) -> Any:
    """Return a DataFrame with the vertices' labels as its index, and in none of its columns."""
    if (key := id_column(table, axis, is_needed=is_needed)) is not None:
        table = table.set_index(key)
    redundant = [name for name in table.columns if name == table.index.name or is_saved_index(name)]
    return table.drop(columns=redundant) if 0 < len(redundant) < table.shape[1] else table


def is_saved_index(name: Any) -> bool:
    """Whether `name` is what pandas, Polars or PyArrow calls an unnamed index that was saved."""
    return name in ("Unnamed: 0", "", "__index_level_0__")


def _may_hold_labels(column: Any) -> bool:
    """Whether a column's cells are of a type that labels can have."""
    if column.dtype == object:  # labels may be tuples, or numbers and text together
        kinds = set(map(type, column))
        return all(issubclass(kind, Hashable) for kind in kinds) and not kinds <= {float, bool}
    return column.dtype.kind != "b" and (is_annotation(column) or is_whole(column))


def split_keys(
    table: Any, axes: tuple[Axis, ...], *, any_integers: bool
) -> tuple[Any, KeyedForm] | None:
    """Move the key columns into the index. Return the values and their form, or None if no keys.

    With `any_integers`, an integer column may be a key whatever its name.
    """
    import pandas as pd

    if table.ndim != 2 or table.columns.nlevels > 1 or not table.columns.is_unique:
        return None
    # A column whose name is a vertex label holds that vertex's values.
    is_vertex_column = [any(axis.n_labels_found([name]) for axis in axes) for name in table.columns]
    other_columns = [
        name for name, taken in zip(table.columns, is_vertex_column, strict=True) if not taken
    ]
    # A graph with one axis uses the same rule for ids as for targets and features.
    ids = (
        id_column(table[other_columns], axes[0])
        if len(axes) == 1 and len(other_columns) > 1
        else None
    )
    candidates = {
        name: pd.Index(table[name].dropna().unique(), name=name)
        for name in other_columns
        if may_be_key(name, table[name]) or (any_integers and is_whole(table[name]))
    }
    keys = [] if ids is None else [ids]
    for axis in axes[len(keys) :]:
        scores = {
            name: _key_score(axis, values)
            for name, values in candidates.items()
            if name not in keys
        }
        if scores and max(scores.values()) > 0:
            keys.append(max(scores, key=scores.__getitem__))
    if not keys:
        return None
    if missing := [name for name in keys if table[name].isna().any()]:
        raise ValueError(
            f"Some rows have values but no {missing[0]!r}. Drop or correct those rows."
        )

    others = [name for name in other_columns if name in keys or is_plain_text(table[name])]
    # Keep the old index as a further level if the key columns alone do not identify the rows.
    keys_suffice = (
        len(keys) + any(is_vertex_column) >= len(axes) or not table[keys].duplicated().any()
    )
    metadata = [name for name in others if name not in keys]
    values = table.set_index(keys, append=not keys_suffice).drop(columns=metadata)
    return values, KeyedForm(tuple(values.axes), others=table[others], order=table.columns)


def _key_score(axis: Axis, values: Any) -> float:
    """Score the distinct `values` of a column as labels of `axis`; 0 if they cannot be."""
    is_named = is_named_like(values.name, TIME_WORDS if axis.is_time else STATION_WORDS)
    if axis.labels is not None:
        known = axis.n_labels_found(values)
        return known + is_named / 2 if known > len(values) / 2 else 0
    if looks_like_times(values):
        return 2 * axis.is_time
    if axis.is_numbered_by(values):
        return is_named
    return (is_named + (values.dtype.kind == "O") / 2) * (len(values) == axis.size)


def is_plain_text(column: Any) -> bool:
    """Whether a column holds dates, durations, or text of which no cell parses as a number."""
    import pandas as pd

    if not is_annotation(column):
        return False
    is_time = column.dtype.kind in "mM"
    return is_time or pd.to_numeric(column.astype(object), errors="coerce").isna().all()
