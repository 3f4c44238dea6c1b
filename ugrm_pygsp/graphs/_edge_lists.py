"""Read a table, an array or a list of edges, and a table of their vertices."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._signals import (
    BLANKS,
    LONG,
    Axis,
    Matcher,
    as_cells,
    as_frame,
    as_numbers,
    as_objects,
    indexed_by_id,
    is_blank,
    is_pandas,
    meaning,
    parse_numerals,
)
from .._utils.alerts import DataWarning, warn
from .._utils.checks import check_unique, name_some
from .._utils.typing import Array
from ._contents import Contents, in_natural_order


class _Column(NamedTuple):
    name: Hashable
    cells: Array
    #: What the table calls its rows.
    rows: Any

    def fault(self, is_bad: Array, what: str, mend: str) -> str:
        first = int(np.argmax(is_bad))
        return (
            f"Column {self.name!r} has {what} in {is_bad.sum():,} row(s), first "
            f"{name_some([self.cells[first]])} in row {name_some([self.rows[first]])}. {mend}"
        )


def read_edges(edges: Any, source: Any, target: Any, weight: Any, vertices: Any) -> Contents:
    sources, targets, *weights = _columns(edges, source, target, weight)
    ends, ids = _number_ends(sources, targets)
    signals: dict[Any, Array] = {}
    if vertices is None:
        order = in_natural_order(ids)
        labels, places = [ids[place] for place in order], np.argsort(order)
    else:
        labels, signals = _read_vertices(vertices, ids)
        places = Matcher(labels).find(ids)
        for column, is_lost in zip((sources, targets), places[ends] < 0, strict=True):
            if is_lost.any():
                mend = "Add a row to vertices for each, or drop those edges."
                raise ValueError(column.fault(is_lost, "ids that vertices lacks", mend))
    if not labels:
        raise ValueError("edges is empty, and a graph needs a vertex. Pass some as vertices=.")
    values = _read_weights(weights[0]) if weights else np.ones(ends.shape[1])
    matrix = sparse.coo_array((values, tuple(places[ends])), (len(labels),) * 2)
    return Contents(matrix, labels=labels, signals=signals)


def _columns(edges: Any, source: Any, target: Any, weight: Any) -> list[_Column]:
    """The sources and the targets; and the weights, if there are any."""
    names = getattr(edges, "columns", getattr(getattr(edges, "dtype", None), "names", None))
    if isinstance(edges, Mapping) and any(isinstance(key, tuple) for key in edges):
        # As in NetworkX's graph.edges.
        edges = [(*ends[:2], value) for ends, value in edges.items()]
    if names is None and not isinstance(edges, Mapping):
        edges = _as_columns(edges)
        if 0 in edges:  # by position, where a third column can only hold the weights
            source = 0 if source == "source" else source
            target = 1 if target == "target" else target
            if weight is None and 3 not in edges:
                weight = next((name for name in (2, "weight") if name in edges), None)
            elif weight is None:
                raise ValueError(
                    f"edges must have two or three columns; got {len(edges)}. Transpose it, or "
                    "give the number of the weights' column as weight=."
                )
    names = list(edges if names is None else names)
    wanted = {"source": source, "target": target} | ({} if weight is None else {"weight": weight})
    for argument, name in wanted.items():
        if not isinstance(name, Hashable) or is_pandas(name):
            raise TypeError(f"{argument} must be the name of a column; got {type(name).__name__}.")
        if names.count(name) != 1:
            raise ValueError(
                f"edges has {names.count(name) or 'no'} column(s) {name!r}. Its columns are "
                f"{name_some(names, 20)}; name one of them as {argument}=."
            )
    if weight is None and (unused := [n for n in names if str(n).lower() == "weight"]):
        warn(
            f"Each edge weighs 1, though edges has a column {unused[0]!r}. Pass "
            f"weight={unused[0]!r}, or drop that column.",
            DataWarning,
        )
    cells = [edges[name] for name in wanted.values()]
    if len(set(map(len, cells))) > 1:
        raise ValueError(f"The columns of edges differ in length: {name_some(map(len, cells))}.")
    rows = edges.index if is_pandas(edges) else range(len(cells[0]))
    return [_Column(n, _as_array(c), rows) for n, c in zip(wanted.values(), cells, strict=True)]


def _as_columns(edges: Any) -> dict[Any, Any]:
    """Name the columns of an array or a list by their numbers, or by the keys of its rows."""
    if isinstance(edges, np.ndarray) and edges.ndim == 2:
        return dict(enumerate(np.asarray(edges).T))
    if isinstance(edges, str) or sparse.issparse(edges) or not np.iterable(edges):
        raise TypeError(
            f"edges must be a table, an array or a list of pairs or triples; got "
            f"{type(edges).__name__}. For a matrix of weights, use DirectedGraph(W)."
        )
    if not (rows := list(edges)):
        return {0: [], 1: []}
    if isinstance(rows[0], Mapping):
        return {name: [row.get(name) for row in rows] for name in rows[0]}
    widths = np.array(
        [len(row) if isinstance(row, tuple | list | np.ndarray) else 0 for row in rows]
    )
    if (is_odd := (widths != widths[0]) | (widths < 2)).any():
        first = int(np.argmax(is_odd))
        raise ValueError(
            f"edges must be all pairs or all triples, but row {first} is {rows[first]!r}."
        )
    columns: dict[Any, Any] = {place: [row[place] for row in rows] for place in range(widths[0])}
    if isinstance(rows[0][-1], Mapping):  # NetworkX's triples, which end in the attributes
        attributes = columns.pop(widths[0] - 1)
        names = {name: None for edge in attributes for name in edge}
        columns |= {name: [edge.get(name) for edge in attributes] for name in names}
    return columns


def _as_array(column: Any) -> Array:
    if isinstance(column, list | tuple):
        return as_objects(column)
    return (
        np.asarray(column) if getattr(column, "dtype", 0) in (object, "str") else as_cells(column)
    )


def _number_ends(sources: _Column, targets: _Column) -> tuple[Array, list[Any]]:
    """Return each edge's two ends as places among the distinct ids, and those ids."""
    cells = [sources.cells, targets.cells]
    if cells[0].dtype != cells[1].dtype:  # NumPy would make floats of int64 and uint64
        cells = list(map(as_objects, cells))
    codes, ids = _factorise(np.concatenate(cells))
    ends, kinds = codes.reshape(2, -1), set(map(type, ids))
    if kinds <= {int}:
        return ends, ids
    # Text is taken as it stands, so "007" is not "7"; unless other ids were read as numbers.
    spelled = list(map(str.strip if kinds == {str} else _as_number, ids))
    if kinds == {str} and spelled == ids and BLANKS.isdisjoint(ids):
        return ends, ids
    is_missing = np.array(list(map(is_blank, ids)))
    is_rounded = np.array([isinstance(label, float) and abs(label) >= LONG for label in ids])
    for column, places in zip((sources, targets), ends, strict=True):
        if is_missing.any() and (is_bad := is_missing[places]).any():
            raise ValueError(column.fault(is_bad, "no id", "Drop or mend those rows."))
        if is_rounded.any() and (is_bad := is_rounded[places]).any():
            mend = 'Read the ids as integers or text, as with dtype="Int64".'
            raise ValueError(column.fault(is_bad, "floats too long to hold an id's digits", mend))
    codes, ids = _factorise(as_objects(spelled))
    return codes[ends], ids


