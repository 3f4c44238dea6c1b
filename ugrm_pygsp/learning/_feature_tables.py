"""Read what else is known of the vertices: numbers, dates and categories."""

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
    as_seconds,
    check_finite,
    has_long_ids,
    indexed_by_id,
    is_blank,
    is_labelled,
    is_long,
    is_named_like,
    is_xarray,
    parse_numerals,
    stack_cells,
)
from .._utils.alerts import DataWarning, holding_warnings, warn
from .._utils.checks import check_unique, name_some
from .._utils.storage import stored
from .._utils.typing import Array
from ._features import Features, has_few_categories, indicators

_ADD_ROWS = "Add rows for them, which may be NaN, as features.reindex(G.labels) does."
_CODE = re.compile(r"\s*0\d+\s*")  # as a postcode is
_LIKE_A_NUMBER = re.compile(r"\W{0,2}\d")


@stored
class Column(NamedTuple):
    """One feature, or a block of plain numbers, which may be sparse."""

    name: Any
    #: A row for each vertex.
    cells: Any
    #: Whether the user declared them categories.
    is_declared: bool = False


def read_features(layout: Layout, features: Any) -> Features | None:
    return encode_features(feature_columns(layout, features))


def feature_columns(layout: Layout, features: Any) -> list[Column]:
    """Copies, in the order of the vertices."""
    if features is None:
        return []
    if not sparse.issparse(features):
        return [column._replace(cells=column.cells.copy()) for column in _columns(layout, features)]
    matrix = sparse.csr_array(features, copy=True)
    _check_rows(matrix.shape, layout)
    matrix.data = _checked(matrix.data)
    return [Column("features", matrix)]


def in_order_of(fitted: list[Column], given: list[Column]) -> list[Column]:
    """Match the columns to those of a fit, by name, width and kind."""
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
    """The features of two networks as those of one, so that they get the same scale and codes."""

    def stacked(top: Any, bottom: Any) -> Any:
        if sparse.issparse(top) or sparse.issparse(bottom):
            return sparse.vstack([sparse.csr_array(top), sparse.csr_array(bottom)], "csr")
        if _are_plain_numbers(top) and _are_plain_numbers(bottom):
            return np.vstack([_checked(part).reshape(len(part), -1) for part in (top, bottom)])
        return np.append(as_objects(top), as_objects(bottom))

    pairs = zip(first, second, strict=True)
    return [_without_strangers(a._replace(cells=stacked(a.cells, b.cells)), a) for a, b in pairs]


def _without_strangers(both: Column, fitted: Column) -> Column:
    """Blank the second network's categories that the fit never saw, and numbers of another unit."""
    (name, cells, is_declared), count = both, fitted.cells.shape[0]
    if sparse.issparse(cells):
        return both
    if is_declared or (values := _as_numbers(name, cells)) is None:
        codes = holding_warnings(_as_categories, name, cells, is_declared)[0]
        if codes is None:
            return both
        is_strange = (codes >= 0) & ~np.isin(codes, codes[:count])
    else:
        cells = _checked(values).reshape(len(values), -1)
        least, most = np.fmin.reduce(cells[:count]), np.fmax.reduce(cells[:count])
        is_far = np.maximum(least - cells, cells - most) > most - least
        is_strange = is_far & (2 * is_far.sum(axis=0) > np.sum(~np.isnan(cells[count:]), axis=0))
    if not (n_strange := is_strange.reshape(len(cells), -1).any(axis=1).sum()):
        return both
    warn(
        f"The feature {name!r} is taken for unknown at {n_strange:,} vertices, where it is unlike "
        "anything in the fit. Check its unit and its spelling.",
        DataWarning,
    )
    return both._replace(cells=np.where(is_strange, np.nan, cells))


def _describe(column: Column) -> str:
    name, cells, is_declared = column
    values = cells if sparse.issparse(cells) else None if is_declared else _as_numbers(name, cells)
    if values is None:
        return f"{name} (categories)"
    return f"{name} ({values.shape[1]} columns)" if values.shape[1:] > (1,) else f"{name} (numbers)"


def encode_features(columns: list[Column]) -> Features | None:
    """None if nothing varies."""
    if not columns:
        return None
    if sparse.issparse(columns[0].cells):
        return Features.of(columns[0].cells.copy())
    size = len(columns[0].cells)
    numbers, categories = [np.zeros((size, 0))], []
    for name, cells, is_declared in columns:
        if not is_declared and (values := _as_numbers(name, cells)) is not None:
            numbers.append(_without_markers(name, _checked(values).reshape(size, -1)))
        elif (codes := _as_categories(name, cells, is_declared)) is None:
            continue
        elif has_few_categories(codes):
            numbers.append(np.where(codes[:, np.newaxis] < 0, np.nan, indicators(codes).toarray()))
        else:
            categories.append(codes)
    return Features.of(np.hstack(numbers), categories)


