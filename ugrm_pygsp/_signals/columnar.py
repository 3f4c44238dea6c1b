"""Read Polars and PyArrow tables. Neither library is imported, and neither needs the other."""

from typing import Any

import numpy as np

from .._utils.checks import check_unique
from .._utils.typing import Array
from .cells import FLOAT_INTEGER_LIMIT, as_cells, as_objects
from .numbers import imported_attribute, is_pandas


def named_columns(table: Any) -> list[tuple[Any, Any]] | None:
    """Return (name, column) for each column of a pandas, Polars or PyArrow table; else None."""
    if is_pandas(table):
        return list(table.items()) if table.ndim == 2 else None
    if _is_instance(table, "polars", "LazyFrame"):
        raise TypeError("The table is a Polars LazyFrame. Compute it first, with collect().")
    if _is_instance(table, "polars", "DataFrame"):
        return list(zip(table.columns, table.get_columns(), strict=True))
    if _is_instance(table, "pyarrow", "Table", "RecordBatch"):
        return list(zip(table.schema.names, table.columns, strict=True))
    return None


def column_cells(column: Any) -> Array:
    """Return a column of any library as an array, without rounding ids or dropping a time zone."""
    if isinstance(column, list | tuple):
        return as_objects(column)
    if _is_instance(column, "polars", "Series"):
        dtype, to_list = column.dtype, column.to_list
        is_wide = _is_instance(dtype, "polars", "Int128", "UInt128")
        is_exact = not (dtype.is_nested() or is_wide or getattr(dtype, "time_zone", None))
        cells = column.to_numpy() if is_exact else None
    elif _is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        column = column.cast(column.type.value_type) if _is_categorical(column) else column
        dtype, to_list = column.type, column.to_pylist
        is_exact = not (dtype.num_fields or getattr(dtype, "tz", None))
        cells = np.asarray(column) if is_exact else None
    else:
        return as_cells(column)
    # Both libraries convert integers to floats if any is null.
    if cells is None or (cells.dtype.kind == "f" and (np.abs(cells) >= FLOAT_INTEGER_LIMIT).any()):
        return as_objects(to_list())
    return cells


def as_pandas(table: Any) -> Any:
    """Convert a Polars or PyArrow table to a DataFrame. Return anything else unchanged."""
    if is_pandas(table) or (columns := named_columns(table)) is None:
        return table
    try:
        import pandas as pd
    except ImportError:
        raise ImportError(
            "Matching a Polars or PyArrow table to the vertices needs pandas. Install it, or pass "
            "a plain array in the order of the vertices."
        ) from None
    check_unique("the columns of the table", [name for name, _ in columns])
    return pd.DataFrame(
        {
            name: pd.Series(column_cells(x), dtype="category" if _is_categorical(x) else None)
            for name, x in columns
        }
    )


def _is_categorical(column: Any) -> bool:
    if _is_instance(column, "polars", "Series"):
        return _is_instance(column.dtype, "polars", "Categorical", "Enum")
    return _is_instance(column.type, "pyarrow", "DictionaryType")


def _is_instance(value: object, module: str, *classes: str) -> bool:
    return isinstance(value, tuple(imported_attribute(module, name, ()) for name in classes))
