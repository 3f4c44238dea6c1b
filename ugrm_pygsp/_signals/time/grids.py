"""Fit a regular grid to time stamps, to number their steps, insert absent ones, and extrapolate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.storage import stored
from ..._utils.typing import Array
from .calendars import as_months, in_months
from .stamps import read_stamps, step_lengths

#: In seconds.
HOUR, DAY = 3600, 86400
# Bounds a grid's size, since irregular stamps also fit a grid that is fine enough (empirical).
_MAX_POINTS_PER_STAMP = 100
_KINDS = {"instant": "dates with a time zone", "wall": "dates without a time zone"}
_TICKS = {"us": 10**6, "ns": 10**9}


@stored
@dataclass(frozen=True, eq=False)
class Grid:
    """A regular time grid, whose point n lies at ``origin + n * step``.

    Points that are periodically closed, such as weekends, do not count as time steps.
    """

    #: "instant", "wall", "duration" or "number".
    kind: str
    #: What `origin` counts: "elapsed" or "local" time in ticks, a "month", or a "number".
    scale: str
    origin: Any
    step: Any
    #: A stamp's maximum distance from its grid point, which allows for daylight-saving shifts.
    slack: float = 0
    #: For each grid point of one period (a week or a day), whether it is a time step.
    is_open: Array | None = None
    zone: Any = None
    #: The position of a monthly stamp within its month; see `in_months`.
    anchor: str = ""
    tick: str = "us"

    @classmethod
    def of(cls, index: Any) -> Grid | None:
        """Fit a grid to an index. Return None if it has no time stamps; raise if no grid fits."""
        if (stamps := _time_values(index)) is None or len(stamps) < 2:
            return None
        stamps = stamps.sort_values()
        shortest = int(step_lengths(stamps).argmin())
        mend = (
            f"The closest two are {stamps[shortest]} and {stamps[shortest + 1]}. Drop a stray "
            "stamp, or round or resample() them first."
        )
        grid = next(_candidate_grids(stamps, getattr(index, "freq", None) == "B"), None)
        if grid is None:
            raise ValueError(f"The time stamps lie on no regular grid. {mend}")
        # If steps are missing at random, no spacing is much more common than one step.
        counts = np.bincount(np.diff(points := grid._nearest_points(stamps)[0]))
        if counts.max() > max(3 * counts[1], len(stamps) / 3):
            raise ValueError(
                f"Most time stamps are {counts.argmax()} times further apart than the closest, so "
                f"a regular grid would turn {len(index)} steps into {points[-1] + 1}. {mend}"
            )
        return grid

    @property
    def seconds(self) -> float | None:
        """The length of a step in seconds; None for a numeric grid."""
        if self.kind == "number":
            return None
        mean_month = 365.25 / 12 * DAY
        return self.step * mean_month if self.scale == "month" else self.step / _TICKS[self.tick]

    def steps(self, index: Any) -> Array | None:
        """Return each stamp's step number, in two rows: in elapsed time, and in local time.

        The rows differ by the UTC offset for steps of up to an hour. Daily seasonality follows the
        second.
        """
        if (stamps := _time_values(index)) is None:
            return None
        if _kind(stamps) != self.kind:
            given, fitted = (_KINDS.get(k, f"{k}s") for k in (_kind(stamps), self.kind))
            raise ValueError(
                f"The time stamps are {given}, but those of the history were {fitted}. Convert "
                "them, with tz_localize() if only a zone is lacking."
            )
        points, is_off_grid = self._nearest_points(stamps)
        cycles, slots = np.divmod(points, len(self._open_mask))
        steps = cycles * self._open_mask.sum() + np.cumsum(self._open_mask)[slots] - 1
        is_off_grid, spacings = is_off_grid | ~self._open_mask[slots], np.diff(np.sort(steps))
        if is_off_grid.any() or (spacings == 0).any() or (len(steps) > 2 and spacings.min() > 1):
            step = f"{self.step:g}" + " month(s)" * (self.scale == "month")
            step = f"{self.seconds:g} second(s)" if self.scale in ("elapsed", "local") else step
            raise ValueError(
                f"The stamps from {index[int(is_off_grid.argmax())]} on do not follow the "
                f"history's, whose step was {step}. Resample them to that, or fit again."
            )
        if self.scale != "elapsed" or self.zone is None or self.step > HOUR * _TICKS[self.tick]:
            return np.array([steps, steps])
        offsets = replace(self, scale="local")._coordinates(stamps) - self._coordinates(stamps)
        return np.array([steps, steps + offsets // self.step])

    def following(self, index: Any, count: int) -> Any:
        """Return the `count` stamps after the last of `index`, in the same format."""
        stamps = _time_values(index).sort_values()
        points = (
            self._nearest_points(stamps)[0][-1] + 1 + np.arange((count + 1) * len(self._open_mask))
        )
        points = points[self._open_mask[points % len(self._open_mask)]][:count]
        return _format_like(self._stamps_at(points, stamps), index)

    @property
    def _open_mask(self) -> Array:
        """For each grid point of one period, whether it is a time step."""
        return np.ones(1, bool) if self.is_open is None else self.is_open

    def _coordinates(self, stamps: Any) -> Array:
        """Return the stamps as numbers in the unit of `origin` and `step`."""
        if self.scale == "number":
            return stamps.to_numpy(float if stamps.dtype.kind == "f" else np.int64)
        if self.scale != "elapsed" and self.kind == "instant":
            stamps = stamps.tz_convert(self.zone or stamps.tz).tz_localize(None)
        return as_months(stamps) if self.scale == "month" else stamps.as_unit(self.tick).asi8

    def _nearest_points(self, stamps: Any) -> tuple[Array, Array]:
        """Return each stamp's nearest grid point, and whether it is more than `slack` away."""
        counts = self._coordinates(stamps) - self.origin
        points = np.floor(counts / self.step + 0.5).astype(np.int64)
        return points, np.abs(counts - points * self.step) > self.slack

    def _stamps_at(self, points: Array, known: Any) -> Any:
        """Return the stamps at grid `points`, each counted from the last `known` one before it."""
        import pandas as pd

        known_points = self._nearest_points(known)[0]
        last = np.searchsorted(known_points, points, "right") - 1
        shifts = (points - known_points[last]) * self.step
        if self.scale == "number":
            return known[last] + shifts
        if self.scale == "elapsed":
            return known[last] + pd.to_timedelta(shifts, self.tick)
        zone = known.tz and (self.zone or known.tz)
        local = known.tz_convert(zone).tz_localize(None) if zone else known
        if self.scale == "month":
            stamps = in_months(as_months(local)[last] + shifts, local, self.anchor)
        else:
            stamps = local[last] + pd.to_timedelta(shifts, self.tick)
        if not zone:
            return stamps
        is_dst = np.ones(len(stamps), bool)  # resolves an ambiguous local time
        return stamps.tz_localize(zone, is_dst, "shift_forward").tz_convert(known.tz)


