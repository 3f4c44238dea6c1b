"""Find the columns of a DataFrame that hold labels: the stations, the time stamps, or both."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from .._utils.alerts import DataWarning, warn
from .._utils.checks import name_some
from .axes import Axis
from .containers import KeyedForm, is_annotation
from .labels import STATION_WORDS, TIME_WORDS, is_named_like
from .time.chronology import looks_like_times


def may_be_key(name: Any, column: Any) -> bool:
    """Whether a column announces itself as labels, by its type or by its name."""
    return is_annotation(column) or (
        is_whole(column) and is_named_like(name, STATION_WORDS | TIME_WORDS)
    )


def is_whole(column: Any) -> bool:
    return column.dtype.kind in "iu" or (
        column.dtype.kind == "f" and (column.dropna() % 1 == 0).all()
    )


def id_column(table: Any, axis: Axis, *, is_needed: bool = False) -> Any:
    """The name of the column that holds the labels of a table's rows; None if its index does.

    Numbers in an index without a name may be left over from counting rows, so they give way to a
    column of labels. But whole numbers could be values too: they must be named like ids, or match
    more vertices than the index does, unless the table `is_needed` to have a column of ids.
    """
    is_numbered = axis.labels is None and axis.is_numbered_by(table.index)
    by_index = len(table) if is_numbered else axis.n_found(table.index)
    if by_index and (table.index.name is not None or table.index.dtype.kind not in "iu"):
        return None
    merits, doubtful = {}, []
    # A batch may have thousands of numbered columns, none of which could beat an index that fits.
    is_settled = by_index == len(table) and not is_needed
    for place, name in enumerate(table.columns):
        if is_settled and not isinstance(name, str):
            continue
        if not _may_hold_labels(column := table.iloc[:, place]):
            continue
        is_named, distinct = is_named_like(name, STATION_WORDS), column.dropna().unique()
        may_repeat = is_needed or (is_named and 2 * by_index <= len(table))
        found = axis.n_found(distinct) if may_repeat or column.is_unique else 0
        if 2 * found <= min(len(distinct), axis.size):
            continue
        # Where vertices have only numbers, any small whole numbers match most of them.
        beats_index = found > by_index and (axis.labels is not None or found == len(distinct))
        if is_needed or is_named or not is_whole(column) or beats_index:
            is_plainly_named = str(name).lower() in STATION_WORDS
            merits[name] = is_plainly_named, found, is_named, not is_saved_index(name)
        elif found == len(table) and (column != table.index).any() and not is_saved_index(name):
            doubtful.append(name)
    best = [name for name, merit in merits.items() if merit == max(merits.values())]
    if any(not table[name].equals(table[best[0]]) for name in best[1:]):
        raise ValueError(
            f"The columns {name_some(best)} could each hold the vertices' labels. Choose one, as "
            f"with table.set_index({best[0]!r})."
        )
    if doubtful and not best:
        warn(
            f"The rows go by their index, and the column {doubtful[0]!r} is taken for values. If "
            f"it holds the vertices' labels, pass table.set_index({doubtful[0]!r}).",
            DataWarning,
        )
    return next(iter(best), None)


def indexed_by_id(table: Any, axis: Axis, *, is_needed: bool = False) -> Any:
    """Return a DataFrame with the vertices' labels as its index, and in none of its columns."""
    if (key := id_column(table, axis, is_needed=is_needed)) is not None:
        table = table.set_index(key)
    spare = [name for name in table.columns if name == table.index.name or is_saved_index(name)]
    return table.drop(columns=spare) if 0 < len(spare) < table.shape[1] else table


def is_saved_index(name: Any) -> bool:
    """Whether it is what pandas calls the column that an index without a name became in a file."""
    return name == "Unnamed: 0"


def _may_hold_labels(column: Any) -> bool:
    if column.dtype == object:  # labels may be tuples, or numbers and text together
        kinds = set(map(type, column))
        return all(issubclass(kind, Hashable) for kind in kinds) and not kinds <= {float, bool}
    return column.dtype.kind != "b" and (is_annotation(column) or is_whole(column))


def split_keys(
    table: Any, axes: tuple[Axis, ...], *, any_numbers: bool
) -> tuple[Any, KeyedForm] | None:
    """Move the key columns into the index; return the values and their form, or None if no keys.

    With `any_numbers`, a column of whole numbers may be a key whatever its name.
    """
    import pandas as pd

    if table.ndim != 2 or table.columns.nlevels > 1 or not table.columns.is_unique:
        return None
    # A column that is named for a station or a step holds its readings.
    is_reading = [any(axis.n_known([name]) for axis in axes) for name in table.columns]
    free = [name for name, taken in zip(table.columns, is_reading, strict=True) if not taken]
    # On a plain graph, the ids are found as those of known values and of features are.
    ids = id_column(table[free], axes[0]) if len(axes) == 1 and len(free) > 1 else None
    options = {
        name: pd.Index(table[name].dropna().unique(), name=name)
        for name in free
        if may_be_key(name, table[name]) or (any_numbers and is_whole(table[name]))
    }
    keys = [] if ids is None else [ids]
    for axis in axes[len(keys) :]:
        fits = {name: _fit(axis, values) for name, values in options.items() if name not in keys}
        if fits and max(fits.values()) > 0:
            keys.append(max(fits, key=fits.__getitem__))
    if not keys:
        return None
    if missing := [name for name in keys if table[name].isna().any()]:
        raise ValueError(f"Some rows have values but no {missing[0]!r}. Drop or mend those rows.")

    others = [name for name in free if name in keys or is_plain_text(table[name])]
    # The index has the other labels, if the rows need them: times, beside a column of stations.
    is_spanned = len(keys) + any(is_reading) >= len(axes) or not table[keys].duplicated().any()
    values = table.set_index(keys, append=not is_spanned).drop(
        columns=[n for n in others if n not in keys]
    )
    return values, KeyedForm(tuple(values.axes), others=table[others], order=table.columns)


def _fit(axis: Axis, values: Any) -> float:
    """How well the distinct `values` of a column suit an axis; 0 if they are not its labels."""
    is_named = is_named_like(values.name, TIME_WORDS if axis.is_time else STATION_WORDS)
    if axis.labels is not None:
        known = axis.n_known(values)
        return known + is_named / 2 if known > len(values) / 2 else 0
    if looks_like_times(values):
        return 2 * axis.is_time
    if axis.is_numbered_by(values):
        return is_named
    return (is_named + (values.dtype.kind == "O") / 2) * (len(values) == axis.size)


def is_plain_text(column: Any) -> bool:
    """Whether a column is a note, and not readings that were read as text."""
    import pandas as pd

    if not is_annotation(column):
        return False
    return (
        column.dtype.kind in "mM"
        or pd.to_numeric(column.astype(object), errors="coerce").isna().all()
    )
