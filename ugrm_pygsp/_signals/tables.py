"""Align labelled containers to the vertices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._utils.storage import stored
from .._utils.typing import Array, SignalLike
from .axes import Axis, counts_rows, vertex_index
from .cells import as_objects, has_long_ids
from .completion import completed
from .containers import Form, KeyedForm, form_of, without_blank_lines
from .keys import split_keys
from .numbers import is_pandas
from .orientation import Reading, best_reading, labels_by_axis
from .signal import Signal
from .time.chronology import check_time_stamps


@stored
@dataclass(frozen=True)
class TableSignal(Signal):
    """`cells` holds, for each cell of a result in that form, its flat position in `columns`."""

    container: Form
    cells: Array
    batch_index: Any
    #: The graph's axes, with the table's names for the stations that have none.
    named_axes: tuple[Axis, ...] = ()

    def restore(self, columns: Array) -> SignalLike:
        return self.container.build(columns.ravel()[self.cells])

    def restore_bank(self, stacked: Array, n_filters: int) -> SignalLike:
        return self.container.stack([self.restore(part) for part in np.split(stacked, n_filters)])

    def per_station(self, values: Array, axes: Sequence[Axis]) -> SignalLike:
        import pandas as pd

        if not axes or len(self.batch) > 1:
            return values
        index = vertex_index(axes)
        if self.batch:
            return pd.DataFrame(values.reshape(len(index), -1), index, self.batch_index)
        return pd.Series(values.ravel(), index)


@dataclass(frozen=True)
class Placement:
    """Where the cells of a container lie on a graph."""

    #: The container, without any columns of labels.
    values: Any
    #: The flat position of each of its cells, among the vertices x batch.
    given: Array
    #: The same for a result, which also has the rows that were absent.
    cells: Array
    form: Form
    batch: tuple[int, ...]
    batch_index: Any
    named_axes: tuple[Axis, ...]

    def arrange(self, values: Array) -> Array:
        """Return the container's `values` as columns; absent ones are NaN."""
        if self.given.size < self.cells.size:
            is_number = values.dtype.kind in "biufc" and not has_long_ids(values)
            dtype = np.result_type(values.dtype, float) if is_number else object
            columns = np.full(self.cells.size, np.nan if is_number else None, dtype)
            values = values if is_number else as_objects(values.ravel()).reshape(values.shape)
        else:
            columns = np.empty(self.cells.size, values.dtype)
        columns[self.given] = values
        return columns.reshape(
            math.prod(axis.size for axis in self.named_axes), math.prod(self.batch)
        )

    def signal(self, values: Array) -> TableSignal:
        columns, shape = self.arrange(values), self.cells.shape
        return TableSignal(
            columns, shape, self.batch, self.form, self.cells, self.batch_index, self.named_axes
        )


def place(container: Any, axes: tuple[Axis, ...], name: str, *, gaps: bool) -> Placement:
    """Align a pandas table or DataArray. With `gaps`, long rows and steps may be absent."""
    container, fit = without_blank_lines(container), partial(_place, axes, name, gaps)
    if not is_pandas(container):
        return fit(container, _with_label_coordinates(container, axes))
    if keyed := split_keys(container, axes, any_numbers=False):
        try:
            return fit(*keyed)
        except ValueError:  # perhaps a further key has a plain name, or the name misled
            wider = split_keys(container, axes, any_numbers=True)
            if wider and wider[0].index.nlevels > keyed[0].index.nlevels:
                return fit(*wider)
            raise
    try:
        return fit(container, form_of(container))
    except ValueError:
        if (keyed := split_keys(container, axes, any_numbers=True)) is None:
            raise
    return fit(*keyed)


def _with_label_coordinates(array: Any, axes: tuple[Axis, ...]) -> Form:
    """A dimension's labels may stand in a coordinate of another name, such as station_id."""
    form = form_of(array)
    indexes = list(form.indexes)
    for number, dim in enumerate(array.dims):
        options = [c.to_index() for c in array.coords.values() if c.dims == (dim,)]
        if indexes[number] is not None:
            options.insert(0, indexes[number])
        known = [
            max(axis.n_known(index) for axis in axes) if index.is_unique else 0 for index in options
        ]
        if any(known) and options[0].nlevels == 1:
            indexes[number] = options[int(np.argmax(known))]
    return replace(form, indexes=tuple(indexes))


def _place(axes: tuple[Axis, ...], name: str, gaps: bool, values: Any, form: Form) -> Placement:
    (reading, grids), named = best_reading(axes, gaps, values.shape, form), list(axes)
    for axis, index in labels_by_axis(form, reading, axes):
        axis.check_order(name, index)
    for index, spanned, vertices in zip(form.indexes, reading, grids, strict=True):
        for level, number in enumerate(spanned):
            if axes[number].labels is None and getattr(index, "nlevels", 0) == len(spanned):
                given = index.get_level_values(level)
                # The rows of a long table may come in any order.
                present, firsts = np.unique(vertices[level], return_index=True)
                in_order = given[firsts]
                if not axes[number].is_time:
                    if len(in_order) == axes[number].size and not counts_rows(in_order):
                        named[number] = replace(axes[number], labels=tuple(in_order))
                elif len(spanned) == 1:
                    if len(in_order) == axes[number].size:
                        check_time_stamps(given)
                elif list(in_order) != list(present):  # the steps' own numbers may skip some
                    check_time_stamps(in_order)

    old_cells = _cells(reading, grids, values.shape, axes)
    shape = list(values.shape)
    for dimension, spanned in enumerate(reading):
        factors = [axes[a] for a in spanned]
        if spanned and shape[dimension] < math.prod(axis.size for axis in factors):
            index, grids[dimension], old_places = completed(
                form.indexes[dimension], grids[dimension], factors
            )
            form, shape[dimension] = form.extended(dimension, index, old_places), len(index)
    batch_axes = [dimension for dimension, spanned in enumerate(reading) if not spanned]
    batch = tuple(shape[dimension] for dimension in batch_axes)
    if isinstance(form, KeyedForm) and batch == (1,):
        batch = ()  # one column of values beside the keys is one signal
    batch_index = form.indexes[batch_axes[0]] if len(batch_axes) == 1 else None
    cells = _cells(reading, grids, tuple(shape), axes)
    return Placement(values, old_cells, cells, form, batch, batch_index, tuple(named))


def _cells(
    reading: Reading, grids: list[list[Array]], shape: tuple[int, ...], axes: tuple[Axis, ...]
) -> Array:
    """Return each cell's flat position among the vertices x batch."""
    on_graph: dict[int, Array] = {}
    in_batch, batch = [], []
    for dimension, (spanned, vertices) in enumerate(zip(reading, grids, strict=True)):
        along = [-1 if d == dimension else 1 for d in range(len(shape))]
        on_graph |= {a: part.reshape(along) for a, part in zip(spanned, vertices, strict=True)}
        if not spanned:
            in_batch.append(np.arange(shape[dimension]).reshape(along))
            batch.append(shape[dimension])
    if 0 in batch:
        return np.zeros(shape, np.intp)
    return np.ravel_multi_index(
        [*(on_graph[a] for a in range(len(axes))), *in_batch],
        [*(axis.size for axis in axes), *batch],
    )
