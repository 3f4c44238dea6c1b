"""Read the time stamps of a table."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np

from .._support.alerts import DataWarning, warn
from .._support.typing import Array


def holds_times(index: Any) -> bool:
    import pandas as pd

    return len(index) > 0 and isinstance(index[0], datetime.date | datetime.timedelta | pd.Period)


def chronological_order(index: Any) -> Array:
    """Return the order that sorts time stamps, or leaves other labels as they stand."""
    stamps = _stamps(index)
    return np.arange(len(index)) if stamps is None else stamps.argsort()


def check_time_stamps(index: Any) -> None:
    """Warn unless the stamps rise in even steps, as the edges of a time path assume."""
    if (stamps := _stamps(index)) is None:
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
            "the time path takes equal steps. Use asfreq() or resample(); denoise fills the gaps.",
            DataWarning,
        )


def _stamps(index: Any) -> Any:
    """Return an index as dates, durations or numbers; None if it is none of these."""
    import pandas as pd

    if index.inferred_type == "string":
        # Only ISO 8601 is read, since other spellings of a date are ambiguous.
        parsed = pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True)
        return None if parsed.hasnans else parsed
    if holds_times(index) and isinstance(index[0], datetime.date):
        index = pd.DatetimeIndex(index)
    elif not holds_times(index) and index.dtype.kind not in "iuf":
        return None
    if index.hasnans:
        raise ValueError("Some time stamps are missing (NaT or NaN). Drop or mend those entries.")
    return index


def _steps(stamps: Any) -> Array:
    return np.diff(stamps.array.view("i8") if holds_times(stamps) else stamps.to_numpy(float))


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