def regular_grid(index: Any) -> Any:
    """Return the sorted `index` with the absent stamps of its regular grid inserted."""
    import pandas as pd

    if read_stamps(index) is None:
        raise ValueError("insert_absent needs stamps that are dates, ISO 8601 text or numbers.")
    if len(index) < 3 or getattr(index, "freq", None) == "C" or (grid := Grid.of(index)) is None:
        return index
    stamps = _time_values(index)
    given = grid._nearest_points(stamps)[0]
    points = np.flatnonzero(np.resize(grid._open_mask, given[-1] + 1))
    absent = np.setdiff1d(points, given)
    if not len(absent):
        return index
    added = _format_like(grid._stamps_at(absent, stamps), index)
    # If the added stamps cannot be formatted like the given ones, convert the given ones too.
    kept = index if added.inferred_type == index.inferred_type else _format_like(stamps, index)
    return pd.Index(kept.append(added)[np.argsort(np.append(given, absent))], name=index.name)


def _candidate_grids(stamps: Any, is_business: bool) -> Iterator[Grid]:
    """Yield the grids that fit the sorted stamps, in order of preference.

    Calendar months come first, then local days and opening hours, and then constant elapsed time.
    Grids that fit only approximately come last.
    """
    kind = _kind(stamps)
    tick = "ns" if kind != "number" and stamps.unit == "ns" and (stamps.asi8 % 1000).any() else "us"
    template = Grid(kind, "", 0, 1, zone=getattr(stamps, "tz", None), tick=tick)
    day = DAY * _TICKS[tick]

    def fitted(scale: str, slack: float = 0) -> Iterator[Grid]:
        counts = replace(template, scale=scale)._coordinates(stamps)
        step, span = np.diff(counts).min().item(), counts[-1] - counts[0]
        step = round(step / day) * day if slack else step
        if not 0 < span <= _MAX_POINTS_PER_STAMP * len(stamps) * step:
            return
        if counts.dtype.kind == "f":
            step, slack = span / round(span / step), 1e-3 * step
        grid = replace(template, scale=scale, origin=counts[0].item(), step=step, slack=slack)
        if not grid._nearest_points(stamps)[1].any():
            yield grid

    if kind in ("number", "duration"):
        yield from fitted("number" if kind == "number" else "elapsed")
        return
    local = stamps.tz_localize(None)
    months = list(fitted("month")) if step_lengths(stamps).min() >= 26 * DAY else []
    for anchor in ("end", "day", "business end", "business start"):
        if months and in_months(as_months(local), local, anchor).equals(local):
            yield replace(months[0], anchor=anchor)
    for grid in fitted("local"):
        grid = _with_closed_periods(grid, local, is_business)
        if grid.step % day == 0:
            yield replace(grid, slack=day / 24)
        elif grid.is_open is not None:
            yield grid
    for grid in fitted("elapsed"):
        if grid.step % day or template.zone is None:
            yield grid
        else:  # days in UTC, shown in a zone
            yield _with_closed_periods(grid, stamps.tz_convert(None), is_business)
    yield from (replace(grid, anchor="middle") for grid in months if np.ptp(local.day) <= 3)
    yield from (_with_closed_periods(g, local, is_business) for g in fitted("local", day / 24))


