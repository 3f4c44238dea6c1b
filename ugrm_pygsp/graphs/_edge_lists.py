"""Build a weight matrix from an edge list (a table, an array or a list) and a vertex table."""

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
from ._contents import Contents, argsort_labels


class _Column(NamedTuple):
    """A column of the edge table."""

    name: Hashable
    cells: Array
    #: The table's row labels, for error messages.
    rows: Any

    def error(self, is_bad: Array, problem: str, advice: str) -> ValueError:
        """Return an error that counts the rows where `is_bad`, and quotes the first."""
        first = int(np.argmax(is_bad))
        return ValueError(
            f"Column {self.name!r} has {problem} in {is_bad.sum():,} row(s), first "
            f"{name_some([self.cells[first]])} in row {name_some([self.rows[first]])}. {advice}"
        )


def read_edges(edges: Any, source: Any, target: Any, weight: Any, vertices: Any) -> Contents:
    """Return the graph of an edge list. `DirectedGraph.from_edges` describes the arguments."""
    sources, targets, *weights = _select_columns(edges, source, target, weight)
    endpoints, ids = _encode_endpoints(sources, targets)
    signals: dict[Any, Array] = {}
    if vertices is None:
        order = argsort_labels(ids)
        labels, indices = [ids[index] for index in order], np.argsort(order)
    else:
        labels, signals = _read_vertices(vertices, ids)
        indices = Matcher(labels).find(ids)
        for column, is_unknown in zip((sources, targets), indices[endpoints] < 0, strict=True):
            if is_unknown.any():
                advice = "Add a row to vertices for each, or drop those edges."
                raise column.error(is_unknown, "ids that vertices lacks", advice)
    if not labels:
        raise ValueError("edges is empty, and a graph needs a vertex. Pass some as vertices=.")
    values = _read_weights(weights[0]) if weights else np.ones(endpoints.shape[1])
    matrix = sparse.coo_array((values, tuple(indices[endpoints])), (len(labels),) * 2)
    return Contents(matrix, labels=labels, signals=signals)


def _select_columns(edges: Any, source: Any, target: Any, weight: Any) -> list[_Column]:
    """Return the source column, the target column and, if there is one, the weight column."""
    names = getattr(edges, "columns", getattr(getattr(edges, "dtype", None), "names", None))
    if isinstance(edges, Mapping) and any(isinstance(key, tuple) for key in edges):
        # A mapping from (source, target) to a value, such as NetworkX's graph.edges.
        edges = [(*endpoints[:2], value) for endpoints, value in edges.items()]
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
    """Convert an array or a list of rows to a dict of columns, by position or by the rows' keys."""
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
    if (is_malformed := (widths != widths[0]) | (widths < 2)).any():
        first = int(np.argmax(is_malformed))
        raise ValueError(
            f"edges must be all pairs or all triples, but row {first} is {rows[first]!r}."
        )
    columns: dict[Any, Any] = {index: [row[index] for row in rows] for index in range(widths[0])}
    if isinstance(rows[0][-1], Mapping):  # NetworkX's triples, which end in the attributes
        attributes = columns.pop(widths[0] - 1)
        names = {name: None for edge in attributes for name in edge}
        columns |= {name: [edge.get(name) for edge in attributes] for name in names}
    return columns


def _as_array(column: Any) -> Array:
    if isinstance(column, list | tuple):
        return as_objects(column)
    holds_objects = getattr(column, "dtype", 0) in (object, "str")
    return np.asarray(column) if holds_objects else as_cells(column)


def _encode_endpoints(sources: _Column, targets: _Column) -> tuple[Array, list[Any]]:
    """Return a (2, n_edges) array of indices into the distinct vertex ids, and those ids."""
    cells = [sources.cells, targets.cells]
    if cells[0].dtype != cells[1].dtype:  # NumPy would make floats of int64 and uint64
        cells = list(map(as_objects, cells))
    codes, ids = _factorize(np.concatenate(cells))
    endpoints, kinds = codes.reshape(2, -1), set(map(type, ids))
    if kinds <= {int}:
        return endpoints, ids
    # If all ids are text they are only stripped, so "007" is not "7". Otherwise numerals in text
    # are parsed, so that "7", 7.0 and 7 are one vertex.
    canonical = list(map(str.strip if kinds == {str} else _canonical_id, ids))
    if kinds == {str} and canonical == ids and BLANKS.isdisjoint(ids):
        return endpoints, ids
    is_missing = np.array(list(map(is_blank, ids)))
    is_rounded = np.array([isinstance(label, float) and abs(label) >= LONG for label in ids])
    for column, indices in zip((sources, targets), endpoints, strict=True):
        if is_missing.any() and (is_bad := is_missing[indices]).any():
            raise column.error(is_bad, "no id", "Drop or mend those rows.")
        if is_rounded.any() and (is_bad := is_rounded[indices]).any():
            advice = 'Read the ids as integers or text, as with dtype="Int64".'
            raise column.error(is_bad, "floats too long to hold an id's digits", advice)
    codes, ids = _factorize(as_objects(canonical))
    return codes[endpoints], ids


def _canonical_id(label: Any) -> Any:
    """Return an id in canonical form: whole floats become int, and numerals in text are parsed."""
    if isinstance(label, float | np.floating | np.integer) and label % 1 == 0:
        return int(label)
    return key if isinstance(key := meaning(label), int | float | str) else label


def _factorize(cells: Array) -> tuple[Array, list[Any]]:
    """Return integer codes and the distinct values, as ``pandas.factorize`` does."""
    if (pandas := sys.modules.get("pandas")) is not None:  # several times faster than a dict
        codes, distinct = pandas.factorize(cells, sort=cells.dtype != object)
        ids = list(as_objects(distinct))
        return codes, [*ids, None] if (codes < 0).any() else ids
    code_of: dict[Any, int] = {}
    codes = [code_of.setdefault(cell, len(code_of)) for cell in as_objects(cells)]
    return np.array(codes, np.intp), list(code_of)


def _read_weights(column: _Column) -> Array:
    """Parse a column as finite real numbers, or raise an error that names the first bad row."""
    cells, advice = parse_numerals(column.cells), "Mend or drop those rows."
    try:
        weights = as_numbers(cells, "weight")
    except TypeError:
        weights = None
    if weights is None or np.iscomplexobj(weights):
        is_bad = np.array([not isinstance(cell, Real | Decimal) for cell in as_objects(cells)])
        is_bad |= cells.dtype.kind == "m"  # NumPy counts durations among the integers
        raise column.error(is_bad, "weights that are not real numbers", advice)
    if (is_bad := ~np.isfinite(weights)).any():
        raise column.error(is_bad, "weights that are missing or infinite", advice)
    return weights


def _read_vertices(vertices: Any, ids: list[Any]) -> tuple[list[Any], dict[Any, Array]]:
    """Return the labels of a vertex table or sequence, and its other columns as signals."""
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
