"""Read vertex features from arrays, tables, mappings or node attributes, and encode them."""

from __future__ import annotations

import re
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._signals import (
    MARKERS,
    STATION_WORDS,
    Axis,
    Classes,
    Layout,
    Matcher,
    as_cells,
    as_frame,
    as_mapping,
    as_numbers,
    as_objects,
    as_pandas,
    as_seconds,
    check_finite,
    has_huge_integers,
    indexed_by_id,
    is_blank,
    is_huge_integer,
    is_labelled,
    is_named_like,
    is_xarray,
    parse_numerals,
    stack_cells,
)
from .._utils.alerts import DataWarning, capture_warnings, warn
from .._utils.checks import check_unique, name_some
from .._utils.storage import stored
from .._utils.typing import Array
from ._features import MAX_SEPARATE, Features, one_hot

_ADD_ROWS = "Add rows for them, which may be NaN, as features.reindex(G.labels) does."
_LEADING_ZERO = re.compile(r"\s*0\d+\s*")  # a code such as a postcode, and not a quantity
_STARTS_WITH_DIGIT = re.compile(r"\W{0,2}\d")


@stored
class Column(NamedTuple):
    """One feature, or a dense or sparse block of numeric features."""

    name: Any
    #: A row for each vertex.
    cells: Any
    #: Whether the column had the categorical dtype of pandas.
    is_categorical: bool = False


def read_features(layout: Layout, features: Any) -> Features | None:
    """Read and encode the `features` argument. Return None if no feature varies."""
    return encode_features(feature_columns(layout, features))


def feature_columns(layout: Layout, features: Any) -> list[Column]:
    """Return copies of the columns of `features`, with their rows in the order of the vertices."""
    if features is None:
        return []
    if not sparse.issparse(features):
        columns = _read_columns(layout, as_pandas(features))
        return [column._replace(cells=column.cells.copy()) for column in columns]
    matrix = sparse.csr_array(features, copy=True)
    _check_rows(matrix.shape, layout)
    matrix.data = _as_real(matrix.data)
    return [Column("features", matrix)]


def match_columns(fitted: list[Column], given: list[Column]) -> list[Column]:
    """Reorder the `given` columns like the `fitted` ones. Names, widths and types must agree."""
    expected, found = ([_describe(column) for column in columns] for columns in (fitted, given))
    if sorted(expected) != sorted(found):
        raise ValueError(
            f"The features differ from those of the fit, which had "
            f"{name_some([x for x in expected if x not in found] or expected) or 'none'}; got "
            f"{name_some([x for x in found if x not in expected] or found) or 'none'}. Pass the "
            "same columns, with NaN for what is not known; or fit again."
        )
    return given if expected == found else [given[found.index(x)] for x in expected]


def stack_columns(first: list[Column], second: list[Column]) -> list[Column]:
    """Concatenate the rows of two networks' features, so that both get the same encoding."""

    def stacked(column: Column, bottom: Any) -> Any:
        top = column.cells
        if sparse.issparse(top) or sparse.issparse(bottom):
            return sparse.vstack([sparse.csr_array(top), sparse.csr_array(bottom)], "csr")
        if not column.is_categorical and _is_numeric(top) and _is_numeric(bottom):
            return np.vstack([_as_real(part).reshape(len(part), -1) for part in (top, bottom)])
        return np.append(as_objects(top), as_objects(bottom))

    pairs = zip(first, second, strict=True)
    return [_mask_out_of_distribution(a, stacked(a, b.cells)) for a, b in pairs]


def _mask_out_of_distribution(fitted: Column, cells: Any) -> Column:
    """Set to NaN the second network's values that are unlike those of the first, `fitted` one.

    These are unseen categories, and numbers that lie outside the fitted range by more than its
    width. Numbers are masked only if most of a column is so far out, as after a change of unit.
    `cells` has the rows of both networks.
    """
    both, count = fitted._replace(cells=cells), fitted.cells.shape[0]
    if sparse.issparse(cells):
        return both
    if (values := _as_numbers(both)) is None:
        codes = capture_warnings(_as_categories, both)[0]
        if codes is None:
            return both
        is_novel = (codes >= 0) & ~np.isin(codes, codes[:count])
    else:
        cells = _as_real(values).reshape(len(values), -1)
        low, high = np.fmin.reduce(cells[:count]), np.fmax.reduce(cells[:count])
        is_far = np.maximum(low - cells, cells - high) > high - low
        is_novel = is_far & (2 * is_far.sum(axis=0) > np.sum(~np.isnan(cells[count:]), axis=0))
    if not (n_novel := is_novel.reshape(len(cells), -1).any(axis=1).sum()):
        return both
    warn(
        f"The feature {both.name!r} is taken for unknown at {n_novel:,} vertices, where it is "
        "unlike anything in the fit. Check its unit and its spelling.",
        DataWarning,
    )
    return both._replace(cells=np.where(is_novel, np.nan, cells))


