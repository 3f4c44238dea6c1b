"""Parse table cells: missing values, numbers and dates in text, and integers beyond float64."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.typing import Array, SignalLike
from .labels import canonical_key
from .numbers import is_pandas

#: The string forms of NumPy's and pandas' missing values.
BLANKS = frozenset({"", "nan", "NaN", "NaT", "<NA>"})
#: Words commonly typed for a missing value, in lower case. In text data they may be real values.
MISSING_WORDS = frozenset({"none", "null", "na", "n/a", "#n/a", "unknown", "missing", "?", "-"})
#: float64 has a 53-bit significand, so from this magnitude on distinct integers may round alike.
FLOAT_INTEGER_LIMIT = 2**53
_NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def is_blank(cell: Any) -> bool:
    """Whether a cell is missing: None, masked, NaN, NaT, pandas.NA, or the text of a null value."""
    if isinstance(cell, str):
        return cell.strip() in BLANKS
    try:
        return cell is None or cell is np.ma.masked or bool(cell != cell)
    except TypeError:  # pandas.NA
        return True
    except ValueError:  # an array
        return False


def is_huge_integer(cell: Any) -> bool:
    """Whether a cell is an integer too large for float64 to tell from its neighbours."""
    return isinstance(cell, int | np.integer) and abs(int(cell)) >= FLOAT_INTEGER_LIMIT


def has_huge_integers(cells: Array) -> bool:
    """Whether an integer array has an entry that a conversion to float64 might round."""
    return cells.dtype.kind in "iu" and is_huge_integer(np.abs(cells).max(initial=0))


def as_objects(cells: Sequence[Any] | Array) -> Array:
    """Return a 1-D object array with one entry for each cell, even if the cells are tuples."""
    is_array = isinstance(cells, np.ndarray) and cells.dtype.kind not in "mM"
    return np.fromiter(cells.tolist() if is_array else cells, object, len(cells))  # type: ignore[union-attr]


def as_cells(table: SignalLike) -> Array:
    """Return a table's values as an array, without rounding large integers.

    If the result for a pandas table has dtype object, its missing values are None.
    """
    cells = np.asarray(table)
    if not is_pandas(table):
        return cells
    if cells.dtype.kind == "f" and (np.abs(cells) >= FLOAT_INTEGER_LIMIT).any():
        columns = [table] if table.ndim == 1 else [column for _, column in table.items()]
        if any(column.dtype.kind != "f" for column in columns):
            cells = np.column_stack(list(map(as_objects, columns))).reshape(cells.shape)
    return np.where(table.isna(), np.array(None), cells) if cells.dtype == object else cells


def stack_cells(values: list[Any]) -> Array:
    """Stack one value per vertex into a numeric array (NaN for None), or else an object array."""
    present = [value for value in values if value is not None]
    try:
        stacked = np.array(present)
    except ValueError:  # of unequal lengths
        return as_objects(values)
    if stacked.dtype.kind in "biu" and len(present) == len(values):
        return stacked
    if stacked.dtype.kind not in "biufc" or any(map(is_huge_integer, present)):
        is_table = stacked.ndim > 1 and len(present) == len(values) and stacked.dtype == object
        return stacked if is_table else as_objects(values)
    signal = np.full((len(values), *stacked.shape[1:]), np.nan, np.result_type(stacked, float))
    signal[[value is not None for value in values]] = stacked
    return signal


def parse_numeral(cell: Any) -> Any:
    """Convert a numeric string to a number, and a missing-value string to NaN.

    Any other cell is returned unchanged.
    """
    if not isinstance(cell, str):
        return cell
    if _NUMERAL.fullmatch(text := cell.strip()):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return np.nan if text in BLANKS or text.lower() in MISSING_WORDS else cell


def parse_numerals(cells: Array) -> Array:
    """Apply `parse_numeral` to each cell of a string or object array."""
    return np.frompyfunc(parse_numeral, 1, 1)(cells) if cells.dtype.kind in "OU" else cells


def as_seconds(cells: Sequence[Any] | Array) -> tuple[Array, str] | None:
    """Convert dates (since 1970) or durations to seconds, with NaN for missing cells.

    Returns the seconds and "datetime64" or "timedelta64", or None unless all cells are of one such
    kind.
    """
    epoch = datetime.datetime(1970, 1, 1)
    seconds, kinds = np.full(len(cells), np.nan), set()
    for row, cell in enumerate(cells):
        if is_blank(cell):
            continue
        key: Any = canonical_key(cell.to_timestamp() if hasattr(cell, "to_timestamp") else cell)
        # The key of a date with a time zone is tagged "instant", and of a naive one "wall clock".
        if isinstance(key, tuple) and key[:1] in (("instant",), ("wall clock",)):
            seconds[row], kind = (key[1] - epoch).total_seconds(), "datetime64"
        elif isinstance(cell, datetime.timedelta | np.timedelta64):
            seconds[row], kind = np.timedelta64(cell, "us") / np.timedelta64(1, "s"), "timedelta64"
        else:
            return None
        kinds.add(kind)
    return (seconds, kinds.pop()) if len(kinds) == 1 else None
