"""Put one labelled container in the order of another, so that they can be compared."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils.checks import check_unique, name_some
from .._utils.typing import SignalLike
from .cells import stack_cells
from .containers import as_frame, as_mapping, is_annotation, is_labelled
from .labels import Matcher
from .numbers import is_xarray


def align_tables(table: SignalLike, model: SignalLike) -> tuple[SignalLike, SignalLike]:
    """Return both with their labels in the order of `model`; plain arrays pass unchanged."""
    table, model = _from_mapping(table), _from_mapping(model)
    if not (is_labelled(table) & is_labelled(model)):
        return table, model
    if is_xarray(table) and is_xarray(model) and set(table.dims) == set(model.dims):
        table = table.transpose(*model.dims)
        for dim in set(model.indexes) & set(table.indexes) & set(model.dims):
            table = table.isel({dim: _order(table.indexes[dim], model.indexes[dim])})
        return table, model
    table, model = _as_pandas(table), _as_pandas(model)
    if table.ndim != model.ndim:
        return table, model
    if table.ndim == 2 and _n_shared(table.columns, model.index) > _n_shared(
        table.index, model.index
    ):
        table = table.T
    for axis, wanted in enumerate(model.axes):
        table = table.take(_order(table.axes[axis], wanted), axis=axis)
    return table, model


def _from_mapping(container: Any) -> Any:
    if (mapping := as_mapping(container)) is None:
        return container
    import pandas as pd

    if (frame := as_frame(mapping)) is not None:
        return frame
    values, index = stack_cells(list(mapping.values())), pd.Index(list(mapping))
    return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, index)


def _as_pandas(container: Any) -> Any:
    if is_xarray(container):
        return container.to_pandas() if container.ndim <= 2 else container.to_series()
    if container.ndim == 2 and container.index.nlevels == 1 and container.index.name is None:
        keys = [name for name, column in container.items() if is_annotation(column)]
        if keys and len(keys) < container.shape[1]:
            return container.set_index(keys)
    return container


def _n_shared(given: Any, wanted: Any) -> int:
    return len(given) if given.equals(wanted) else int((Matcher(given).find(wanted) >= 0).sum())


def _order(given: Any, wanted: Any) -> Any:
    if given.equals(wanted):
        return np.arange(len(given))
    if given.nlevels == wanted.nlevels == 2:
        given = max((given, given.swaplevel()), key=lambda index: _n_shared(index, wanted))
    for index in (given, wanted):
        check_unique("the table", index)
    places = Matcher(given).find(wanted)
    unshared = [*wanted[places < 0], *given[np.setdiff1d(np.arange(len(given)), places)]]
    if unshared:
        raise ValueError(
            "The two tables must have the same labels on each axis, but only one of them has "
            f"{name_some(unshared)}."
        )
    return places