def _describe(column: Column) -> str:
    """Return a column's name and type, such as "age (numbers)"."""
    name, cells, _ = column
    values = cells if sparse.issparse(cells) else _as_numbers(column)
    if values is None:
        return f"{name} (categories)"
    return f"{name} ({values.shape[1]} columns)" if values.shape[1:] > (1,) else f"{name} (numbers)"


def encode_features(columns: list[Column]) -> Features | None:
    """Encode each column as numbers or as categories. Return None if no column varies."""
    if not columns:
        return None
    if sparse.issparse(columns[0].cells):
        return Features.of(columns[0].cells.copy())
    size = len(columns[0].cells)
    numbers, categories = [np.zeros((size, 0))], []
    for column in columns:
        if (values := _as_numbers(column)) is not None:
            numbers.append(_mask_sentinels(column.name, _as_real(values).reshape(size, -1)))
        elif (codes := _as_categories(column)) is None:
            continue
        elif codes.max() < MAX_SEPARATE:
            numbers.append(np.where(codes[:, np.newaxis] < 0, np.nan, one_hot(codes).toarray()))
        else:
            categories.append(codes)
    return Features.of(np.hstack(numbers), categories)


def _read_columns(layout: Layout, features: Any) -> list[Column]:
    """Return the columns of any form of features but a sparse matrix."""
    names = [features] if isinstance(features, str) else features
    is_list = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    if is_list and (len(names) != layout.size or set(names) <= set(layout.attributes or ())):
        return [column for name in names for column in _split_columns(name, layout.attribute(name))]
    if (mapping := as_mapping(features)) is not None:
        if (features := as_frame(mapping)) is None:
            return _split_columns("features", layout.arrange(mapping, "features"))
    elif not is_labelled(features, "features"):
        cells = np.asanyarray(features)
        cells = np.array(features, object) if cells.dtype.kind == "U" else cells
        _check_rows(cells.shape, layout)
        return _split_columns("features", layout.arrange(cells, "features"))
    table = features.to_pandas() if is_xarray(features) else features
    table = _align_rows(table.to_frame() if table.ndim == 1 else table, layout)
    return [Column(name, as_cells(x), x.dtype == "category") for name, x in table.items()]


def _split_columns(name: str, cells: Array) -> list[Column]:
    """Split a matrix of mixed types into its columns. A numeric matrix stays one block."""
    if cells.ndim == 1 or _is_numeric(cells):
        return [Column(name, cells)]
    return [Column(f"{name}[:, {place}]", column) for place, column in enumerate(cells.T)]


def _is_numeric(cells: Array) -> bool:
    return cells.dtype.kind in "biufc" and not has_huge_integers(cells)


def _align_rows(table: Any, layout: Layout) -> Any:
    """Return a table's rows in the order of the vertices, without the id column or other rows."""
    axis, *others = layout.axes
    if others:
        is_named = layout.has_labels or table.index.nlevels > 1
        axis = Axis(layout.size, list(map(layout.label, range(layout.size))) if is_named else None)
    table = indexed_by_id(table, axis)
    _warn_of_unused_ids(table, axis)
    if axis.labels is None or axis.only_counts(table.index):
        _check_rows(table.shape, layout)
        axis.check_order("features", table.index)
        return table.iloc[np.argsort(axis.positions(table.index))]
    check_unique("features", table.index)
    return table.iloc[Matcher(table.index).require(axis.labels, "features", _ADD_ROWS)]


