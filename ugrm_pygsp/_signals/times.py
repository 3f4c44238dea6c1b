"""Read the time stamps of a table."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np

from .._support.alerts import DataWarning, warn
from .._support.typing import Array
from .labels import ISO_DATE, meaning

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_ANY_DATE = re.compile(
    rf"\d+[-/.]\d+[-/.]\d+|\d+[-/]\d{{4}}|\d:\d\d"
    rf"|\b({_MONTHS})[a-z]*\.?[- ,]+\d|\d[- .]+({_MONTHS})",
    re.I,
)
_HOUR, _DAY = 3600, 86400
# A grid may have at most this many steps for each stamp that is present.
_SPARSEST = 100


def holds_times(labels: Any) -> bool:
    """Whether labels are dates, durations or periods, or text that is an ISO date."""
    if len(labels) == 0:
        return False
    first = labels[0]
    if isinstance(first, str):
        return bool(ISO_DATE.match(first.strip()))
    is_period = hasattr(first, "to_timestamp")
    return is_period or isinstance(first, datetime.date | datetime.timedelta | np.datetime64)


def looks_like_times(labels: Any) -> bool:
    """Likewise, but for dates in any spelling."""
    is_text = len(labels) > 0 and isinstance(labels[0], str)
    return holds_times(labels) or (is_text and bool(_ANY_DATE.search(labels[0])))


def as_dates(labels: Any) -> Array | None:
    """Return labels as datetime64, on the first one's clock; None if they are not all dates."""
    if not holds_times(labels):
        return None
    keys = [meaning(x.to_timestamp() if hasattr(x, "to_timestamp") else x) for x in labels]
    stamps = [key[1] for key in keys if isinstance(key, tuple)]
    if len(stamps) < len(keys):
        return None
    offset = getattr(labels[0], "utcoffset", lambda: None)() or datetime.timedelta()
    return np.array([stamp + offset for stamp in stamps], dtype="datetime64[us]")


def chronological_order(index: Any) -> Array:
    """Return the order that sorts time stamps, or leaves other labels as they stand."""
    stamps = _stamps(index)
    return np.arange(len(index)) if stamps is None else stamps.argsort()


def check_time_stamps(index: Any) -> None:
    """Warn unless the stamps rise in even steps, as the edges of a time path assume."""
    if (stamps := _stamps(index)) is None:
        if looks_like_times(index):
            warn(
                f"Not all the time stamps, from {index[0]!r} on, are in ISO 8601, so they are "
                "taken by position and may be out of order. Convert them with "
                "pandas.to_datetime(..., format=...).",
                DataWarning,
            )
        return
    if not stamps.is_monotonic_increasing:
        warn(
            f"The time stamps are out of order after {index[np.argmax(_steps(stamps) < 0)]}. They "
            "are taken in order of time; sort_index() silences this warning.",
            DataWarning,
        )
        stamps = stamps.sort_values()
    if len(steps := _steps(stamps)) < 2:
        return
    uneven = np.abs(steps - np.median(steps)) > 1e-3 * np.median(steps)
    if uneven.any() and not (stamps.dtype.kind == "M" and _follows_calendar(stamps)):
        warn(
            f"The time stamps are unevenly spaced, first after {stamps[np.argmax(uneven)]}, but "
            "the time path takes equal steps. If some are just absent, use space_time_graph(..., "
            "insert_absent=True); else resample().",
            DataWarning,
        )


