"""A validated signal as a (vertices, batch) array, with the means to restore its original form."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.renumbering import Renumbering
from .._utils.storage import stored
from .._utils.typing import Array, SignalLike
from .axes import Axis
from .numbers import is_dask


@stored
@dataclass(frozen=True)
class Signal:
    """`columns` has a row for each vertex and a column for each signal of the batch."""

    columns: Any
    shape: tuple[int, ...]
    batch: tuple[int, ...]

    def map(self, function: Callable[[Array], Array], n_rows: int, dtype: Any = None) -> Any:
        """Apply a column-wise function that returns `n_rows` rows; lazily for a Dask array."""
        if not is_dask(self.columns):
            return function(self.columns)
        import dask

        # One node of the task graph holds the function, so its matrices are sent once.
        shared = dask.delayed([function], traverse=False)
        meta = np.empty((0, 0), self.columns.dtype if dtype is None else dtype)
        chunks = ((n_rows,), self.columns.chunks[1])
        return self.columns.map_blocks(_call_first, shared, chunks=chunks, meta=meta)

    def restore(self, columns: Any) -> SignalLike:
        """Convert a (vertices, batch) array to the shape and container of the original."""
        return columns.reshape(self.shape)

    def restore_bank(self, stacked: Any, n_filters: int) -> SignalLike:
        """Restore the vertically stacked outputs of a filter bank, along a new last axis."""
        return np.moveaxis(stacked.reshape((n_filters, *self.shape)), 0, -1)

    def restore_scales(self, bands: Array, names: tuple[str, str]) -> SignalLike:
        """Restore an array of shape (J, K, vertices, batch), with J and K as two new last axes."""
        return np.moveaxis(bands.reshape(*bands.shape[:2], *self.shape), (0, 1), (-2, -1))

    def form(self) -> Signal:
        """Return a copy without the values, which can still restore results."""
        return replace(self, columns=None)

    def per_station(self, values: Array, axes: Sequence[Axis]) -> SignalLike:
        """Label an array of shape ``(*sizes of axes, *batch)``, if the original had labels."""
        return values

    def per_column(self, function: Callable[[Array], Array]) -> Any:
        """Apply a function that gives one real number for each column; a float if no batch."""
        values = self.map(lambda columns: function(columns)[np.newaxis], 1, np.float64)
        values = values.reshape(self.batch)
        return values if self.batch or is_dask(values) else float(values)


@stored
@dataclass(frozen=True)
class Renumbered(Signal):
    """A signal whose row i is row ``order[i]`` of the original. `restore` undoes that."""

    original: Signal
    order: Array

    @classmethod
    def of(cls, signal: Signal, order: Array) -> Renumbered:
        columns = Renumbering((len(order),), (order,)).forward(signal.columns)
        return cls(columns, signal.shape, signal.batch, signal.form(), order)

    def restore(self, columns: Any) -> SignalLike:
        return self.original.restore(Renumbering((len(self.order),), (self.order,)).back(columns))


def as_columns(values: Any, n_vertex_axes: int) -> Any:
    """Flatten the leading axes into rows, and the others into columns."""
    if is_dask(values):
        values = values.rechunk(dict.fromkeys(range(n_vertex_axes), -1))
    head, batch = values.shape[:n_vertex_axes], values.shape[n_vertex_axes:]
    return values.reshape((math.prod(head), math.prod(batch)))


def _call_first(block: Array, functions: list[Callable[[Array], Array]]) -> Array:
    return functions[0](block)
