"""Build a weight matrix from a labelled table, whose rows are sources and columns targets."""

from typing import Any

import numpy as np
from scipy import sparse

from .._signals import UNKNOWN, Matcher, as_numbers, canonical_key, is_named_like, is_xarray
from .._utils.checks import check_unique, name_some
from ._contents import EDGE_LIST_HINT, Contents, argsort_labels

# Column names that suggest an edge list.
_EDGE_WORDS = {"source", "target", "weight", "from", "to", "src", "dst"}


def read_weight_table(table: Any) -> Contents:
    """Return the graph of a DataFrame or DataArray, matching rows and columns by label.

    A pivot table may lack the rows of sinks and the columns of sources. Its labels are the sorted
    union of both axes.
    """
    if table.ndim != 2:
        raise ValueError(f"A table of weights must have two dimensions. {EDGE_LIST_HINT}")
    if is_xarray(table):
        if not all(dim in table.indexes for dim in table.dims):
            labels = next(iter(table.indexes.values()), None)
            return Contents(table.to_numpy(), labels=None if labels is None else list(labels))
        table = table.to_pandas()
    if table.columns.nlevels > table.index.nlevels and len(table.columns.unique(0)) == 1:
        table = table.droplevel(0, axis=1)  # the name of a pivot's values
    if _has_ids_in_first_column(table):
        table = table.set_index(table.columns[0])
    sources, targets = list(table.index), list(table.columns)
    check_unique("the index of W", sources)
    check_unique("the columns of W", targets)
    is_new = Matcher(sources).find(targets) == UNKNOWN
    added = [label for label, new in zip(targets, is_new, strict=True) if new]
    is_pivot = bool(added) or len(targets) < len(sources)
    if is_pivot:
        _check_pivot(table, added)
    values = as_numbers(table, "W")
    if is_pivot or any(table.index.names) or any(table.columns.names):
        values = np.where(np.isnan(values), 0, values)  # in a pivot table, NaN means no edge
    _check_margins(values, sources, targets)

    labels = sources
    if is_pivot:
        # A CSV file gives numbers in its index, but text in its header.
        labels = sources + (
            list(map(canonical_key, added)) if table.index.dtype.kind in "iu" else added
        )
        labels = [labels[index] for index in argsort_labels(labels)]
    matcher, edges = Matcher(labels), sparse.coo_array(values)
    rows, columns = (matcher.require(ends, "W") for ends in (sources, targets))
    weights = sparse.coo_array(
        (edges.data, (rows[edges.row], columns[edges.col])), (len(labels),) * 2
    )
    return Contents(weights, labels=None if labels == list(range(len(labels))) else labels)


def _has_ids_in_first_column(table: Any) -> bool:
    """Detect row labels in the first column, as after ``reset_index`` or a plain ``read_csv``."""
    if table.shape[1] < 2 or table.index.name is not None or table.index.dtype.kind not in "iu":
        return False
    first, targets = table.iloc[:, 0], Matcher(table.columns[1:])
    if not isinstance(canonical_key(first.name), str) or not first.is_unique:
        return False
    return any(table.columns.names) or bool((targets.find(first) >= 0).any())


def _check_pivot(table: Any, added: list[Any]) -> None:
    """Reject a table that is more likely an edge list, or a misspelt matrix, than a pivot table.

    `added` holds the column labels that are not in the index.
    """
    if any(table.columns.names):
        return
    is_disjoint, is_square = len(added) == table.shape[1], table.shape[0] == table.shape[1]
    is_nameless, are_numbers = table.index.name is None, table.index.dtype.kind in "iu"
    has_edges = is_disjoint and any(is_named_like(name, _EDGE_WORDS) for name in table.columns)
    if has_edges or ((is_square or are_numbers) and (is_disjoint or is_nameless)):
        unmatched = f"the columns have {name_some(added)}" if added else "some rows have a column"
        raise ValueError(
            f"The index and columns of W must hold the same labels, but only {unmatched}. "
            f"{EDGE_LIST_HINT} If senders and receivers do differ, name the axes as "
            'a pivot does: W.rename_axis(index="source", columns="target").'
        )


def _check_margins(values: Any, sources: list[Any], targets: list[Any]) -> None:
    """Reject a table whose last row and column are totals, as from ``margins=True``."""
    is_named = len(sources) > 1 and str(sources[-1]).lower() in ("all", "total")
    if is_named and sources[-1] == targets[-1] and values[-1, -1]:
        raise ValueError(
            f"The last row and column of W, {sources[-1]!r}, look like totals, and not like a "
            "vertex. Drop them with W.iloc[:-1, :-1], or give the vertex another name."
        )
