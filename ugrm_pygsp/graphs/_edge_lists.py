"""Build a weight matrix from an edge list (a table, an array or a list) and a vertex table."""

import contextlib
import sys
from collections import defaultdict
from collections.abc import Hashable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._signals import (
    BLANKS,
    FLOAT_INTEGER_LIMIT,
    Matcher,
    as_numbers,
    as_objects,
    canonical_key,
    column_cells,
    counts_rows,
    is_blank,
    is_pandas,
    named_columns,
    parse_numerals,
    visible_text,
)
from .._utils.alerts import DataWarning, warn
from .._utils.checks import name_some
from .._utils.typing import Array
from ._contents import Contents, argsort_labels
from ._vertex_tables import read_vertices

# NetworkX's views of the edges of an undirected graph, which list each edge once.
_UNDIRECTED_VIEWS = {"EdgeView", "EdgeDataView", "MultiEdgeView", "MultiEdgeDataView"}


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


def read_edges(
    edges: Any, source: Any, target: Any, weight: Any, vertices: Any, directed: bool | None
) -> Contents:
    """Return the graph of an edge list. `DirectedGraph.from_edges` describes the arguments."""
    if not isinstance(directed, bool | np.bool_ | None):
        raise TypeError(f"directed must be True, False or None; got {directed!r:.60}.")
    columns, implied = _read_columns(edges)
    if implied:
        source = implied[0] if source == "source" else source
        target = implied[1] if target == "target" else target
    has_implied_weights = weight is None and len(implied) > 2
    if has_implied_weights and len(implied) > 3:
        raise ValueError(
            f"edges must have two or three columns; got {len(implied)}. Transpose it, or "
            "give the number of the weights' column as weight=."
        )
    weight = implied[2] if has_implied_weights else weight
    sources, targets, *weights = _select_columns(edges, columns, source, target, weight)
    endpoints, ids = _encode_endpoints(sources, targets)
    signals: dict[Any, Array] = {}
    if vertices is None:
        order = argsort_labels(ids)
        labels, indices = [ids[index] for index in order], np.argsort(order)
    else:
        labels, signals = read_vertices(vertices, ids)
        indices = Matcher(labels).find(ids)
        for column, is_unknown in zip((sources, targets), indices[endpoints] < 0, strict=True):
            if is_unknown.any():
                advice = "Add a row to vertices for each, or drop those edges."
                raise column.error(is_unknown, "ids that vertices lacks", advice)
    if not labels:
        raise ValueError("edges is empty, and a graph needs a vertex. Pass some as vertices=.")
    values = _read_weights(weights[0]) if weights else np.ones(endpoints.shape[1])
    ends = indices[endpoints]
    if has_implied_weights and weight == 2 and not isinstance(edges, Mapping):
        _warn_of_keys(ends, values)
    is_two_way = _undirected_rows(edges, columns) if directed is None else np.array(not directed)
    matrix = _weight_matrix(ends, values, is_two_way, len(labels))
    is_directed = not (is_two_way.size and is_two_way.all())
    return Contents(matrix, labels=labels, directed=is_directed, signals=signals)


def _undirected_rows(edges: Any, columns: list[tuple[Any, Any]]) -> Array:
    """Return whether the edge list declares each edge undirected, or one answer for all of them.

    Gephi does so in a column named Type, and NetworkX by the class of its view.
    """
    for name, column in columns:
        if str(name).strip().lower() == "type":
            with contextlib.suppress(TypeError):  # a column of lists is not Gephi's
                codes, kinds = _factorize(_as_array(column))
                return np.array([str(k).strip().lower() == "undirected" for k in kinds], bool)[
                    codes
                ]
    view = type(edges)
    return np.array(view.__module__.startswith("networkx") and view.__name__ in _UNDIRECTED_VIEWS)


def _weight_matrix(ends: Array, values: Array, is_two_way: Array, size: int) -> Any:
    """Sum the edges into a matrix. One that `is_two_way` adds its reverse, unless it is a loop."""
    if not is_two_way.any():
        return sparse.coo_array((values, tuple(ends)), (size, size))
    is_mirrored = is_two_way & (ends[0] != ends[1])
    # Parallel edges are summed before the transpose is added, so that the symmetry is exact.
    mirrored = sparse.csr_array((values[is_mirrored], tuple(ends[:, is_mirrored])), (size, size))
    if mirrored.count_nonzero() and not (mirrored != mirrored.T).nnz:
        warn(
            "Every undirected edge is listed in both directions, and the two rows add up, so each "
            "weight is doubled. Keep one row for each pair, or pass directed=True.",
            DataWarning,
        )
    others = sparse.csr_array((values[~is_mirrored], tuple(ends[:, ~is_mirrored])), (size, size))
    return others + (mirrored + mirrored.T)