def _columns(layout: Layout, features: Any) -> list[Column]:
    """Plain numbers stay together, as one block."""
    names = [features] if isinstance(features, str) else features
    is_list = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    if is_list and (len(names) != layout.size or set(names) <= set(layout.attributes or ())):
        return [column for name in names for column in _split(name, layout.attribute(name))]
    if (mapping := as_mapping(features)) is not None:
        if (features := as_frame(mapping)) is None:
            return _split("features", layout.arrange(mapping, "features"))
    elif not is_labelled(features, "features"):
        cells = np.asanyarray(features)
        cells = np.array(features, object) if cells.dtype.kind == "U" else cells
        _check_rows(cells.shape, layout)
        return _split("features", layout.arrange(cells, "features"))
    table = features.to_pandas() if is_xarray(features) else features
    table = _in_order(table.to_frame() if table.ndim == 1 else table, layout)
    return [Column(name, as_cells(x), x.dtype == "category") for name, x in table.items()]


def _split(name: str, cells: Array) -> list[Column]:
    if cells.ndim == 1 or _are_plain_numbers(cells):
        return [Column(name, cells)]
    return [Column(f"{name}[:, {place}]", column) for place, column in enumerate(cells.T)]


def _are_plain_numbers(cells: Array) -> bool:
    return cells.dtype.kind in "biufc" and not has_long_ids(cells)


def _in_order(table: Any, layout: Layout) -> Any:
    """The rows of the vertices, without their ids. Rows of other vertices are left out."""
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
    """Rows that go by position are lost in silence, if a column that is not matched has the ids."""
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


def _checked(cells: Array) -> Array:
    if np.iscomplexobj(values := as_numbers(cells, "features")):
        raise TypeError("features must be real; give the two parts as two columns.")
    check_finite(values, "features", gaps=True, mend="Set them to NaN.")
    return values


def _as_numbers(name: Any, cells: Array) -> Array | None:
    """None for words, and for numbers that are only names."""
    if _are_plain_numbers(cells):
        return cells
    given = as_objects(cells)
    if any(isinstance(cell, list | np.ndarray) for cell in given):  # a vector for each vertex
        return stack_cells([None if is_blank(cell) else cell for cell in given])
    if any(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in given):
        return None
    if times := as_seconds(given):
        return times[0] - np.nanmin(times[0])
    values = [np.nan if is_blank(cell) else cell for cell in parse_numerals(given)]
    if not all(isinstance(cell, Number | np.bool_) for cell in values):
        return None
    # Long numbers that never repeat may be times, as counts of nanoseconds are.
    long = [cell for cell in values if is_long(cell)]
    is_id = long and (is_named_like(name, STATION_WORDS) or 2 * len(set(long)) <= len(long))
    return None if is_id else as_objects(values)


def _without_markers(name: Any, values: Array) -> Array:
    """A marker is unknown where it lies apart: -1 below 0, unless among signs; -999 far below."""
    least = np.fmin.reduce(values)
    is_marker = (values == least) & np.isin(least, MARKERS)
    rest = np.where(is_marker, np.nan, values)
    is_sign = (least == -1) & (np.isnan(rest) | (rest == 0) | (rest == 1)).all(axis=0)
    is_marker &= (np.fmin.reduce(rest) >= np.where(least == -1, 0, least / 2)) & ~is_sign
    if is_marker.any():
        warn(
            f"{values[is_marker][0]:g} is taken for unknown in {name!r}, since it lies apart from "
            "the other values. Set it to NaN; or if it is a value, add a constant to that column.",
            DataWarning,
        )
    return np.where(is_marker, np.nan, values)


def _as_categories(name: Any, cells: Array, is_declared: bool) -> Array | None:
    """Return codes; or None for names, which make no two vertices alike."""
    given = as_objects(cells)
    rows = np.flatnonzero([not (is_blank(cell) or cell == "None") for cell in given])
    codes = Classes.of(len(given), rows, given[rows]).codes
    are_names = 2 * np.count_nonzero(np.bincount(codes[rows]) == 1) > len(rows)
    words = [cell for cell in parse_numerals(given[rows]) if isinstance(cell, str)]
    n_like_numbers = sum(bool(_LIKE_A_NUMBER.match(str(cell))) for cell in given[rows])
    # Categories such as "1st" begin with digits too, so among them only true numbers count.
    if (
        words
        and not is_declared
        and 2 * (n_like_numbers if are_names else len(rows) - len(words)) > len(rows)
    ):
        warn(
            f"The feature {name!r} is {'left out' if are_names else 'taken for categories'}, since "
            f"it holds what is no number or ISO date, such as {words[0]!r}. Convert it to numbers, "
            "or to categories of pandas.",
            DataWarning,
        )
    return None if are_names or not len(rows) else codes
