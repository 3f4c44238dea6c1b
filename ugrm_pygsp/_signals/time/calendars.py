"""Months and durations, on pandas' offsets."""

from __future__ import annotations

import contextlib
import datetime
import math
from typing import Any

import numpy as np

from ..._utils.typing import Array

#: The mean month, in seconds.
MONTH = 365.25 / 12 * 86400


def as_months(stamps: Any) -> Array:
    return np.asarray(12 * stamps.year + stamps.month, np.int64)


def in_months(months: Array, known: Any, anchor: str) -> Any:
    """Stamps at the `anchor` of each month, at the time of day of the `known` ones."""
    import pandas as pd

    firsts = pd.DatetimeIndex(
        (months - 12 * 1970 - 1).astype("datetime64[M]").astype("datetime64[s]")
    )
    lengths, time = firsts.days_in_month.to_numpy(), known[-1] - known[-1].normalize()
    anchor = anchor or ("end" if known.is_month_end.all() else "day")
    if anchor == "middle":  # they keep their mean distance from it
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
    return isinstance(value, str | datetime.timedelta | np.timedelta64) or hasattr(
        value, "rollforward"
    )


def seconds_in(duration: Any) -> float:
    """An offset of the calendar, such as "2MS", counts as the longest that it can be."""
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
    return seconds + 1e-6  # a gap of just that length is filled, whatever the rounding
