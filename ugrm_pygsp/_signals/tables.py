"""Align labelled containers to the vertices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np

from .._support.checks import check_unique
from .._support.typing import Array, SignalLike
from .axes import Axis, vertex_index
from .completion import completed
from .containers import Form, KeyedForm, form_of, without_blank_lines
from .keys import split_keys
from .numbers import is_pandas
from .signal import Signal
from .time.chronology import check_time_stamps
from .time.ordering import agreed_order, order_in_time

#: For each axis of a container, the numbers of the graph's axes that it spans; none for a batch.
Reading = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class TableSignal(Signal):
    """`cells` holds, for each cell of a result in that form, its flat position in `columns`."""

    container: Form
    cells: Array
    batch_index: Any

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
    n_vertices: int

    def arrange(self, values: Array) -> Array:
        """Return the container's `values` as columns; absent ones are NaN."""
        if self.given.size < self.cells.size:
            dtype = np.result_type(values.dtype, float) if values.dtype.kind in "biufc" else object
            columns = np.full(self.cells.size, np.nan, dtype)
        else:
            columns = np.empty(self.cells.size, values.dtype)
        columns[self.given] = values
        return columns.reshape(self.n_vertices, math.prod(self.batch))

    def signal(self, values: Array) -> TableSignal:
        columns, shape = self.arrange(values), self.cells.shape
        return TableSignal(columns, shape, self.batch, self.form, self.cells, self.batch_index)


def place(container: Any, axes: tuple[Axis, ...], *, gaps: bool) -> Placement:
    """Align a pandas table or DataArray. With `gaps`, long rows and steps may be absent."""
    container = without_blank_lines(container)
    if not is_pandas(container):
        return _place(container, _with_label_coordinates(container, axes), axes, gaps)
    if keyed := split_keys(container, axes, any_numbers=False):
        try:
            return _place(*keyed, axes, gaps)
        except ValueError:  # perhaps a further key has a plain name, or the name misled
            wider = split_keys(container, axes, any_numbers=True)
            if wider and wider[0].index.nlevels > keyed[0].index.nlevels:
                return _place(*wider, axes, gaps)
            raise
    try:
        return _place(container, form_of(container), axes, gaps)
    except ValueError:
        if (keyed := split_keys(container, axes, any_numbers=True)) is None:
            raise
    return _place(*keyed, axes, gaps)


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


def _place(values: Any, form: Form, axes: tuple[Axis, ...], gaps: bool) -> Placement:
    fitting, errors = [], []
    for reading in _readings(form, len(axes)):
        try:
            grids = [
                _vertices(form.indexes[d], values.shape[d], [axes[a] for a in spanned], gaps)
                for d, spanned in enumerate(reading)
            ]
            fitting.append((reading, grids))
        except ValueError as error:
            errors.append((_n_known(form, reading, axes), error))
    if not fitting:
        if not errors:
            raise ValueError(
                f"The signal has {values.ndim} dimension(s), too few for {len(axes)} factors."
            )
        raise max(errors, key=lambda pair: pair[0])[1]
    reading, grids = max(
        fitting, key=lambda pair: sum(a.evidence(i) for a, i in _pairs(form, pair[0], axes))
    )
    for index, spanned, vertices in zip(form.indexes, reading, grids, strict=True):
        for level, axis in enumerate(axes[a] for a in spanned):
            if (
                axis.is_time
                and axis.labels is None
                and getattr(index, "nlevels", 0) == len(spanned)
            ):
                # The rows of a long table may come in any order.
                rows = np.unique(vertices[level], return_index=True)[1]
                stamps = index.get_level_values(level)
                check_time_stamps(stamps[rows] if len(spanned) > 1 else stamps)

    given = _cells(reading, grids, values.shape, axes)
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
    cells, n_vertices = _cells(reading, grids, tuple(shape), axes), math.prod(x.size for x in axes)
    return Placement(values, given, cells, form, batch, batch_index, n_vertices)


