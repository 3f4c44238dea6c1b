"""Seasonal means of a multivariate time series. One cycle of the shortest period is a "day"."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..._utils.typing import Array
from .pooling import principal_axes, smooth_in_log_rank


def phases_of(steps: Array, period: int) -> Array:
    return np.rint(steps).astype(int) % period


def tile_profile(profile: Array, steps: Array) -> Array:
    """Evaluate a periodic `profile`, stations x one period, at `steps`."""
    return profile[:, phases_of(steps, profile.shape[1])]


def fold(series: Array, steps: Array, day: int) -> tuple[Array, Array]:
    """Return the days' numbers, and days x stations x time of day, with NaN for absent steps."""
    dates, rows = np.unique(np.rint(steps).astype(int) // day, return_inverse=True)
    days = np.full((len(dates), len(series), day), np.nan)
    days[rows, :, phases_of(steps, day)] = series.T
    return dates, days


def seasonal_profile(
    mean: Array, deviation: Array, observed: Array, steps: Array, periods: tuple[int, ...]
) -> Array:
    """Return the seasonal mean, as stations x the longest period. Without periods, return the mean.

    `mean` and `deviation` are the imputed series and a posterior deviation, as in `fit_by_em`. The
    daily and weekday effects are expanded in principal components across stations, and cosines
    within the day. Each coefficient is shrunk by the Wiener gain ``max(0, 1 - noise / energy)``,
    where the noise is the variance between days.
    """
    levels = mean.mean(axis=1, keepdims=True)
    if not periods:
        return levels
    day, n_weekdays = periods[0], periods[-1] // periods[0]
    dates, days = fold(mean - levels, steps, day)
    mean_day = np.nansum(days, axis=0) / np.count_nonzero(~np.isnan(days), axis=0).clip(min=1)
    days = np.where(np.isnan(days), mean_day, days)
    deviations = np.nan_to_num(fold(deviation, steps, day)[1])
    components = principal_axes((mean - levels) @ (mean - levels).T + deviation @ deviation.T)
    days, deviations = (components.T @ fft.dct(x, norm="ortho") for x in (days, deviations))

    design = _weekday_design(dates, days, n_weekdays if len(dates) > n_weekdays + 2 else 1)
    effects = np.tensordot(design[dates % len(design)].T, days, 1)
    residual = (np.sum(days**2 + deviations**2, axis=0) - np.sum(effects**2, axis=0)).clip(min=0)
    noise = _smooth(residual / max(1, len(dates) - len(effects))) / observed.mean()
    effects *= (1 - noise / _smooth(effects**2)).clip(min=0)
    effects = fft.idct(components @ effects, norm="ortho")
    return levels + np.hstack(list(np.tensordot(design, effects, 1)))


def _weekday_design(dates: Array, days: Array, count: int) -> Array:
    """Return a weekdays x effects design matrix, of the mean and the contrasts between weekdays.

    Its columns are orthonormal over the given `dates`.
    """
    weekdays = dates % count
    terms = np.eye(count)[:, np.unique(weekdays)]
    terms[:, 0] = 1
    terms = terms @ np.linalg.inv(np.linalg.qr(terms[weekdays])[1])
    # Rotate the contrasts to principal axes, so that the strongest, such as the weekend, is one
    # column.
    contrasts = terms[weekdays, 1:].T @ days.reshape(len(dates), -1)
    terms[:, 1:] = terms[:, 1:] @ principal_axes(contrasts @ contrasts.T)
    return terms


def _smooth(energy: Array) -> Array:
    return smooth_in_log_rank(smooth_in_log_rank(energy, -1), -2) + 1e-300
