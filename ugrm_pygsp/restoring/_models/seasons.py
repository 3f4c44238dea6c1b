"""What a network usually reads at each time of its cycle. Below, a cycle is called a day."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..._utils.typing import Array
from .pooling import pool, principal_axes

# In log(rank), for the stations' patterns and the frequencies within a day.
_POOL_WIDTH = 0.5


def phases_of(steps: Array, period: int) -> Array:
    return np.rint(steps).astype(int) % period


def fold(series: Array, steps: Array, day: int) -> tuple[Array, Array]:
    """Return the days' numbers, and days x stations x time of day, with NaN for absent steps."""
    dates, places = np.unique(np.rint(steps).astype(int) // day, return_inverse=True)
    days = np.full((len(dates), len(series), day), np.nan)
    days[places, :, phases_of(steps, day)] = series.T
    return dates, days


def seasonal_profile(
    mean: Array, deviation: Array, seen: Array, steps: Array, periods: tuple[int, ...]
) -> Array:
    """Return stations x the longest period, for a completed record; without periods, the levels.

    Each pattern keeps as much as stands out from the differences between days, if anything.
    """
    levels = mean.mean(axis=1, keepdims=True)
    if not periods:
        return levels
    day, n_weekdays = periods[0], periods[-1] // periods[0]
    dates, days = fold(mean - levels, steps, day)
    usual = np.nansum(days, axis=0) / np.count_nonzero(~np.isnan(days), axis=0).clip(min=1)
    days, drawn = (
        np.where(np.isnan(days), usual, days),
        np.nan_to_num(fold(deviation, steps, day)[1]),
    )
    patterns = principal_axes((mean - levels) @ (mean - levels).T + deviation @ deviation.T)
    days, drawn = (patterns.T @ fft.dct(x, norm="ortho") for x in (days, drawn))

    calendar = _calendar(dates, days, n_weekdays if len(dates) > n_weekdays + 2 else 1)
    effects = np.tensordot(calendar[dates % len(calendar)].T, days, 1)
    rest = (np.sum(days**2 + drawn**2, axis=0) - np.sum(effects**2, axis=0)).clip(min=0)
    noise = _smooth(rest / max(1, len(dates) - len(effects))) / seen.mean()
    effects *= (1 - noise / _smooth(effects**2)).clip(min=0)
    effects = fft.idct(patterns @ effects, norm="ortho")
    return levels + np.hstack(list(np.tensordot(calendar, effects, 1)))


def _calendar(dates: Array, days: Array, count: int) -> Array:
    """For each weekday, its value in the mean and in the contrasts; orthonormal over the days."""
    weekdays = dates % count
    terms = np.eye(count)[:, np.unique(weekdays)]
    terms[:, 0] = 1
    terms = terms @ np.linalg.inv(np.linalg.qr(terms[weekdays])[1])
    # The contrasts are turned so that the strongest, such as the weekend, stands alone.
    contrasts = terms[weekdays, 1:].T @ days.reshape(len(dates), -1)
    terms[:, 1:] = terms[:, 1:] @ principal_axes(contrasts @ contrasts.T)
    return terms


def _smooth(energy: Array) -> Array:
    return pool(pool(energy, -1, _POOL_WIDTH), -2, _POOL_WIDTH) + 1e-300
