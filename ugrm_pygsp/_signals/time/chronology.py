"""Recognise time stamps, sort them, and warn if they are unevenly spaced."""

import datetime
import re
from typing import Any

import numpy as np

from ..._utils.alerts import DataWarning, warn
from ..._utils.typing import Array
from ..labels import ISO_DATE, canonical_key
from .calendars import as_months
from .grids import DAY, HOUR
from .stamps import OTHER_TIME, read_stamps, step_lengths

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_ANY_DATE = re.compile(
    rf"\d+[-/.]\d+[-/.]\d+|\d+[-/]\d{{4}}|\d:\d\d"
    rf"|\b({_MONTHS})[a-z]*\.?[- ,]+\d|\d[- .]+({_MONTHS})",
    re.I,
)


def holds_times(labels: Any) -> bool:
    """Whether the first label is a date, a duration, a period, or an ISO date string."""
    if len(labels) == 0:
        return False
    first = labels[0]
    if isinstance(first, str):
        return bool(ISO_DATE.match(first.strip()))
    is_period = hasattr(first, "to_timestamp")
    return is_period or isinstance(first, datetime.date | datetime.timedelta | np.datetime64)


def looks_like_times(labels: Any) -> bool:
    """Whether the first label is temporal, including a time of day or a date in any format."""
    first = labels[0] if len(labels) else None
    if isinstance(first, str) and (_ANY_DATE.search(first) or OTHER_TIME.match(first)):
        return True
    return holds_times(labels) or isinstance(first, datetime.time)


def as_dates(labels: Any) -> Array | None:
    """Return labels as datetime64, at the first one's UTC offset; None unless all are dates."""
    if not holds_times(labels):
        return None
    keys = [canonical_key(x.to_timestamp() if hasattr(x, "to_timestamp") else x) for x in labels]
    stamps = [key[1] for key in keys if isinstance(key, tuple)]
    if len(stamps) < len(keys):
        return None
    offset = getattr(labels[0], "utcoffset", lambda: None)() or datetime.timedelta()
    return np.array([stamp + offset for stamp in stamps], dtype="datetime64[us]")


def elapsed_seconds(labels: Any) -> Array | None:
    """Return the sorted seconds since the earliest label; None unless dates or durations."""
    import pandas as pd

    stamps = _parsed_stamps(pd.Index(labels, tupleize_cols=False))
    if isinstance(stamps, pd.PeriodIndex):
        stamps = stamps.to_timestamp()
    if stamps is None or stamps.dtype.kind not in "mM":
        return None
    return np.append(0, np.cumsum(step_lengths(stamps.sort_values())))


def chronological_order(index: Any) -> Array:
    """Return the permutation that sorts time stamps; the identity for other labels."""
    stamps = _parsed_stamps(index)
    return np.arange(len(index)) if stamps is None else stamps.argsort()


def check_time_stamps(index: Any) -> None:
    """Warn unless the stamps increase in equal steps, as a time path's equal weights assume."""
    if (stamps := _parsed_stamps(index)) is None:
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
            f"The time stamps are out of order after {index[np.argmax(step_lengths(stamps) < 0)]}. "
            "They are taken in order of time; sort_index() silences this warning.",
            DataWarning,
        )
        stamps = stamps.sort_values()
    if len(steps := step_lengths(stamps)) < 2:
        return
    uneven = np.abs(steps - np.median(steps)) > 1e-3 * np.median(steps)
    if uneven.any() and not (stamps.dtype.kind == "M" and _follows_calendar(stamps)):
        warn(
            f"The time stamps are unevenly spaced, first after {stamps[np.argmax(uneven)]}, but "
            "the time path takes equal steps. If some are just absent, use space_time_graph(..., "
            "insert_absent=True); else resample().",
            DataWarning,
        )


def _parsed_stamps(index: Any) -> Any:
    """Return the index as dates, periods, durations or numbers; None if it is none of them."""
    stamps = read_stamps(index)
    return None if stamps is None else stamps.values


def _follows_calendar(index: Any) -> bool:
    """Whether the stamps are evenly spaced in months, local days or business days."""
    seconds = step_lengths(index)
    days = np.round(seconds / DAY)
    # In any time zone, a local day differs from 24 hours only at a daylight-saving change.
    dst_changes = np.flatnonzero(seconds != days * DAY)
    if days.min() < 1 or (np.abs(seconds - days * DAY) > HOUR).any():
        return _is_monthly(index)
    if (np.diff(np.cumsum(days)[dst_changes]) < 28).any():
        return False
    dates = index.tz_localize(None).to_numpy().astype("datetime64[D]")
    is_working = np.is_busday(dates).all() and set(np.busday_count(dates[:-1], dates[1:])) == {1}
    return bool(is_working or len(set(days)) == 1 or _is_monthly(index))


def _is_monthly(index: Any) -> bool:
    """Whether the stamps are equally many months apart, on days that differ by at most 3."""
    steps = set(np.diff(as_months(index)))
    return len(steps) == 1 and steps != {0} and np.ptp(index.day) <= 3
