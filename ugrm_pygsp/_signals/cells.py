"""Cells as people write them: blanks, numbers and dates as text, and ids too long for a float."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.typing import Array, SignalLike
from .labels import meaning
from .numbers import is_pandas

#: What programs print for no value.
BLANKS = frozenset({"", "nan", "NaN", "NaT", "<NA>"})
#: What people write for no value, in lower case. Among words, each might also be meant.
NO_VALUE = frozenset({"none", "null", "na", "n/a", "#n/a", "unknown", "missing", "?", "-"})
#: From here on, a float does not hold every whole number.
LONG = 2**53
_NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_EPOCH = datetime.datetime(1970, 1, 1)


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip() in BLANKS
    try:
        return cell is None or cell is np.ma.masked or bool(cell != cell)
    except TypeError:  # pandas.NA
        return True
    except ValueError:  # an array
        return False


def is_long(cell: Any) -> bool:
    return isinstance(cell, int | np.integer) and abs(int(cell)) >= LONG


def has_long_ids(cells: Array) -> bool:
    return cells.dtype.kind in "iu" and is_long(np.abs(cells).max(initial=0))


def as_objects(cells: Sequence[Any] | Array) -> Array:
    """An entry for each cell, even if the cells are tuples."""
    is_array = isinstance(cells, np.ndarray) and cells.dtype.kind not in "mM"
    return np.fromiter(cells.tolist() if is_array else cells, object, len(cells))  # type: ignore[union-attr]


def as_cells(table: SignalLike) -> Array:
    """A table's values. Among objects None is missing, and long ids keep their digits."""
    cells = np.asarray(table)
    if not is_pandas(table):
        return cells
    if cells.dtype.kind == "f" and (np.abs(cells) >= LONG).any():
        columns = [table] if table.ndim == 1 else [column for _, column in table.items()]
        if any(column.dtype.kind != "f" for column in columns):
            cells = np.column_stack(list(map(as_objects, columns))).reshape(cells.shape)
    return np.where(table.isna(), np.array(None), cells) if cells.dtype == object else cells


def stack_cells(values: list[Any]) -> Array:
    """Stack a value of each vertex: as numbers (NaN for None) if it can, and else as objects."""
    present = [value for value in values if value is not None]
    try:
        stacked = np.array(present)
    except ValueError:  # of unequal lengths
        return as_objects(values)
    if stacked.dtype.kind in "biu" and len(present) == len(values):
        return stacked
    if stacked.dtype.kind not in "biufc" or any(map(is_long, present)):
        is_table = stacked.ndim > 1 and len(present) == len(values) and stacked.dtype == object
        return stacked if is_table else as_objects(values)
    signal = np.full((len(values), *stacked.shape[1:]), np.nan, np.result_type(stacked, float))
    signal[[value is not None for value in values]] = stacked
    return signal


def parse_numeral(cell: Any) -> Any:
    """Return the number that a text holds, or NaN for its lack. Any other cell stays as it is."""
    if not isinstance(cell, str):
        return cell
    if _NUMERAL.fullmatch(text := cell.strip()):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return np.nan if text in BLANKS or text.lower() in NO_VALUE else cell


def parse_numerals(cells: Array) -> Array:
    return np.frompyfunc(parse_numeral, 1, 1)(cells) if cells.dtype.kind in "OU" else cells


def as_seconds(cells: Sequence[Any] | Array) -> tuple[Array, str] | None:
    """Return dates or durations as seconds, and NumPy's name for their kind; else None."""
    seconds, kinds = np.full(len(cells), np.nan), set()
    for row, cell in enumerate(cells):
        if is_blank(cell):
            continue
        key: Any = meaning(cell.to_timestamp() if hasattr(cell, "to_timestamp") else cell)
        if isinstance(key, tuple) and key[:1] in (("instant",), ("wall clock",)):
            seconds[row], kind = (key[1] - _EPOCH).total_seconds(), "datetime64"
        elif isinstance(cell, datetime.timedelta | np.timedelta64):
            seconds[row], kind = np.timedelta64(cell, "us") / np.timedelta64(1, "s"), "timedelta64"
        else:
            return None
        kinds.add(kind)
    return (seconds, kinds.pop()) if len(kinds) == 1 else None
