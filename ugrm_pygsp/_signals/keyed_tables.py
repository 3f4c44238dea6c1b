"""Infer the stations and time steps of a series or a table with key columns, without a graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._utils.typing import Array
from .axes import Axis
from .containers import is_annotation
from .keys import is_plain_text, may_be_key
from .labels import TIME_WORDS, is_named_like
from .layout import Layout
from .numbers import is_pandas, is_xarray
from .signal import Signal
from .time.chronology import looks_like_times
from .time.ordering import order_in_time


@dataclass(frozen=True, eq=False)
class KeyedTable:
    """One station's series, a wide table with a column of times, or a long table."""

    table: Any
    stations: Any
    times: Any
    #: "single", "wide" or "long".
    kind: str
    #: The columns that hold no readings.
    keys: tuple[Any, ...] = ()

    @classmethod
    def of(cls, table: Any) -> KeyedTable | None:
        """Detect the table's kind and its keys. Return None if it is none of the three kinds."""
        import pandas as pd

        if table.ndim == 1:
            index = table.to_series().index if is_xarray(table) else table.index
            if index.nlevels == 1:
                return cls(table, pd.Index([table.name or 0]), index, "single")
        if not is_pandas(table):
            return None
        levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
        items = list(table.items()) if table.ndim == 2 else []
        metadata = [
            name for name, column in items if is_annotation(column) and is_plain_text(column)
        ]
        # Integer columns count as keys only if that leaves exactly one column of values.
        keys = [name for name, column in items if name in metadata or may_be_key(name, column)]
        keys = keys if len(items) - len(keys) == 1 else metadata
        candidates = [pd.Index(table[name]) for name in keys] + levels
        times = max(
            candidates,
            key=lambda key: (looks_like_times(key.dropna()), is_named_like(key.name, TIME_WORDS)),
        )
        others = [
            key for key in candidates if key is not times and not isinstance(key, pd.RangeIndex)
        ]
        if not times.is_unique and others and len(items) - len(keys) <= 1:
            steps = order_in_time(times, others[0])
            return cls(table, others[0].unique(), steps, "long", tuple(keys))
        if times.name in metadata and looks_like_times(times.dropna()):
            return cls(table, table.columns.drop(metadata), times, "wide", tuple(metadata))
        return None

    def cells(self) -> Array:
        """Return the values as an array of shape (steps, stations)."""
        return self.signal(self.stations, self.times).columns.reshape(len(self.stations), -1).T

    def signal(self, stations: Any, times: Any) -> Signal:
        """Read the table as a signal on `stations` x `times`.

        For other labels than the table's own, return a signal of zeros in the table's form.
        """
        axes = Axis(len(stations), tuple(stations)), Axis(len(times), tuple(times), True)
        is_same = times is self.times and (stations is self.stations or self.kind != "wide")
        table = self.table if is_same else self._zeros_like(stations, times)
        return Layout(axes[self.kind == "single" :]).read(table, "X", gaps=True)

    def _zeros_like(self, stations: Any, times: Any) -> Any:
        """Return a table of the same kind on `stations` x `times`, filled with zeros."""
        import pandas as pd

        if self.kind == "single":
            series = pd.Series(0.0, times, name=self.table.name)
            if is_xarray(self.table):
                return series.to_xarray().assign_attrs(self.table.attrs)
            return series
        if self.kind == "wide":
            return pd.DataFrame(0.0, times, stations).reset_index()
        levels = [stations.rename(self.stations.name), times]
        original = self.table.index
        is_time_first = original.nlevels > 1 and original.levels[0].dtype == self.times.dtype
        index = pd.MultiIndex.from_product(levels[:: -1 if is_time_first else 1])
        if self.table.ndim == 1:
            return pd.Series(0.0, index, name=self.table.name)
        zeros = pd.DataFrame(0.0, index, self.table.columns.drop(list(self.keys)))
        zeros = zeros.reset_index([name for name in index.names if name in self.keys])
        return zeros[[name for name in self.table.columns if name in zeros]]
