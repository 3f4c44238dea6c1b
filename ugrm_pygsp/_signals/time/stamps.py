"""Parse labels as time stamps, and format new stamps like the original labels."""

import datetime
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?"
_WEEK = r"\d{4}-?W\d\d(?:-?[1-7])?"
_QUARTER = r"\d{4}-?Q[1-4]"
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)"
_ZONE = r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$"
#: A time of day, an ISO week or a quarter.
OTHER_TIME = re.compile(rf"(?:{_CLOCK}|{_WEEK}|{_QUARTER})$")
# The formats of dates that are written as integers, by their number of digits.
_INTEGER_DATE_FORMATS = {
    6: "%Y%m",
    8: "%Y%m%d",
    10: "%Y%m%d%H",
    12: "%Y%m%d%H%M",
    14: "%Y%m%d%H%M%S",
}


class Stamps(NamedTuple):
    #: A pandas index of dates, periods, durations or numbers.
    values: Any
    #: Formats such an index like the original labels.
    to_labels: Callable[[Any], Any] = lambda values: values
    #: Whether they are times of day, which start again at midnight.
    is_clock: bool = False


def read_stamps(index: Any) -> Stamps | None:
    """Parse a pandas index as time stamps. Return None if its labels have no order in time."""
    import pandas as pd

    if index.nlevels > 1 or not len(index):
        return None
    if index.hasnans:
        raise ValueError(
            "Some time stamps are missing (NaT or NaN). Drop or correct those entries."
        )
    if isinstance(index, pd.CategoricalIndex) or index.dtype == object:
        index = pd.Index(list(index), tupleize_cols=False)
    if index.inferred_type == "string":
        return _from_text(index.str.strip())
    if index.inferred_type == "time":
        text = pd.Index([str(time.replace(tzinfo=None)) for time in index])
        return _from_clock(text, lambda dates: dates.time)
    if index.dtype == object and isinstance(index[0], datetime.date):
        # Stamps with different UTC offsets can share an index only in UTC.
        return Stamps(pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None))
    if index.dtype.kind in "iu" and (dates := _from_integer_dates(index)):
        return dates
    is_ordered = index.dtype.kind in "iufmM" or isinstance(index, pd.PeriodIndex)
    return Stamps(index) if is_ordered else None


def _from_text(text: Any) -> Stamps | None:
    """Parse numbers, times of day, quarters and ISO 8601. Other date formats are ambiguous."""
    import pandas as pd

    first, dash = text[0], "-" * ("-" in text[0])
    if text.str.fullmatch(_NUMBER).all():
        numbers, width = read_stamps(pd.to_numeric(text)), text.str.len().min()
        assert numbers is not None
        return numbers._replace(
            to_labels=lambda x: numbers.to_labels(x).astype(str).str.zfill(width)
        )
    if text.str.fullmatch(_CLOCK).all():
        pattern = "%H:%M:%S" if first.count(":") > 1 else "%H:%M"
        return _from_clock(text, lambda dates: dates.strftime(pattern))
    if text.str.fullmatch(_QUARTER).all():
        return Stamps(pd.PeriodIndex(text, freq="Q"), lambda x: x.strftime(f"%Y{dash}Q%q"))
    if text.str.fullmatch(_WEEK).all():
        days = (text.str.replace("-", "") + "1").str[:8]
        dates = pd.to_datetime(days, format="%GW%V%u", errors="coerce")
        pattern = f"%G{dash}W%V" + f"{dash}%u" * (len(first.replace("-", "")) == 8)
        return None if dates.hasnans else Stamps(dates, lambda x: x.strftime(pattern))
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if dates.hasnans:
        return None
    dates = dates if text.str.contains(_ZONE).any() else dates.tz_localize(None)
    if text.str.fullmatch(r"\d{4}[-/]\d\d?").all():
        return Stamps(dates, lambda x: x.strftime(f"%Y{first[4]}%m"))
    return Stamps(dates)


def _from_clock(text: Any, to_labels: Callable[[Any], Any]) -> Stamps:
    """Parse times of day as durations since the first midnight."""
    import pandas as pd

    day = pd.Timedelta(days=1)
    times = pd.to_timedelta(text.where(text.str.count(":") > 1, text + ":00"))
    # Read each decrease as passing midnight, unless that lengthens the total span.
    unwrapped = times + day * np.cumsum(np.append(False, times[1:] < times[:-1]))
    if unwrapped.max() - unwrapped.min() <= times.max() - times.min():
        times = unwrapped
    return Stamps(times, lambda x: pd.Index(to_labels(pd.Timestamp(0) + x)), is_clock=True)


def _from_integer_dates(numbers: Any) -> Stamps | None:
    """Parse integers such as 20240131 as dates, if all are valid dates from 1800 to 2199."""
    import pandas as pd

    smallest, largest = str(numbers.min()), str(numbers.max())
    pattern = _INTEGER_DATE_FORMATS.get(len(smallest))
    if (
        pattern is None
        or len(largest) != len(smallest)
        or not "1800" <= smallest[:4] <= largest[:4] <= "2199"
    ):
        return None
    dates = pd.to_datetime(numbers.astype(str), format=pattern, errors="coerce")
    if dates.hasnans:
        return None
    return Stamps(dates, lambda x: x.strftime(pattern).astype(np.int64))


def step_lengths(stamps: Any) -> Any:
    """Return the differences of successive stamps; in seconds for dates and durations."""
    if stamps.dtype.kind in "mM":
        return (stamps[1:] - stamps[:-1]).total_seconds().to_numpy()
    return np.diff(stamps.to_numpy(float) if stamps.dtype.kind in "iuf" else stamps.asi8)
