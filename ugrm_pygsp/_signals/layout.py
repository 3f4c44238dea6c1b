"""The one place where a signal is checked against the shape and labels of its graph."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._support.typing import Array, SignalLike
from .axes import Axis, as_index, vertex_index
from .containers import is_labelled
from .numbers import as_numbers, check_finite, float_type, is_dask, is_pandas, is_xarray
from .signal import Signal, as_columns
from .tables import place


@dataclass(frozen=True)
class Layout:
    """How the vertices of a graph are arranged: one axis for each factor."""

    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def read(
        self, signal: SignalLike, name: str = "signal", *, gaps: bool = False, lazy: bool = True
    ) -> Signal:
        """Check a signal. `gaps` allows NaN; `lazy` leaves a Dask array uncomputed."""
        if is_labelled(signal, name):
            placement = place(signal, self.axes, gaps=gaps)
            return placement.signal(_checked_numbers(placement.values, name, gaps=gaps, lazy=False))
        values = _checked_numbers(signal, name, gaps=gaps, lazy=lazy)
        n_axes = self._count_vertex_axes(values.shape, name)
        return Signal(as_columns(values, n_axes), values.shape, values.shape[n_axes:])

    def arrange(self, cells: SignalLike, name: str) -> Array:
        """Return cells of any type as an array of shape ``(N, *batch)``, in the vertices' order.

        A table whose index only counts its rows is taken by position, if its labels do not fit.
        """
        if isinstance(cells, Mapping):
            import pandas as pd

            cells = pd.Series(list(cells.values()), as_index(list(cells)))
        if is_labelled(cells, name):
            try:
                placement = place(cells, self.axes, gaps=True)
            except ValueError:
                if not (is_pandas(cells) and Axis(self.size).only_counts(cells.index)):
                    raise
            else:
                columns = placement.arrange(np.asarray(placement.values))
                return columns.reshape(len(columns), *placement.batch)
        values = np.asanyarray(cells)
        batch = values.shape[self._count_vertex_axes(values.shape, name) :]
        return values.reshape(self.size, *batch)

    def name(self, vertex: int) -> str:
        """A vertex's labels, for a message."""
        places = np.unravel_index(vertex, self.shape)
        labels = (axis.label(int(place)) for axis, place in zip(self.axes, places, strict=True))
        return f"({', '.join(map(str, labels))})"

    def as_table(self, values: Array, columns: Any = None) -> SignalLike:
        """Label the rows of a result by the vertices, if pandas is installed."""
        try:
            import pandas as pd
        except ImportError:
            return values
        if values.ndim == 1:
            return pd.Series(values, vertex_index(self.axes))
        return pd.DataFrame(values, vertex_index(self.axes), columns)

    def read_coefficients(self, coefficients: SignalLike, n_modes: int) -> Signal:
        """Check spectral coefficients; the result restores to ``(*shape, *batch)``."""
        if isinstance(coefficients, tuple | list) and any(map(is_dask, coefficients)):
            coefficients = np.stack(coefficients)
        values = _checked_numbers(coefficients, "coefficients", gaps=False, lazy=True)
        if values.shape[:2] != (2, n_modes):
            raise ValueError(
                f"coefficients must have shape (2, {n_modes}, *batch), as the transform of this "
                f"basis returns them; got {values.shape}."
            )
        batch = values.shape[2:]
        return Signal(as_columns(values, 2), self.shape + batch, batch)

    def _count_vertex_axes(self, shape: tuple[int, ...], name: str) -> int:
        n_axes, n_vertices = len(self.shape), math.prod(self.shape)
        if shape[:n_axes] == self.shape:
            return n_axes
        if shape[:1] == (n_vertices,):
            return 1
        allowed = " or ".join(
            f"({', '.join(map(str, head))}, *batch)"
            for head in dict.fromkeys([self.shape, (n_vertices,)])
        )
        transposed = self.shape in (shape[::-1][:n_axes], shape[:n_axes][::-1])
        hint = f" It looks transposed: pass {name}.T." if transposed else ""
        raise ValueError(f"{name} must have shape {allowed} on this graph; got {shape}.{hint}")


def split_bank(bands: SignalLike, n_filters: int) -> list[SignalLike]:
    """Undo `Signal.restore_bank`: return the signal of each filter."""
    if is_xarray(bands):
        dim = "filter" if "filter" in bands.dims else bands.dims[-1]
        parts = [bands.isel({dim: number}, drop=True) for number in range(bands.sizes[dim])]
    elif is_pandas(bands):
        names = bands.columns.unique(0) if bands.ndim == 2 else []
        order = range(n_filters) if set(names) == set(range(n_filters)) else names
        parts = [bands[name] for name in order]
        parts = [part.rename(None) if part.ndim == 1 else part for part in parts]
    else:
        parts = list(np.moveaxis(np.atleast_1d(np.asanyarray(bands)), -1, 0))
    if len(parts) != n_filters:
        raise ValueError(
            f"bands must hold the output of {n_filters} filters, as filter_signal returns it; "
            f"got {len(parts)}."
        )
    return parts


def _checked_numbers(cells: SignalLike, name: str, *, gaps: bool, lazy: bool) -> Any:
    if is_dask(cells) and lazy:
        meta = np.empty((0,) * cells.ndim, float_type(cells.dtype))
        check = partial(_checked_numbers, name=f"A chunk of {name}", gaps=gaps, lazy=False)
        return cells.map_blocks(check, meta=meta)
    values: Array = as_numbers(cells.compute() if is_dask(cells) else cells, name)
    check_finite(values, name, cells, gaps=gaps)
    return values
