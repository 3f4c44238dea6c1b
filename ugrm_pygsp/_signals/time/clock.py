"""Number time stamps by the steps of the record that a model was fitted to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support.typing import Array
from .grids import DAY, HOUR, regular_grid
from .stamps import read_stamps

_KINDS = {"instant": "dates with a time zone", "wall": "dates without a time zone"}


@dataclass(frozen=True, eq=False)
class Clock:
    """Step n lies at ``origin + n * step``, not counting the times at which the record closes."""

    #: "instant", "wall", "duration" or "number".
    kind: str
    #: "second", "day" or "month"; numbers count as seconds.
    unit: str
    origin: float
    step: float
    #: For each step of a week or a day, whether the record has it.
    is_open: Array

    @classmethod
    def of(cls, index: Any) -> Clock | None:
        """None for an index that tells no time."""
        if (stamps := _stamps(index)) is None or len(stamps) < 2:
            return None
        grid = _stamps(regular_grid(stamps.sort_values()))
        unit, shortest = "second", np.diff(_readings(grid, "second")).min()
        if grid.dtype.kind == "M" and shortest >= DAY - HOUR:
            unit = "month" if shortest >= 26 * DAY else "day"
        times = _readings(grid, unit)
        step = float(np.median(np.diff(times)))
        places = np.rint((times - times[0]) / step).astype(int)
        clock = cls(_kind(stamps), unit, float(times[0]), step, np.ones(1, bool))
        if places[-1] < len(places):
            return clock
        day = (DAY if unit == "second" else 1) / step
        cycle = round(day * (7 if places[-1] >= 7 * day else 1))
        return replace(clock, is_open=np.isin(np.arange(cycle), places % cycle))

    @property
    def seconds(self) -> float | None:
        """The length of a step."""
        units = {"second": 1, "day": DAY, "month": 365.25 / 12 * DAY}
        return None if self.kind == "number" else self.step * units[self.unit]

    def steps(self, index: Any) -> Array | None:
        """The number of each stamp's step; None for an index that tells no time."""
        if (stamps := _stamps(index)) is None:
            return None
        if _kind(stamps) != self.kind:
            given, fitted = (_KINDS.get(k, f"{k}s") for k in (_kind(stamps), self.kind))
            raise ValueError(
                f"The time stamps are {given}, but those of the history were {fitted}. Convert "
                "them, with tz_localize() if only a zone is lacking."
            )
        places = self._places(stamps)
        cycles, slots = np.divmod(np.rint(places).astype(int), len(self.is_open))
        steps = cycles * self.is_open.sum() + np.cumsum(self.is_open)[slots] - 1
        is_off = (np.abs(places - np.rint(places)) > 1e-3) | ~self.is_open[slots]
        spacings = np.diff(np.sort(steps))
        if is_off.any() or (spacings == 0).any() or (len(steps) > 2 and spacings.min() > 1):
            unit = "" if self.kind == "number" else f" {self.unit}(s)"
            raise ValueError(
                f"The stamps from {index[int(is_off.argmax())]} on do not follow the history's, "
                f"whose step was {self.step:g}{unit}. Resample them to that, or fit again."
            )
        return steps

    def following(self, index: Any, count: int) -> Any:
        """The `count` stamps after the last of `index`, spelled like it."""
        import pandas as pd

        read = read_stamps(index)
        assert read is not None
        last, n_tried = read.values.max(), (count + 1) * len(self.is_open)
        if isinstance(read.values, pd.PeriodIndex):
            stamps = pd.period_range(last, periods=n_tried + 1)
        elif self.kind == "number":
            stamps = pd.Index(last + type(last)(self.step) * np.arange(n_tried + 1))
        elif self.unit == "second":
            stamps = last + pd.to_timedelta(self.step * np.arange(n_tried + 1), "s")
        else:
            step: Any = pd.DateOffset(**{f"{self.unit}s": round(self.step)})
            if self.unit == "month" and read.values.is_month_end.all():
                step = pd.offsets.MonthEnd(round(self.step))
            stamps = pd.date_range(last, periods=n_tried + 1, freq=step)
        slots = np.rint(self._places(_stamps(stamps[1:]))).astype(int) % len(self.is_open)
        stamps = stamps[1:][self.is_open[slots]][:count]
        stamps = stamps.as_unit(read.values.unit) if stamps.dtype.kind in "mM" else stamps
        return read.spell(stamps).rename(index.name)

    def _places(self, stamps: Any) -> Array:
        return (_readings(stamps, self.unit) - self.origin) / self.step


def _stamps(index: Any) -> Any:
    import pandas as pd

    # An index that only counts its rows says nothing of when they were.
    if index is None or index.equals(pd.RangeIndex(len(index))) or isinstance(index, pd.RangeIndex):
        return None
    if (read := read_stamps(index)) is None:
        return None
    return read.values.to_timestamp() if isinstance(read.values, pd.PeriodIndex) else read.values


def _kind(stamps: Any) -> str:
    if stamps.dtype.kind == "M":
        return "wall" if stamps.tz is None else "instant"
    return "duration" if stamps.dtype.kind == "m" else "number"


def _readings(stamps: Any, unit: str) -> Array:
    """What a clock that counts in `unit` shows. Days and months are the local ones."""
    if stamps.dtype.kind not in "mM":
        return stamps.to_numpy(float)
    if unit == "month":
        return np.asarray(12.0 * stamps.year + stamps.month)
    if unit == "day":
        return stamps.tz_localize(None).normalize().as_unit("s").asi8 / DAY
    return stamps.as_unit("us").asi8 / 1e6
