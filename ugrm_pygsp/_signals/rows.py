"""Read tables in scikit-learn's orientation: a row per time step, and a column per station."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._utils.checks import check_unique
from .._utils.storage import stored
from .._utils.typing import Array, SignalLike
from .containers import as_mapping, form_of, is_annotation, is_labelled
from .keyed_tables import KeyedTable
from .labels import STATION_WORDS, TIME_WORDS, is_named_like
from .numbers import is_xarray
from .signal import Signal
from .tables import TableSignal
from .time.chronology import looks_like_times


@dataclass(frozen=True)
class Rows:
    """A table's values, not yet validated or computed, and the metadata to build one like it."""

    cells: Any
    index: Any = None
    labels: Sequence[Hashable] | None = None
    #: A DataArray's dimensions, time first; its name and attributes; and whether time was last.
    dims: tuple[Hashable, ...] | None = None
    extras: dict[str, Any] | None = None
    is_transposed: bool = False
    #: For each of `dims`, the coordinate that holds its labels.
    names: tuple[Hashable, ...] = ()
    #: Set for a single series, a long table, or a wide table with a column of times.
    keyed: KeyedTable | None = None

    @classmethod
    def of(cls, table: SignalLike) -> Rows:
        """Split an array, mapping, pandas table or DataArray into its values and its labels."""
        if (mapping := as_mapping(table)) is not None:
            import pandas as pd

            table = pd.DataFrame(dict(mapping))
        if sparse.issparse(table) or not is_labelled(table, "X"):
            return cls(table)
        if keyed := KeyedTable.of(table):
            return cls(keyed.cells(), keyed.times, keyed.stations, keyed=keyed)
        if table.ndim != 2:
            return cls(table)
        if is_xarray(table):
            return cls._of_data_array(table)
        if non_numeric := [name for name, column in table.items() if is_annotation(column)]:
            raise TypeError(
                f"X must have a column of numbers for each station, but {non_numeric[0]!r} holds "
                "none. Drop it; or if it holds the steps, convert it to dates or move it to the "
                "index."
            )
        check_unique("the columns of X", table.columns)
        check_unique("the index of X", table.index)
        return cls(table, table.index, table.columns)

    @classmethod
    def _of_data_array(cls, array: Any) -> Rows:
        def is_time(dim: Hashable) -> bool:
            name = _label_coordinate(array, dim)
            return is_named_like(name, TIME_WORDS) or (
                name in array.coords and looks_like_times(array[name].to_index())
            )

        is_transposed = is_time(array.dims[1]) and not is_time(array.dims[0])
        array = array.T if is_transposed else array
        names = tuple(_label_coordinate(array, dim) for dim in array.dims)
        index, labels = (array[name].to_index() if name in array.coords else None for name in names)
        coords = {name: c.variable for name, c in array.coords.items()}
        extras = {"name": array.name, "attrs": array.attrs, "coords": coords}
        return cls(array.data, index, labels, array.dims, extras, is_transposed, names)

    def relabelled(self, index: Any, labels: Sequence[Hashable] | None) -> Rows:
        """Return the form with other row or column labels.

        A DataArray loses its auxiliary coordinates along a dimension that changed.
        """
        extras = self.extras
        if extras and self.dims:
            pairs = zip(self.dims, (self.index, self.labels), (index, labels), strict=True)
            changed = {dim for dim, old, new in pairs if old is not new}
            kept = {name: c for name, c in extras["coords"].items() if changed.isdisjoint(c.dims)}
            extras = extras | {"coords": kept}
        return replace(self, cells=None, index=index, labels=labels, extras=extras)

    def build(self, values: Any) -> SignalLike:
        """Wrap `values`, of shape (steps, stations), in the original type of container."""
        if self.dims and self.extras:
            import xarray as xr

            axes = zip(self.names, self.dims, (self.index, self.labels), strict=True)
            coords = {name: (dim, labels) for name, dim, labels in axes if labels is not None}
            extras = self.extras | {"coords": coords | self.extras["coords"]}
            array = xr.DataArray(values, dims=self.dims, **extras)
            return array.T if self.is_transposed else array
        if self.labels is not None:
            import pandas as pd

            return pd.DataFrame(values, self.index, self.labels)
        return values

    def signal(self, series: Array) -> Signal:
        """Wrap `series`, of shape (stations, steps), as a signal whose results take this form."""
        columns, shape = series.reshape(-1, 1), series.shape[::-1]
        if self.keyed:
            return replace(self.keyed.signal(self.labels, self.index), columns=columns)
        if self.labels is None and self.dims is None:
            return _ArraySignal(columns, shape, ())
        cells = np.arange(series.size).reshape(series.shape)
        cells = cells if self.is_transposed else cells.T
        return TableSignal(columns, cells.shape, (), form_of(self.build(series.T)), cells, None)


def _label_coordinate(array: Any, dim: Hashable) -> Hashable:
    """Return the name of the coordinate that labels a dimension.

    That is the dimension's own name, unless it has no index and an auxiliary coordinate holds
    unique ids or times, as in the CF conventions.
    """
    for name, aux in array.coords.items() if dim not in array.indexes else ():
        is_named = is_named_like(name, STATION_WORDS | TIME_WORDS)
        is_id = is_named or aux.attrs.get("cf_role") == "timeseries_id"
        if aux.dims == (dim,) and (is_id or aux.dtype.kind == "M") and aux.to_index().is_unique:
            return name
    return dim


@stored
@dataclass(frozen=True)
class _ArraySignal(Signal):
    """A signal that was given as an array of shape (steps, stations)."""

    def restore(self, columns: Array) -> SignalLike:
        return columns.reshape(self.shape[::-1]).T
