"""Read a labelled table of weights, whose rows send and whose columns receive."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._signals import UNKNOWN, Matcher, as_numbers, is_named_like, is_xarray, meaning
from .._utils.checks import check_unique, name_some
from ._contents import FOR_EDGES, Contents, in_natural_order

_EDGE_WORDS = {"source", "target", "weight", "from", "to", "src", "dst"}


def read_weight_table(table: Any) -> Contents:
    """A pivot lacks the rows of those who only receive, and the columns of those who only send."""
    if table.ndim != 2:
        raise ValueError(f"A table of weights must have two dimensions. {FOR_EDGES}")
    if is_xarray(table):
        if not all(dim in table.indexes for dim in table.dims):
            labels = next(iter(table.indexes.values()), None)
            return Contents(table.to_numpy(), labels=None if labels is None else list(labels))
        table = table.to_pandas()
    if table.columns.nlevels > table.index.nlevels and len(table.columns.unique(0)) == 1:
        table = table.droplevel(0, axis=1)  # the name of a pivot's values
    if _has_ids_in_first_column(table):
        table = table.set_index(table.columns[0])
    senders, receivers = list(table.index), list(table.columns)
    check_unique("the index of W", senders)
    check_unique("the columns of W", receivers)
    is_new = Matcher(senders).find(receivers) == UNKNOWN
    added = [label for label, new in zip(receivers, is_new, strict=True) if new]
    is_pivot = bool(added) or len(receivers) < len(senders)
    if is_pivot:
        _check_pivot(table, added)
    values = as_numbers(table, "W")
    if is_pivot or any(table.index.names) or any(table.columns.names):
        values = np.where(np.isnan(values), 0, values)  # how a pivot shows that there is no edge
    _check_margins(values, senders, receivers)

    labels = senders
    if is_pivot:
        # A CSV file gives numbers in its index, but text in its header.
        labels = senders + (list(map(meaning, added)) if table.index.dtype.kind in "iu" else added)
        labels = [labels[place] for place in in_natural_order(labels)]
    matcher, edges = Matcher(labels), sparse.coo_array(values)
    rows, columns = (matcher.require(ends, "W") for ends in (senders, receivers))
    weights = sparse.coo_array(
        (edges.data, (rows[edges.row], columns[edges.col])), (len(labels),) * 2
    )
    return Contents(weights, labels=None if labels == list(range(len(labels))) else labels)


def _has_ids_in_first_column(table: Any) -> bool:
    """As after ``reset_index``, or ``read_csv`` without ``index_col``."""
    if table.shape[1] < 2 or table.index.name is not None or table.index.dtype.kind not in "iu":
        return False
    first, receivers = table.iloc[:, 0], Matcher(table.columns[1:])
    if not isinstance(meaning(first.name), str) or not first.is_unique:
        return False
    return any(table.columns.names) or bool((receivers.find(first) >= 0).any())


def _check_pivot(table: Any, added: list[Any]) -> None:
    """Refuse what is more likely a table of edges, or a matrix with misspelt labels."""
    if any(table.columns.names):
        return
    is_apart, is_square = len(added) == table.shape[1], table.shape[0] == table.shape[1]
    is_nameless, are_numbers = table.index.name is None, table.index.dtype.kind in "iu"
    has_edges = is_apart and any(is_named_like(name, _EDGE_WORDS) for name in table.columns)
    if has_edges or ((is_square or are_numbers) and (is_apart or is_nameless)):
        lone = f"the columns have {name_some(added)}" if added else "some rows have a column"
        raise ValueError(
            f"The index and columns of W must hold the same labels, but only {lone}. "
            f"{FOR_EDGES} If senders and receivers do differ, name the axes as "
            'a pivot does: W.rename_axis(index="source", columns="target").'
        )


def _check_margins(values: Any, senders: list[Any], receivers: list[Any]) -> None:
    is_named = len(senders) > 1 and str(senders[-1]).lower() in ("all", "total")
    if is_named and senders[-1] == receivers[-1] and values[-1, -1]:
        raise ValueError(
            f"The last row and column of W, {senders[-1]!r}, look like totals, and not like a "
            "vertex. Drop them with W.iloc[:-1, :-1], or give the vertex another name."
        )