def _with_closed_periods(grid: Grid, local: Any, is_business: bool) -> Grid:
    """Mark as closed the weekdays, and then the times of day, that never have a stamp."""
    day = DAY * _TICKS[grid.tick]
    counts = local.as_unit(grid.tick).asi8
    points = np.rint((counts - counts[0]) / grid.step).astype(int)
    if day % grid.step or (points[-1] < len(points) and not is_business):
        return grid
    week = 7 * day // grid.step
    # Adding the slack keeps a stamp that daylight saving moved before midnight in its own day.
    offsets = grid.step * np.arange(max(week, points[-1] + 1))
    days, times = np.divmod(counts[0] + int(grid.slack) + offsets, day)
    weekdays, is_present = (days + 3) % 7, np.isin(np.arange(points[-1] + 1), points)
    is_open = weekdays < 5 if is_business else np.ones(len(days), bool)
    for slots in (weekdays, times):
        tested = np.flatnonzero(is_open[: len(is_present)])
        is_open &= ~np.isin(slots, slots[tested][~_test_open(slots[tested], is_present[tested])])
    return grid if is_open.all() else replace(grid, is_open=is_open[:week])


def _test_open(slots: Array, is_present: Array, significance: float = 0.01) -> Array:
    """Return a mask of the grid points that are not in a closed slot (weekday or time of day).

    A slot is closed if it occurs at least twice and never has a stamp. The null hypothesis is that
    stamps are absent independently, at the rate p of the open slots. For c closed slots of s, which
    cover m points, the p-value is bounded by C(s, c) p^m. If that exceeds `significance`, all
    points are open.
    """
    slots = np.unique(slots, return_inverse=True)[1]
    is_closed = (np.bincount(slots, is_present) == 0) & (np.bincount(slots) > 1)
    is_open = ~is_closed[slots]
    absent_fraction = (np.count_nonzero(is_open & ~is_present) + 1) / (is_open.sum() + 2)
    log_n_subsets = math.log(math.comb(len(is_closed), int(is_closed.sum())))
    log_p_value = log_n_subsets + np.count_nonzero(~is_open) * math.log(absent_fraction)
    return is_open | (log_p_value > math.log(significance))


def _time_values(index: Any) -> Any:
    """Return the index as dates, durations or numbers; None if it is 0, 1, 2, ... or no time."""
    if index is None:
        return None
    import pandas as pd

    if isinstance(index, pd.RangeIndex) or index.equals(pd.RangeIndex(len(index))):
        return None
    if (read := read_stamps(index)) is None:
        return None
    return read.values.to_timestamp() if isinstance(read.values, pd.PeriodIndex) else read.values


def _format_like(stamps: Any, index: Any) -> Any:
    """Convert `stamps` to the type and format of the labels in `index`."""
    read = read_stamps(index)
    assert read is not None
    if hasattr(read.values, "to_timestamp"):
        stamps = stamps.to_period(read.values.freq)
    elif stamps.dtype.kind in "mM":
        stamps = stamps.as_unit(read.values.unit)
    return read.to_labels(stamps).rename(index.name)


def _kind(stamps: Any) -> str:
    """Classify stamps as "instant" (with a time zone), "wall" (without), "duration" or "number"."""
    if stamps.dtype.kind == "M":
        return "wall" if stamps.tz is None else "instant"
    return "duration" if stamps.dtype.kind == "m" else "number"
