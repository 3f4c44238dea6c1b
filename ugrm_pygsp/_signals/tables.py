"""Align a pandas table or a DataArray with the vertices of a graph, by its labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._utils.storage import stored
from .._utils.typing import Array, SignalLike
from .axes import Axis, counts_rows, vertex_index
from .cells import as_objects, has_huge_integers
from .containers import Form, KeyedForm, form_of, without_blank_lines
from .keys import split_keys
from .numbers import is_pandas
from .orientation import AxisAssignment, assign_axes, labels_by_axis
from .reindexing import complete_index
from .signal import Signal
from .time.chronology import check_time_stamps


@stored
@dataclass(frozen=True)
class TableSignal(Signal):
    """A signal that was given as a labelled container.

    `cells` has the container's shape, and holds the position of each cell in ``columns.ravel()``.
    """

    container: Form
    cells: Array
    batch_index: Any
    #: The graph's axes, where unlabelled stations have taken the table's labels.
    named_axes: tuple[Axis, ...] = ()

    def restore(self, columns: Array) -> SignalLike:
        return self.container.build(columns.ravel()[self.cells])

    def restore_bank(self, stacked: Array, n_filters: int) -> SignalLike:
        return self.container.stack([self.restore(part) for part in np.split(stacked, n_filters)])

    def restore_scales(self, bands: Array, names: tuple[str, str]) -> SignalLike:
        rows = [self.container.stack(list(map(self.restore, row)), names[1]) for row in bands]
        stacked = self.container.stack(rows, names[0])
        if is_pandas(stacked):
            return stacked
        scales = {name: np.arange(stacked.sizes[name]) for name in names}
        return stacked.transpose(..., *names).assign_coords(scales)

    def per_station(self, values: Array, axes: Sequence[Axis]) -> SignalLike:
        import pandas as pd

        if not axes or len(self.batch) > 1:
            return values
        index = vertex_index(axes)
        if self.batch:
            return pd.DataFrame(values.reshape(len(index), -1), index, self.batch_index)
        return pd.Series(values.ravel(), index)


@dataclass(frozen=True)
class Alignment:
    """The map from the cells of a container to the (vertices, batch) array."""

    #: The container, without any columns of labels.
    values: Any
    #: The flat position of each of its cells in the (vertices, batch) array.
    given: Array
    #: The form of a result, without columns. It includes the rows that the container lacks.
    form: TableSignal

    def arrange(self, values: Array) -> Array:
        """Scatter the container's `values` into (vertices, batch). Absent cells are NaN or None."""
        size = self.form.cells.size
        if self.given.size >= size:
            columns = np.empty(size, values.dtype)
        elif values.dtype.kind in "biufc" and not has_huge_integers(values):
            columns = np.full(size, np.nan, np.result_type(values.dtype, float))
        else:
            columns = np.full(size, None, object)
            values = as_objects(values.ravel()).reshape(values.shape)
        columns[self.given] = values
        n_vertices = math.prod(axis.size for axis in self.form.named_axes)
        return columns.reshape(n_vertices, math.prod(self.form.batch))


def align_to_graph(container: Any, axes: tuple[Axis, ...], name: str, *, gaps: bool) -> Alignment:
    """Align a pandas table or a DataArray. With `gaps`, rows and time steps may be absent.

    A DataFrame is first tried with its evident key columns, or with its index if it has none. If
    that fails, any integer column may serve as a key.
    """
    container, align = without_blank_lines(container), partial(_align, axes, name, gaps)
    if not is_pandas(container):
        return align(container, _with_label_coordinates(container, axes))
    if keyed := split_keys(container, axes, any_integers=False):
        try:
            return align(*keyed)
        except ValueError:  # another key may be an integer column with an uninformative name
            with_more_keys = split_keys(container, axes, any_integers=True)
            if with_more_keys and with_more_keys[0].index.nlevels > keyed[0].index.nlevels:
                return align(*with_more_keys)
            raise
    try:
        return align(container, form_of(container))
    except ValueError:
        if (keyed := split_keys(container, axes, any_integers=True)) is None:
            raise
    return align(*keyed)


def _with_label_coordinates(array: Any, axes: tuple[Axis, ...]) -> Form:
    """Return a DataArray's form, with the best-matching coordinate as each dimension's index.

    The labels may be in an auxiliary coordinate, such as station_id.
    """
    form = form_of(array)
    indexes = list(form.indexes)
    for number, dim in enumerate(array.dims):
        candidates = [c.to_index() for c in array.coords.values() if c.dims == (dim,)]
        if indexes[number] is not None:
            candidates.insert(0, indexes[number])
        known = [
            max(axis.n_labels_found(index) for axis in axes) if index.is_unique else 0
            for index in candidates
        ]
        if any(known) and candidates[0].nlevels == 1:
            indexes[number] = candidates[int(np.argmax(known))]
    return replace(form, indexes=tuple(indexes))


def _align(axes: tuple[Axis, ...], name: str, gaps: bool, values: Any, form: Form) -> Alignment:
    """Assign the dimensions of `form` to `axes`, add absent rows, and locate every cell."""
    assignment, vertex_ids = assign_axes(axes, gaps, values.shape, form)
    for axis, index in labels_by_axis(form, assignment, axes):
        axis.check_order(name, index)
    named = list(axes)
    for index, spanned, vertices in zip(form.indexes, assignment, vertex_ids, strict=True):
        for level, number in enumerate(spanned):
            axis = axes[number]
            if axis.labels is not None or getattr(index, "nlevels", 0) != len(spanned):
                continue
            # An unlabelled axis adopts the table's station names, or has its time stamps checked.
            given = index.get_level_values(level)
            present, firsts = np.unique(vertices[level], return_index=True)
            in_order = given[firsts]  # the rows of a long table may come in any order
            if not axis.is_time:
                if len(in_order) == axis.size and not counts_rows(in_order):
                    named[number] = replace(axis, labels=tuple(in_order))
            elif len(spanned) == 1:
                if len(in_order) == axis.size:
                    check_time_stamps(given)
            elif list(in_order) != list(present):  # step numbers, unlike stamps, may have gaps
                check_time_stamps(in_order)

    old_cells = _flat_positions(assignment, vertex_ids, values.shape, axes)
    shape = list(values.shape)
    for dimension, spanned in enumerate(assignment):
        factors = [axes[a] for a in spanned]
        if spanned and shape[dimension] < math.prod(axis.size for axis in factors):
            index, vertex_ids[dimension], old_positions = complete_index(
                form.indexes[dimension], vertex_ids[dimension], factors
            )
            form, shape[dimension] = form.extended(dimension, index, old_positions), len(index)
    batch_axes = [dimension for dimension, spanned in enumerate(assignment) if not spanned]
    batch = tuple(shape[dimension] for dimension in batch_axes)
    if isinstance(form, KeyedForm) and batch == (1,):
        batch = ()  # one column of values beside the keys is one signal
    batch_index = form.indexes[batch_axes[0]] if len(batch_axes) == 1 else None
    cells = _flat_positions(assignment, vertex_ids, tuple(shape), axes)
    result = TableSignal(None, cells.shape, batch, form, cells, batch_index, tuple(named))
    return Alignment(values, old_cells, result)


def _flat_positions(
    assignment: AxisAssignment,
    vertex_ids: list[list[Array]],
    shape: tuple[int, ...],
    axes: tuple[Axis, ...],
) -> Array:
    """Return each cell's position in the flattened (vertices, batch) array."""
    on_graph: dict[int, Array] = {}
    in_batch, batch = [], []
    for dimension, (spanned, vertices) in enumerate(zip(assignment, vertex_ids, strict=True)):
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