def _warn_of_unused_ids(table: Any, axis: Axis) -> None:
    """Warn if rows are matched by position, although a column looks as if it holds their ids."""
    for name, column in table.items() if axis.only_counts(table.index) else ():
        if is_named_like(name, STATION_WORDS) and 2 * column.astype(str).nunique() > len(column):
            warn(
                f"The rows of features are taken by position, since the column {name!r} does not "
                f"hold the vertices' labels, such as {axis.label(0)!r}. If it should, spell "
                "them alike.",
                DataWarning,
            )


def _check_rows(shape: tuple[int, ...], layout: Layout) -> None:
    if len(shape) not in (1, 2) or shape[0] != layout.size:
        raise ValueError(
            f"features must have a row for each of the {layout.size} vertices; got shape {shape}."
        )


def _as_real(cells: Array) -> Array:
    if np.iscomplexobj(values := as_numbers(cells, "features")):
        raise TypeError("features must be real; give the two parts as two columns.")
    check_finite(values, "features", gaps=True, mend="Set them to NaN.")
    return values


def _as_numbers(column: Column) -> Array | None:
    """Convert numerals, dates and durations to numbers. Return None for text and identifiers."""
    name, cells, is_categorical = column
    if is_categorical or _is_numeric(cells):
        return None if is_categorical else cells
    given = as_objects(cells)
    if any(isinstance(cell, list | np.ndarray) for cell in given):  # a vector for each vertex
        return stack_cells([None if is_blank(cell) else cell for cell in given])
    if any(isinstance(cell, str) and _LEADING_ZERO.fullmatch(cell) for cell in given):
        return None
    if times := as_seconds(given):
        return times[0] - np.nanmin(times[0])
    values = [np.nan if is_blank(cell) else cell for cell in parse_numerals(given)]
    if not all(isinstance(cell, Number | np.bool_) for cell in values):
        return None
    # Integers too long for a float are ids if they repeat. Otherwise they may be timestamps.
    long = [cell for cell in values if is_huge_integer(cell)]
    is_id = long and (is_named_like(name, STATION_WORDS) or 2 * len(set(long)) <= len(long))
    return None if is_id else as_objects(values)


def _mask_sentinels(name: Any, values: Array) -> Array:
    """Set a column's minimum to NaN if it is a code for a missing value, such as -999.

    A code counts if all other values exceed half of it. For -1 they must be nonnegative, and not
    just 0 and 1.
    """
    low = np.fmin.reduce(values)
    is_sentinel = (values == low) & np.isin(low, MARKERS)
    rest = np.where(is_sentinel, np.nan, values)
    is_sign = (low == -1) & (np.isnan(rest) | (rest == 0) | (rest == 1)).all(axis=0)
    is_sentinel &= (np.fmin.reduce(rest) >= np.where(low == -1, 0, low / 2)) & ~is_sign
    if is_sentinel.any():
        warn(
            f"{values[is_sentinel][0]:g} is taken for unknown in {name!r}, since it lies apart "
            "from the other values. Set it to NaN; or if it is a value, add a constant to that "
            "column.",
            DataWarning,
        )
    return np.where(is_sentinel, np.nan, values)


def _as_categories(column: Column) -> Array | None:
    """Return integer codes, with -1 for missing. Return None if most values are unique ids."""
    name, given, is_categorical = column.name, as_objects(column.cells), column.is_categorical
    rows = np.flatnonzero([not (is_blank(cell) or cell == "None") for cell in given])
    codes = Classes.of(len(given), rows, given[rows]).codes
    are_ids = 2 * np.count_nonzero(np.bincount(codes[rows]) == 1) > len(rows)
    words = [cell for cell in parse_numerals(given[rows]) if isinstance(cell, str)]
    n_numeric_prefix = sum(bool(_STARTS_WITH_DIGIT.match(str(cell))) for cell in given[rows])
    # Categories such as "1st" begin with digits too, so among them only true numbers count.
    n_numeric = n_numeric_prefix if are_ids else len(rows) - len(words)
    if words and not is_categorical and 2 * n_numeric > len(rows):
        warn(
            f"The feature {name!r} is {'left out' if are_ids else 'taken for categories'}, since "
            f"it holds what is no number or ISO date, such as {words[0]!r}. Convert it to numbers, "
            "or to categories of pandas.",
            DataWarning,
        )
    return None if are_ids or not len(rows) else codes