def _as_number(label: Any) -> Any:
    if isinstance(label, float | np.floating | np.integer) and label % 1 == 0:
        return int(label)
    return key if isinstance(key := meaning(label), int | float | str) else label


def _factorise(cells: Array) -> tuple[Array, list[Any]]:
    """Return each cell's place among the distinct ones, and those."""
    if (pandas := sys.modules.get("pandas")) is not None:  # several times quicker
        codes, distinct = pandas.factorize(cells, sort=cells.dtype != object)
        ids = list(as_objects(distinct))
        return codes, [*ids, None] if (codes < 0).any() else ids
    place_of: dict[Any, int] = {}
    codes = [place_of.setdefault(cell, len(place_of)) for cell in as_objects(cells)]
    return np.array(codes, np.intp), list(place_of)


def _read_weights(column: _Column) -> Array:
    cells, mend = parse_numerals(column.cells), "Mend or drop those rows."
    try:
        weights = as_numbers(cells, "weight")
    except TypeError:
        weights = None
    if weights is None or np.iscomplexobj(weights):
        is_bad = np.array([not isinstance(cell, Real | Decimal) for cell in as_objects(cells)])
        is_bad |= cells.dtype.kind == "m"  # NumPy counts durations among the integers
        raise ValueError(column.fault(is_bad, "weights that are not real numbers", mend))
    if (is_bad := ~np.isfinite(weights)).any():
        raise ValueError(column.fault(is_bad, "weights that are missing or infinite", mend))
    return weights


def _read_vertices(vertices: Any, ids: list[Any]) -> tuple[list[Any], dict[Any, Array]]:
    """Return their labels, and their other columns."""
    if isinstance(vertices, Mapping):
        if (frame := as_frame(vertices)) is None:
            import pandas as pd

            frame = pd.DataFrame(dict(vertices))
        vertices = frame
    if not is_pandas(vertices):
        labels = list(as_objects(vertices if hasattr(vertices, "dtype") else list(vertices)))
        signals = {}
    else:
        table = vertices.to_frame() if vertices.ndim == 1 else vertices
        check_unique("the columns of vertices", table.columns)
        table = indexed_by_id(table, Axis(len(ids), ids), is_needed=True)
        labels = table.index.tolist()
        signals = {name: np.array(as_cells(column)) for name, column in table.items()}
    if missing := [row for row, label in enumerate(labels) if is_blank(label)]:
        raise ValueError(
            f"vertices has no id in row {name_some(missing)}. Drop or mend those rows."
        )
    check_unique("vertices", labels)
    return labels, signals
