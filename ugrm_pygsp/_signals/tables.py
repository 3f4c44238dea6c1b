"""Align pandas tables to the vertices by their labels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.checks import check_unique, name_some
from .._support.typing import Array, SignalLike
from .axes import Axis
from .numbers import is_pandas
from .signal import Signal
from .times import check_time_stamps

#: For each axis of a table, the axes of the graph that it spans; none for a batch.
Reading = tuple[tuple[Axis, ...], ...]


@dataclass(frozen=True)
class TableSignal(Signal):
    """`cells` holds, for each cell of `table`, its flat position in `columns`."""

    table: Any
    cells: Array

    def restore(self, columns: Array) -> SignalLike:
        import pandas as pd

        values = columns.ravel()[self.cells]
        if self.table.ndim == 1:
            return pd.Series(values, index=self.table.index, name=self.table.name)
        return pd.DataFrame(values, index=self.table.index, columns=self.table.columns)

    def restore_bank(self, stacked: Array, n_filters: int) -> SignalLike:
        import pandas as pd

        tables = dict(enumerate(map(self.restore, np.split(stacked, n_filters))))
        return pd.concat(tables, axis=1, names=["filter"])


def align_tables(table: SignalLike, model: SignalLike) -> SignalLike:
    """Put a table's rows and columns in the order of `model`; anything else passes unchanged."""
    if not (is_pandas(table) and is_pandas(model) and table.ndim == model.ndim):
        return table
    for axis, (own, wanted) in enumerate(zip(table.axes, model.axes, strict=True)):
        if not own.equals(wanted):
            for index in (own, wanted):
                check_unique("the table", index)
            if unshared := sorted(set(own) ^ set(wanted), key=str):
                raise ValueError(
                    "The two tables must have the same labels on each axis, but only one of them "
                    f"has {name_some(unshared)}."
                )
            table = table.reindex(wanted, axis=axis)
    return table


def read_table(table: Any, values: Array, axes: tuple[Axis, ...]) -> TableSignal:
    """Arrange `values`, the numbers in `table`, in the order of the vertices."""
    fitting, errors = [], []
    for reading in _readings(table, axes):
        try:
            fitting.append((reading, _cell_positions(table, reading, axes)))
        except ValueError as error:
            errors.append((_shared_labels(table, reading), error))
    if not fitting:
        raise max(errors, key=lambda pair: pair[0])[1]
    reading, cells = max(fitting, key=lambda pair: _evidence(table, pair[0]))

    for axis, index in _pairs(table, reading):
        if axis.is_time and axis.labels is None:
            check_time_stamps(index)
    batch = tuple(n for n, spanned in zip(table.shape, reading, strict=True) if not spanned)
    columns = np.empty(values.size, values.dtype)
    columns[cells] = values
    return TableSignal(columns.reshape(-1, *(batch or (1,))), table.shape, batch, table, cells)


def _readings(table: Any, axes: tuple[Axis, ...]) -> list[Reading]:
    """List the ways that a table might lie on the graph, the plainest first."""
    if table.ndim == 1:
        return [(axes,)]
    batches: list[Reading] = [(axes, ()), ((), axes)]
    if len(axes) == 2:
        return [(axes[:1], axes[1:]), (axes[1:], axes[:1]), *batches]
    return batches


def _pairs(table: Any, reading: Reading) -> list[tuple[Axis, Any]]:
    """Pair each axis of the graph with the labels that the table offers for it."""
    pairs = []
    for index, spanned in zip(table.axes, reading, strict=True):
        if len(spanned) == 1:
            pairs.append((spanned[0], index))
        elif len(spanned) == index.nlevels:
            pairs += [(axis, index.unique(level)) for level, axis in enumerate(spanned)]
    return pairs


def _evidence(table: Any, reading: Reading) -> int:
    return sum(axis.evidence(index) for axis, index in _pairs(table, reading))


def _shared_labels(table: Any, reading: Reading) -> int:
    return sum(len(set(axis.labels or ()) & set(index)) for axis, index in _pairs(table, reading))


def _cell_positions(table: Any, reading: Reading, axes: tuple[Axis, ...]) -> Array:
    positions: dict[int, Array] = {}
    column, n_columns = np.zeros((), int), 1
    for dimension, (index, spanned) in enumerate(zip(table.axes, reading, strict=True)):
        along = [-1 if d == dimension else 1 for d in range(table.ndim)]
        if not spanned:
            column, n_columns = np.arange(len(index)).reshape(along), len(index)
            continue
        check_unique("the table", index)
        for axis, vertices in zip(spanned, _vertices(index, spanned), strict=True):
            positions[id(axis)] = vertices.reshape(along)
    grid = [positions[id(axis)] for axis in axes]
    return np.ravel_multi_index(grid, [axis.size for axis in axes]) * n_columns + column


def _vertices(index: Any, axes: tuple[Axis, ...]) -> list[Array]:
    """Return, for each of `axes`, the vertex of each entry of an index that spans them all."""
    if len(axes) == 1:
        return [axes[0].positions(index)]
    shape = tuple(axis.size for axis in axes)
    flat = Axis(int(np.prod(shape)))
    if index.nlevels == 1 and all(axis.labels is None for axis in axes):
        return list(np.unravel_index(flat.positions(index), shape))
    if index.nlevels != len(axes) or len(index) != flat.size:
        raise ValueError(
            f"A flat table on a product of shape {shape} needs a MultiIndex of {len(axes)} levels, "
            f"in the order of the factors, and {flat.size} entries; got {index.nlevels} level(s) "
            f"and {len(index)} entries."
        )
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    return [
        axis.positions(level.unique())[level.unique().get_indexer(level)]
        for axis, level in zip(axes, levels, strict=True)
    ]
