"""Align two labelled containers with each other, so that they can be compared entry by entry."""

from typing import Any

import numpy as np

from .._utils.checks import check_unique, name_some
from .._utils.typing import SignalLike
from .cells import stack_cells
from .containers import as_frame, as_mapping, is_annotation, is_labelled
from .labels import Matcher
from .numbers import is_xarray


def align_tables(table: SignalLike, reference: SignalLike) -> tuple[SignalLike, SignalLike]:
    """Return both with their labels in the order of `reference`; plain arrays pass unchanged."""
    table, reference = _from_mapping(table), _from_mapping(reference)
    if not (is_labelled(table) & is_labelled(reference)):
        return table, reference
    if is_xarray(table) and is_xarray(reference) and set(table.dims) == set(reference.dims):
        table = table.transpose(*reference.dims)
        for dim in set(reference.indexes) & set(table.indexes) & set(reference.dims):
            table = table.isel({dim: _indexer(table.indexes[dim], reference.indexes[dim])})
        return table, reference
    table, reference = _as_pandas(table), _as_pandas(reference)
    if table.ndim != reference.ndim:
        return table, reference
    rows = reference.index
    if table.ndim == 2 and _n_shared(table.columns, rows) > _n_shared(table.index, rows):
        table = table.T
    for axis, wanted in enumerate(reference.axes):
        table = table.take(_indexer(table.axes[axis], wanted), axis=axis)
    return table, reference


def _from_mapping(container: Any) -> Any:
    """Convert a mapping to a Series or a DataFrame. Return anything else unchanged."""
    if (mapping := as_mapping(container)) is None:
        return container
    import pandas as pd

    if (frame := as_frame(mapping)) is not None:
        return frame
    values, index = stack_cells(list(mapping.values())), pd.Index(list(mapping))
    return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, index)


def _as_pandas(container: Any) -> Any:
    """Convert to pandas. If a DataFrame's index has no name, its non-numeric columns index it."""
    if is_xarray(container):
        return container.to_pandas() if container.ndim <= 2 else container.to_series()
    if container.ndim == 2 and container.index.nlevels == 1 and container.index.name is None:
        keys = [name for name, column in container.items() if is_annotation(column)]
        if keys and len(keys) < container.shape[1]:
            return container.set_index(keys)
    return container


def _n_shared(given: Any, wanted: Any) -> int:
    """Count the labels of `wanted` that occur in `given`."""
    return len(given) if given.equals(wanted) else int((Matcher(given).find(wanted) >= 0).sum())


def _indexer(given: Any, wanted: Any) -> Any:
    """Return the position in `given` of each label of `wanted`; raise if their labels differ."""
    if given.equals(wanted):
        return np.arange(len(given))
    if given.nlevels == wanted.nlevels == 2:
        given = max((given, given.swaplevel()), key=lambda index: _n_shared(index, wanted))
    for index in (given, wanted):
        check_unique("the table", index)
    positions = Matcher(given).find(wanted)
    unshared = [*wanted[positions < 0], *given[np.setdiff1d(np.arange(len(given)), positions)]]
    if unshared:
        raise ValueError(
            "The two tables must have the same labels on each axis, but only one of them has "
            f"{name_some(unshared)}."
        )
    return positions
