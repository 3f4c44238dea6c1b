"""One axis of a signal: its size and labels, and the order that a table's index gives it."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.alerts import DataWarning, warn
from .._support.checks import name_some
from .._support.typing import Array


@dataclass(frozen=True)
class Axis:
    """The vertices of one factor. `is_time` marks a directed path or cycle."""

    size: int
    labels: Sequence[Hashable] | None = None
    is_time: bool = False

    def positions(self, index: Any) -> Array:
        """Return the vertex that each entry of a pandas index stands for."""
        if self.labels is not None:
            vertices = {label: vertex for vertex, label in enumerate(self.labels)}
            if unknown := [label for label in index if label not in vertices]:
                raise ValueError(
                    f"Unknown labels, which the graph does not have: {name_some(unknown)}. "
                    f"Its labels are {name_some(self.labels)}. Drop or rename the unknown ones."
                )
            if absent := vertices.keys() - set(index):
                raise ValueError(
                    f"The table lacks {name_some(sorted(absent, key=vertices.__getitem__))}, which "
                    "the graph has. Reindex the table; denoise then fills what is added."
                )
            return np.array([vertices[label] for label in index])
        if len(index) != self.size:
            raise ValueError(f"The table has {len(index)} labels for {self.size} vertices.")
        # Vertices without labels answer to their numbers; any other index is taken in order.
        in_order = np.arange(self.size)
        if index.dtype.kind in "iu" and np.array_equal(np.sort(index), in_order):
            return np.asarray(index)
        return in_order

    def evidence(self, index: Any) -> int:
        """How strongly an index that fits speaks for belonging to this axis."""
        return 2 * (self.labels is not None) + (self.is_time and holds_times(index))


def holds_times(index: Any) -> bool:
    import pandas as pd

    return len(index) > 0 and isinstance(index[0], datetime.date | datetime.timedelta | pd.Period)


def check_time_stamps(index: Any) -> None:
    """Warn unless dates or numbers rise in even steps, as the edges of a time path assume."""
    import pandas as pd

    if index.inferred_type == "string":
        # Only ISO 8601 is read, since other spellings of a date are ambiguous.
        index = pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True)
        if index.hasnans:
            return
    elif holds_times(index) and isinstance(index[0], datetime.date):
        index = pd.DatetimeIndex(index)
    elif not holds_times(index) and index.dtype.kind not in "iuf":
        return
    if index.hasnans:
        raise ValueError("Some time stamps are missing (NaT or NaN). Drop or mend those entries.")
    steps = np.diff(np.asarray(index.asi8 if holds_times(index) else index, dtype=float))
    if (steps < 0).any():
        warn(
            f"The time stamps are out of order after {index[np.argmax(steps < 0)]}, but the time "
            "path takes them as they stand. Sort the table with sort_index() first.",
            DataWarning,
        )
    elif len(steps) > 1 and (uneven := np.abs(steps / np.median(steps) - 1) > 1e-3).any():
        # Months, business days and local days differ in length, yet are regular.
        if isinstance(index, pd.DatetimeIndex) and _follows_calendar(index):
            return
        warn(
            f"The time stamps are unevenly spaced, first after {index[np.argmax(uneven)]}, but "
            "the time path takes equal steps. Use asfreq() or resample(); denoise fills the gaps.",
            DataWarning,
        )


def _follows_calendar(index: Any) -> bool:
    """Tell whether stamps are regular in months, in local days or in business days."""
    month_steps = set(np.diff(12 * index.year + index.month))
    if len(month_steps) == 1 and month_steps != {0} and np.ptp(index.day) <= 3:
        return True
    local = index.tz_localize(None).to_numpy()
    days = local.astype("datetime64[D]")
    if len(set(local - days)) > 1:
        return False
    working = np.is_busday(days).all() and set(np.busday_count(days[:-1], days[1:])) == {1}
    return bool(working or len(set(np.diff(days))) == 1)