def _warn_of_keys(ends: Array, values: Array) -> None:
    """Warn if the third column looks like a multigraph's keys, which count from 0 in each pair."""
    if (values != 0).all() or (values % 1).any() or (values < 0).any():
        return
    pairs = ends[0] * (ends.max() + 1) + ends[1]
    if 2 * len(np.unique(pairs[values == 0])) > len(np.unique(pairs)):
        warn(
            "The third column of edges is taken for weights, and an edge of weight 0 is dropped. "
            "But most pairs have a 0 there, as the keys of a multigraph do. If it holds keys, pass "
            "[edge[:2] for edge in edges]; if weights, pass weight=2.",
            DataWarning,
        )


def _read_columns(edges: Any) -> tuple[list[tuple[Any, Any]], list[Any]]:
    """Return (name, column) for each column, with the named levels of a pandas index.

    If the form of `edges` implies which are the source, the target and the weight, also return
    their names; else [].
    """
    if is_pandas(edges) and edges.ndim == 1 and edges.index.nlevels > 1 and edges.dtype != object:
        # A weight for each (source, target), as from groupby.
        names = [number if name is None else name for number, name in enumerate(edges.index.names)]
        levels = [(name, edges.index.get_level_values(i)) for i, name in enumerate(names)]
        return [*levels, ("weight", edges)], [*names[:2], "weight"]
    if (columns := named_columns(edges)) is not None:
        for level, name in enumerate(edges.index.names if is_pandas(edges) else ()):
            if name is not None and name not in edges.columns:
                columns.append((name, edges.index.get_level_values(level)))
        return columns, []
    fields = getattr(edges, "columns", getattr(getattr(edges, "dtype", None), "names", None))
    if fields is not None:  # a record array, or a table of another library
        return [(name, edges[name]) for name in fields], []
    if isinstance(edges, Mapping):
        if not any(isinstance(key, tuple) for key in edges):
            return list(edges.items()), []
        # A mapping from (source, target) to a value, such as NetworkX's graph.edges.
        edges = [(*endpoints[:2], value) for endpoints, value in edges.items()]
    by_name, implied = _as_columns(edges)
    return list(by_name.items()), implied


def _select_columns(
    edges: Any, columns: list[tuple[Any, Any]], source: Any, target: Any, weight: Any
) -> list[_Column]:
    """Return the source column, the target column and, if there is one, the weight column."""
    names = [name for name, _ in columns]
    wanted = {"source": source, "target": target} | ({} if weight is None else {"weight": weight})
    for argument, name in wanted.items():
        if not isinstance(name, Hashable) or is_pandas(name):
            raise TypeError(f"{argument} must be the name of a column; got {type(name).__name__}.")
        if names.count(name) != 1:
            has_index = is_pandas(edges) and not counts_rows(edges.index)
            hint = " To use a level of its index, name it with rename_axis." if has_index else ""
            raise ValueError(
                f"edges has {names.count(name) or 'no'} column(s) {name!r}. Its columns are "
                f"{name_some(names, 20)}; name one of them as {argument}=.{hint}"
            )
    if weight is None and (unused := [n for n in names if str(n).lower() == "weight"]):
        warn(
            f"Each edge weighs 1, though edges has a column {unused[0]!r}. Pass "
            f"weight={unused[0]!r}, or drop that column.",
            DataWarning,
        )
    cells = [columns[names.index(name)][1] for name in wanted.values()]
    if len(set(map(len, cells))) > 1:
        raise ValueError(f"The columns of edges differ in length: {name_some(map(len, cells))}.")
    rows = edges.index if is_pandas(edges) else range(len(cells[0]))
    return [_Column(n, _as_array(c), rows) for n, c in zip(wanted.values(), cells, strict=True)]


