"""Find the columns of a DataFrame that hold labels: the stations, the time stamps, or both."""

from __future__ import annotations

from typing import Any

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
    options = {
        name: pd.Index(table[name].dropna().unique(), name=name)
        for name in free
        if may_be_key(name, table[name]) or (any_numbers and is_whole(table[name]))
    }
    keys = []
    for axis in axes:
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
