"""The regular grid of a record's time stamps: which step each is, and which stamps come next."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.storage import stored
from ..._utils.typing import Array
from .calendars import MONTH, as_months, in_months
from .stamps import read_stamps, step_lengths

HOUR, DAY = 3600, 86400
# A grid may have at most this many steps for each stamp that is present.
_SPARSEST = 100
# How often steps that are absent by chance may be taken for closing times.
_FALSE_CLOSURES = 0.01
_KINDS = {"instant": "dates with a time zone", "wall": "dates without a time zone"}
_TICKS = {"us": 10**6, "ns": 10**9}


@stored
@dataclass(frozen=True, eq=False)
class Grid:
    """Place n lies at ``origin + n * step``. Steps are the places at which the record is open."""

    #: "instant", "wall", "duration" or "number".
    kind: str
    #: What `origin` counts: "elapsed" or "local" time in ticks, a "month", or a "number".
    scale: str
    origin: Any
    step: Any
    #: How far a stamp may lie from its place, as local days do in UTC when the clocks change.
    slack: float = 0
    #: For each place of a week or a day, whether the record has it.
    is_open: Array | None = None
    zone: Any = None
    #: Where in its month a stamp lies.
    anchor: str = ""
    tick: str = "us"

    @classmethod
    def of(cls, index: Any) -> Grid | None:
        """None for an index that tells no time."""
        if (stamps := _stamps(index)) is None or len(stamps) < 2:
            return None
        stamps, shortest = stamps.sort_values(), int(step_lengths(stamps.sort_values()).argmin())
        mend = (
            f"The closest two are {stamps[shortest]} and {stamps[shortest + 1]}. Drop a stray "
            "stamp, or round or resample() them first."
        )
        grid = next(_fitting_grids(stamps, getattr(index, "freq", None) == "B"), None)
        if grid is None:
            raise ValueError(f"The time stamps lie on no regular grid. {mend}")
        # Where steps are merely absent, no gap is far more common than that of a single step.
        counts = np.bincount(np.diff(places := grid._places(stamps)[0]))
        if counts.max() > max(3 * counts[1], len(stamps) / 3):
            raise ValueError(
                f"Most time stamps are {counts.argmax()} times further apart than the closest, so "
                f"a regular grid would turn {len(index)} steps into {places[-1] + 1}. {mend}"
            )
        return grid

    @property
    def seconds(self) -> float | None:
        """The length of a step."""
        if self.kind == "number":
            return None
        return self.step * MONTH if self.scale == "month" else self.step / _TICKS[self.tick]

    def steps(self, index: Any) -> Array | None:
        """Two rows: each stamp's step, and that step by the local clock, which habits follow."""
        if (stamps := _stamps(index)) is None:
            return None
        if _kind(stamps) != self.kind:
            given, fitted = (_KINDS.get(k, f"{k}s") for k in (_kind(stamps), self.kind))
            raise ValueError(
                f"The time stamps are {given}, but those of the history were {fitted}. Convert "
                "them, with tz_localize() if only a zone is lacking."
            )
        places, is_off = self._places(stamps)
        cycles, slots = np.divmod(places, len(self._pattern))
        steps = cycles * self._pattern.sum() + np.cumsum(self._pattern)[slots] - 1
        is_off, spacings = is_off | ~self._pattern[slots], np.diff(np.sort(steps))
        if is_off.any() or (spacings == 0).any() or (len(steps) > 2 and spacings.min() > 1):
            step = f"{self.step:g}" + " month(s)" * (self.scale == "month")
            step = f"{self.seconds:g} second(s)" if self.scale in ("elapsed", "local") else step
            raise ValueError(
                f"The stamps from {index[int(is_off.argmax())]} on do not follow the history's, "
                f"whose step was {step}. Resample them to that, or fit again."
            )
        if self.scale != "elapsed" or self.zone is None or self.step > HOUR * _TICKS[self.tick]:
            return np.array([steps, steps])
        offsets = replace(self, scale="local")._counts(stamps) - self._counts(stamps)
        return np.array([steps, steps + offsets // self.step])

    def following(self, index: Any, count: int) -> Any:
        """The `count` stamps after the last of `index`, spelled like it."""
        stamps = _stamps(index).sort_values()
        places = self._places(stamps)[0][-1] + 1 + np.arange((count + 1) * len(self._pattern))
        places = places[self._pattern[places % len(self._pattern)]][:count]
        return _spelled(self._stamps_at(places, stamps), index)

    @property
    def _pattern(self) -> Array:
        return np.ones(1, bool) if self.is_open is None else self.is_open

    def _counts(self, stamps: Any) -> Array:
        if self.scale == "number":
            return stamps.to_numpy(float if stamps.dtype.kind == "f" else np.int64)
        if self.scale != "elapsed" and self.kind == "instant":
            stamps = stamps.tz_convert(self.zone or stamps.tz).tz_localize(None)
        return as_months(stamps) if self.scale == "month" else stamps.as_unit(self.tick).asi8

    def _places(self, stamps: Any) -> tuple[Array, Array]:
        """The nearest place of each stamp, and whether it is too far from that."""
        counts = self._counts(stamps) - self.origin
        places = np.floor(counts / self.step + 0.5).astype(np.int64)
        return places, np.abs(counts - places * self.step) > self.slack

    def _stamps_at(self, places: Array, known: Any) -> Any:
        """Each goes on by whole steps from the last of the `known` stamps before it."""
        import pandas as pd

        known_places = self._places(known)[0]
        last = np.searchsorted(known_places, places, "right") - 1
        moves = (places - known_places[last]) * self.step
        if self.scale == "number":
            return known[last] + moves
        if self.scale == "elapsed":
            return known[last] + pd.to_timedelta(moves, self.tick)
        zone = known.tz and (self.zone or known.tz)
        local = known.tz_convert(zone).tz_localize(None) if zone else known
        if self.scale == "month":
            stamps = in_months(as_months(local)[last] + moves, local, self.anchor)
        else:
            stamps = local[last] + pd.to_timedelta(moves, self.tick)
        if not zone:
            return stamps
        return stamps.tz_localize(zone, np.ones(len(stamps), bool), "shift_forward").tz_convert(
            known.tz
        )


def regular_grid(index: Any) -> Any:
    """Return the even stamps from the first to the last, of which the sorted `index` is a part."""
    import pandas as pd

    if read_stamps(index) is None:
        raise ValueError("insert_absent needs stamps that are dates, ISO 8601 text or numbers.")
    if len(index) < 3 or getattr(index, "freq", None) == "C" or (grid := Grid.of(index)) is None:
        return index
    stamps = _stamps(index)
    given = grid._places(stamps)[0]
    places = np.flatnonzero(np.resize(grid._pattern, given[-1] + 1))
    absent = np.setdiff1d(places, given)
    if not len(absent):
        return index
    added = _spelled(grid._stamps_at(absent, stamps), index)
    # Dates that were given as objects, or as text that we cannot spell, all become pandas' own.
    kept = index if added.inferred_type == index.inferred_type else _spelled(stamps, index)
    return pd.Index(kept.append(added)[np.argsort(np.append(given, absent))], name=index.name)


def _fitting_grids(stamps: Any, is_business: bool) -> Iterator[Grid]:
    """The grids on which the sorted stamps lie, the likeliest to go on rightly first."""
    kind = _kind(stamps)
    tick = "ns" if kind != "number" and stamps.unit == "ns" and (stamps.asi8 % 1000).any() else "us"
    blank, day = (
        Grid(kind, "", 0, 1, zone=getattr(stamps, "tz", None), tick=tick),
        DAY * _TICKS[tick],
    )

    def fitted(scale: str, slack: float = 0) -> Iterator[Grid]:
        counts = replace(blank, scale=scale)._counts(stamps)
        step, span = np.diff(counts).min().item(), counts[-1] - counts[0]
        step = round(step / day) * day if slack else step
        if not 0 < span <= _SPARSEST * len(stamps) * step:
            return
        if counts.dtype.kind == "f":
            step, slack = span / round(span / step), 1e-3 * step
        grid = replace(blank, scale=scale, origin=counts[0].item(), step=step, slack=slack)
        if not grid._places(stamps)[1].any():
            yield grid

    if kind in ("number", "duration"):
        yield from fitted("number" if kind == "number" else "elapsed")
        return
    local = stamps.tz_localize(None)
    months = list(fitted("month")) if step_lengths(stamps).min() >= 26 * DAY else []
    for anchor in ("end", "day", "business end", "business start"):
        yield from (
            replace(g, anchor=anchor)
            for g in months
            if in_months(as_months(local), local, anchor).equals(local)
        )
    for grid in fitted("local"):
        grid = _with_closing_times(grid, local, is_business)
        if grid.step % day == 0:
            yield replace(grid, slack=day / 24)
        elif grid.is_open is not None:
            yield grid
    for grid in fitted("elapsed"):
        if grid.step % day or blank.zone is None:
            yield grid
        else:  # days in UTC, shown in a zone
            yield _with_closing_times(grid, stamps.tz_convert(None), is_business)
    yield from (replace(grid, anchor="middle") for grid in months if np.ptp(local.day) <= 3)
    yield from (_with_closing_times(g, local, is_business) for g in fitted("local", day / 24))


def _with_closing_times(grid: Grid, local: Any, is_business: bool) -> Grid:
    """Leave out the weekdays, and then the times of day, at which the record is always closed."""
    day = DAY * _TICKS[grid.tick]
    counts = local.as_unit(grid.tick).asi8
    places = np.rint((counts - counts[0]) / grid.step).astype(int)
    if day % grid.step or (places[-1] < len(places) and not is_business):
        return grid
    week = 7 * day // grid.step
    # Where the clocks' change may shift a stamp by an hour, its day is that of the later time.
    days, times = np.divmod(
        counts[0] + int(grid.slack) + grid.step * np.arange(max(week, places[-1] + 1)), day
    )
    weekdays, is_present = (days + 3) % 7, np.isin(np.arange(places[-1] + 1), places)
    is_open = weekdays < 5 if is_business else np.ones(len(days), bool)
    for slots in (weekdays, times):
        tested = np.flatnonzero(is_open[: len(is_present)])
        is_open &= ~np.isin(slots, slots[tested][~_is_open(slots[tested], is_present[tested])])
    return grid if is_open.all() else replace(grid, is_open=is_open[:week])


def _is_open(slots: Array, is_present: Array) -> Array:
    """Mark the steps on the weekdays, or times of day, at which the record is always closed."""
    slots = np.unique(slots, return_inverse=True)[1]
    is_closed = (np.bincount(slots, is_present) == 0) & (np.bincount(slots) > 1)
    is_open = ~is_closed[slots]
    absent_share = (np.count_nonzero(is_open & ~is_present) + 1) / (is_open.sum() + 2)
    choices = math.log(math.comb(len(is_closed), int(is_closed.sum())))
    chance = choices + np.count_nonzero(~is_open) * math.log(absent_share)
    return is_open | (chance > math.log(_FALSE_CLOSURES))


def _stamps(index: Any) -> Any:
    """Dates, durations or numbers. An index that only counts its rows gives no time."""
    if index is None:
        return None
    import pandas as pd

    if isinstance(index, pd.RangeIndex) or index.equals(pd.RangeIndex(len(index))):
        return None
    if (read := read_stamps(index)) is None:
        return None
    return read.values.to_timestamp() if isinstance(read.values, pd.PeriodIndex) else read.values


def _spelled(stamps: Any, index: Any) -> Any:
    read = read_stamps(index)
    assert read is not None
    if hasattr(read.values, "to_timestamp"):
        stamps = stamps.to_period(read.values.freq)
    elif stamps.dtype.kind in "mM":
        stamps = stamps.as_unit(read.values.unit)
    return read.spell(stamps).rename(index.name)


def _kind(stamps: Any) -> str:
    if stamps.dtype.kind == "M":
        return "wall" if stamps.tz is None else "instant"
    return "duration" if stamps.dtype.kind == "m" else "number"