def _as_columns(edges: Any) -> tuple[dict[Any, Any], list[Any]]:
    """Convert an array or a list of rows to columns, and imply names as `_read_columns` does."""
    if isinstance(edges, np.ndarray) and edges.ndim == 2:
        return dict(enumerate(np.asarray(edges).T)), list(range(max(2, edges.shape[1])))
    if isinstance(edges, str) or sparse.issparse(edges) or not np.iterable(edges):
        raise TypeError(
            f"edges must be a table, an array or a list of pairs or triples; got "
            f"{type(edges).__name__}. For a matrix of weights, use DirectedGraph(W)."
        )
    if not (rows := list(edges)):
        return {0: [], 1: []}, [0, 1]
    if isinstance(rows[0], Mapping):
        return {name: [row.get(name) for row in rows] for name in rows[0]}, []
    widths = np.array(
        [len(row) if isinstance(row, tuple | list | np.ndarray) else 0 for row in rows]
    )
    if (is_malformed := (widths != widths[0]) | (widths < 2)).any():
        first = int(np.argmax(is_malformed))
        raise ValueError(
            f"edges must be all pairs or all triples, but row {first} is {rows[first]!r}."
        )
    columns: dict[Any, Any] = {index: [row[index] for row in rows] for index in range(widths[0])}
    if isinstance(rows[0][-1], Mapping):  # NetworkX's (source, target, [key,] attributes)
        attributes = columns.pop(widths[0] - 1)
        names = {name: None for edge in attributes for name in edge}
        columns |= {name: [edge.get(name) for edge in attributes] for name in names}
        return columns, [0, 1, "weight"] if "weight" in names else [0, 1]
    return columns, list(columns)


def _as_array(column: Any) -> Array:
    """Return a column's cells. Text from pandas skips the slow search for missing values."""
    is_text = is_pandas(column) and column.dtype in (object, "str")
    return np.asarray(column) if is_text else column_cells(column)


def _encode_endpoints(sources: _Column, targets: _Column) -> tuple[Array, list[Any]]:
    """Return a (2, n_edges) array of indices into the distinct vertex ids, and those ids."""
    cells = [sources.cells, targets.cells]
    if cells[0].dtype != cells[1].dtype:  # NumPy would make floats of int64 and uint64
        cells = list(map(as_objects, cells))
    codes, ids = _factorize(np.concatenate(cells))
    endpoints, kinds = codes.reshape(2, -1), set(map(type, ids))
    if kinds <= {int}:
        return endpoints, ids
    canonical = _merge_spellings(ids)
    if kinds == {str} and canonical == ids and BLANKS.isdisjoint(ids):
        return endpoints, ids
    is_missing = np.array([is_blank(visible_text(x) if isinstance(x, str) else x) for x in ids])
    is_rounded = np.array(
        [isinstance(label, float) and abs(label) >= FLOAT_INTEGER_LIMIT for label in ids]
    )
    for column, indices in zip((sources, targets), endpoints, strict=True):
        if is_missing.any() and (is_bad := is_missing[indices]).any():
            raise column.error(is_bad, "no id", "Drop or mend those rows.")
        if is_rounded.any() and (is_bad := is_rounded[indices]).any():
            advice = 'Read the ids as integers or text, as with dtype="Int64".'
            raise column.error(is_bad, "floats too long to hold an id's digits", advice)
    if fractions := [label for label in ids if isinstance(label, float) and label % 1]:
        warn(
            f"Some ids are floats with a fraction, such as {fractions[0]!r}, so ids that were "
            "written 4.1 and 4.10 have become one. Read the ids as text, as with dtype=str.",
            DataWarning,
        )
    if kinds != {str}:
        canonical = _merge_numerals(canonical)
    codes, ids = _factorize(as_objects(canonical))
    return codes[endpoints], ids


def _merge_spellings(ids: list[Any]) -> list[Any]:
    """Strip each text id, and give those that look the same one spelling."""
    ids = [label.decode(errors="replace") if isinstance(label, bytes) else label for label in ids]
    keys = [visible_text(label) if isinstance(label, str) else label for label in ids]
    if keys == ids:
        return ids
    spelling: dict[Any, Any] = {}
    for key, label in zip(keys, ids, strict=True):
        own = label.strip() if isinstance(label, str) else label
        spelling[key] = own if spelling.get(key, own) == own else key
    return [spelling[key] for key in keys]


def _merge_numerals(ids: list[Any]) -> list[Any]:
    """Make "7", 7.0 and 7 one id, since a CSV reader may parse one column and not the other.

    Texts that spell a number differently, such as "007" and "7", stay apart.
    """
    ids = [
        int(x) if isinstance(x, float | np.floating | np.integer) and x % 1 == 0 else x for x in ids
    ]
    numbers = {label for label in ids if isinstance(label, int | float)}
    spellings = defaultdict(set)
    for label in ids:
        if isinstance(label, str) and isinstance(number := canonical_key(label), int | float):
            spellings[number].add(label)
    merged: dict[Any, Any] = {}
    for number, texts in spellings.items():
        if len({text.removesuffix(".0") for text in texts}) == 1:
            if isinstance(number, int) or number in numbers:
                merged |= dict.fromkeys(texts, number)
        elif number in numbers:
            raise ValueError(
                f"The id {number!r} is a number, which could be any of the ids "
                f"{name_some(sorted(texts))}. Read both columns as text, as with dtype=str."
            )
    return [merged.get(label, label) for label in ids]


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