def regular_grid(index: Any) -> Any:
    """Return the even stamps from the first to the last, of which the sorted `index` is a part."""
    import pandas as pd

    if (stamps := _stamps(index)) is None:
        raise ValueError("insert_absent needs stamps that are dates, ISO 8601 text or numbers.")
    if len(stamps) < 3:
        return index
    first, last, gaps = stamps[0], stamps[-1], _steps(stamps)
    count = round(gaps.sum() / gaps.min())
    grids = []
    if count <= _SPARSEST * len(stamps):
        if isinstance(stamps, pd.PeriodIndex):
            grids = [pd.period_range(first, last)[:: int(gaps.min())]]
        elif stamps.dtype.kind == "M":
            grids = _calendar_grids(stamps, gaps.min())
        elif stamps.dtype.kind == "f":
            grid = np.linspace(first, last, count + 1)
            places = np.rint((stamps - first) / (grid[1] - grid[0])).astype(int)
            if np.allclose(grid[places], stamps, rtol=0, atol=1e-3 * gaps.min()):
                grid[places] = stamps
            grids = [pd.Index(grid)]
        else:
            grids = [pd.Index(first + (stamps[1:] - stamps[:-1]).min() * np.arange(count + 1))]
    for grid in grids:
        if stamps.isin(grid).all():
            return index if len(grid) == len(index) else grid.rename(index.name)
    raise ValueError(
        "The time stamps do not lie on a regular grid, so no absent steps can be put in. Round or "
        "resample() them first."
    )


def _calendar_grids(stamps: Any, seconds: float) -> list[Any]:
    """Grids in months, in local days, or in elapsed time, whose step is about `seconds`."""
    import pandas as pd

    steps = [(stamps[1:] - stamps[:-1]).min()]
    if seconds >= _DAY - _HOUR:
        steps.insert(0, pd.DateOffset(days=round(seconds / _DAY)))
    if seconds >= 28 * _DAY - _HOUR:
        months = round(seconds / (30.4 * _DAY))
        steps[:0] = [pd.offsets.MonthEnd(months), pd.DateOffset(months=months)]
    return [pd.date_range(stamps[0], stamps[-1], freq=step) for step in steps]


def _stamps(index: Any) -> Any:
    """Return an index as dates, durations or numbers; None if it is none of these."""
    import pandas as pd

    if index.nlevels > 1:
        return None
    if index.hasnans:
        raise ValueError("Some time stamps are missing (NaT or NaN). Drop or mend those entries.")
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if index.inferred_type == "string":
        # Only ISO 8601 is read, since other spellings of a date are ambiguous.
        text = index.str.strip()
        if text.str.fullmatch(r"\d{1,3}|\d{1,7}\.\d*").any():
            return None
        parsed = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        has_zone = text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$").any()
        return None if parsed.hasnans else parsed if has_zone else parsed.tz_localize(None)
    if index.dtype == object and holds_times(index) and isinstance(index[0], datetime.date):
        # Offsets that change with the clock fit in one index only as UTC.
        return pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
    is_ordered = index.dtype.kind in "iufmM" or isinstance(index, pd.PeriodIndex)
    return index if is_ordered else None


def _steps(stamps: Any) -> Array:
    """In seconds, for dates and durations."""
    if stamps.dtype.kind in "mM":
        return (stamps[1:] - stamps[:-1]).total_seconds().to_numpy()
    return np.diff(stamps.to_numpy(float) if stamps.dtype.kind in "iuf" else stamps.asi8)


def _follows_calendar(index: Any) -> bool:
    """Tell whether stamps are regular in months, in local days or in business days."""
    seconds = _steps(index)
    days = np.round(seconds / _DAY)
    # Whatever zone they are shown in, local days are off by an hour only when the clocks change.
    off = np.flatnonzero(seconds != days * _DAY)
    if days.min() < 1 or (np.abs(seconds - days * _DAY) > _HOUR).any():
        return _is_monthly(index)
    if (np.diff(np.cumsum(days)[off]) < 28).any():
        return False
    dates = index.tz_localize(None).to_numpy().astype("datetime64[D]")
    is_working = np.is_busday(dates).all() and set(np.busday_count(dates[:-1], dates[1:])) == {1}
    return bool(is_working or len(set(days)) == 1 or _is_monthly(index))


def _is_monthly(index: Any) -> bool:
    steps = set(np.diff(12 * index.year + index.month))
    return len(steps) == 1 and steps != {0} and np.ptp(index.day) <= 3