def _readings(form: Form, n_axes: int) -> list[Reading]:
    """List the ways that a container might lie on the graph, the plainest first."""
    dimensions, readings = range(len(form.indexes)), list[Reading]()
    for chosen in permutations(dimensions, n_axes):
        readings.append(tuple((chosen.index(d),) if d in chosen else () for d in dimensions))
    for flat, index in enumerate(form.indexes if n_axes > 1 else ()):
        has_levels = index is not None and index.nlevels == n_axes
        for order in permutations(range(n_axes)) if has_levels else [tuple(range(n_axes))]:
            readings.append(tuple(order if d == flat else () for d in dimensions))

    def n_stacked(reading: Reading) -> int:
        """An index with a level for each factor spans them all."""
        pairs = zip(reading, form.indexes, strict=True)
        return sum(len(spanned) == getattr(index, "nlevels", 1) > 1 for spanned, index in pairs)

    return sorted(readings, key=n_stacked, reverse=True)


def _pairs(form: Form, reading: Reading, axes: tuple[Axis, ...]) -> list[tuple[Axis, Any]]:
    """Pair each axis of the graph with the labels that the container offers for it."""
    pairs = []
    for index, spanned in zip(form.indexes, reading, strict=True):
        if len(spanned) == 1:
            pairs.append((axes[spanned[0]], index))
        elif index is not None and len(spanned) == index.nlevels:
            pairs += [(axes[a], index.unique(level)) for level, a in enumerate(spanned)]
    return pairs


def _n_known(form: Form, reading: Reading, axes: tuple[Axis, ...]) -> int:
    pairs = _pairs(form, reading, axes)
    return sum(axis.n_known(index) for axis, index in pairs if index is not None)


def _vertices(index: Any, length: int, axes: list[Axis], gaps: bool) -> list[Array]:
    """Return, for each of `axes`, the vertex of each entry of an index that spans them all."""
    shape = tuple(axis.size for axis in axes)
    if not axes:
        return []
    if index is None:
        if length != math.prod(shape):
            raise ValueError(f"A dimension has {length} entries for {math.prod(shape)} vertices.")
        return list(np.unravel_index(np.arange(length), shape))
    if not index.is_unique:
        check_unique("the table", index)
    if len(axes) == 1:
        may_lack = gaps and axes[0].is_time and axes[0].labels is not None
        return [axes[0].positions(index, partial=may_lack)]
    if index.nlevels == 1 and all(axis.labels is None for axis in axes):
        return list(np.unravel_index(Axis(math.prod(shape)).positions(index), shape))
    if index.nlevels != len(axes):
        raise ValueError(
            f"A long table on a product of shape {shape} needs a level of its index, or a column, "
            f"for each of the {len(axes)} factors; got {index.nlevels}."
        )
    vertices = [_vertices_of_level(index, level, axis) for level, axis in enumerate(axes)]
    if length < math.prod(shape) and not gaps:
        raise ValueError(
            f"The table lacks {math.prod(shape) - length} of its {math.prod(shape)} rows. Fill "
            "them in with ugrm_pygsp.fill_gaps."
        )
    return vertices


def _vertices_of_level(index: Any, level: int, axis: Axis) -> Array:
    codes, labels = index.get_level_values(level).factorize()
    if (codes < 0).any():
        raise ValueError("Some rows have a missing label (NaN or NaT). Drop or mend those rows.")
    if axis.labels is not None or axis.is_numbered_by(labels):
        return axis.positions(labels, partial=True)[codes]
    others = index.droplevel(level)
    if axis.is_time:
        in_order = order_in_time(index.get_level_values(level), others)
        return axis.positions(in_order)[in_order.get_indexer(labels)][codes]
    order, doubt = agreed_order(codes, others.factorize()[0])
    if doubt:
        raise ValueError(
            f"The graph has no labels to match {labels[0]!r} and the rest to, and the rows are in "
            "no regular order. Build the graph with labels, as space_time_graph does."
        )
    return axis.positions(labels[order])[np.argsort(order)][codes]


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
