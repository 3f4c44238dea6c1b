"""Calendar arithmetic for months and durations, built on pandas' date offsets."""

import contextlib
import datetime
import math
from typing import Any

import numpy as np

from ..._utils.typing import Array


def as_months(stamps: Any) -> Array:
    """Return 12 * year + month for each stamp."""
    return np.asarray(12 * stamps.year + stamps.month, np.int64)


def in_months(months: Array, known: Any, anchor: str) -> Any:
    """Return a stamp in each of `months`, which count as 12 * year + month.

    `anchor` is its position in the month: "day", "middle", "end", "business start" or "business
    end". The day and the time of day follow the `known` stamps, as does an empty anchor.
    """
    import pandas as pd

    firsts = pd.DatetimeIndex(
        (months - 12 * 1970 - 1).astype("datetime64[M]").astype("datetime64[s]")
    )
    lengths, time = firsts.days_in_month.to_numpy(), known[-1] - known[-1].normalize()
    anchor = anchor or ("end" if known.is_month_end.all() else "day")
    if anchor == "middle":  # keep the known stamps' mean offset from mid-month
        shift = (known - known.normalize()).mean() + pd.Timedelta(
            days=np.mean(known.day - 1 - known.days_in_month / 2)
        )
        stamps = firsts + pd.to_timedelta(lengths / 2, "D") + shift
        stamps = stamps.round("D" if known.is_normalized else "12h")
    elif anchor == "day":
        stamps = firsts + pd.to_timedelta(np.minimum(known.day.max(), lengths) - 1, "D") + time
    else:
        offsets = {"end": "MonthEnd", "business end": "BMonthEnd", "business start": "BMonthBegin"}
        stamps = firsts + getattr(pd.offsets, offsets[anchor])(0) + time
    return stamps.as_unit(known.unit)


def is_duration(value: Any) -> bool:
    """Whether `value` is a string, a timedelta or a pandas date offset."""
    is_offset = hasattr(value, "rollforward")
    return is_offset or isinstance(value, str | datetime.timedelta | np.timedelta64)


def seconds_in(duration: Any) -> float:
    """Convert a duration to seconds. A calendar offset, such as "2MS", takes its maximum length."""
    import pandas as pd

    seconds = math.nan
    with contextlib.suppress(ValueError, TypeError):
        # pandas would read "2MS" as milliseconds.
        if not (isinstance(duration, str) and duration.endswith("MS")):
            seconds = pd.Timedelta(duration).total_seconds()
    if math.isnan(seconds):
        with contextlib.suppress(ValueError, TypeError):
            offset = pd.tseries.frequencies.to_offset(duration)
            starts = [
                offset.rollforward(day) for day in pd.date_range("2000", periods=48, freq="MS")
            ]
            seconds = max((start + offset - start).total_seconds() for start in starts)
    if not seconds >= 0 or str(duration).strip().isdigit():
        raise ValueError(
            f'max_gap must be a number of steps, or a duration such as "6h"; got {duration!r}.'
        )
    return seconds + 1e-6  # so that a gap of exactly this length passes despite rounding
