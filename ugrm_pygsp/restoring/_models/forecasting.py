"""Forecasting models: direct multi-step regression, and seasonal models for long horizons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._utils.series import has_readings, interpolate, row_medians, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Record, station_means
from .baselines import SeasonalMedian
from .seasons import fold, phases_of, seasonal_profile, tile_profile

# The ridge penalties that are tried, relative to the mean eigenvalue of the Gram matrix.
_RIDGES = np.geomspace(1e-5, 100, 15)
# The recent cycles from which a long forecast takes its level: few enough to follow a change, and
# enough for a median to ignore one unusual cycle.
_RECENT_CYCLES = 4


@stored
@dataclass(frozen=True, eq=False)
class DirectForecast:
    """Direct multi-step forecast: a ridge regression of the next `day` steps on the last `day`."""

    profile: Array
    scales: Array
    #: (stations x past steps) x stations x steps ahead.
    coefficients: Array

    @classmethod
    def fit(
        cls, record: Record, _previous: DirectForecast | None, *, day: int, periods: tuple[int, ...]
    ) -> DirectForecast:
        """Fit to the deviations from the seasonal profile of the `periods`."""
        history = record.at_columns(np.arange(_forecast_origin(record.series)))
        complete, day = history.start, max(1, min(day, len(history.steps) // 4))
        observed = ~np.isnan(history.series)
        profile = seasonal_profile(complete, 0 * complete, observed, history.steps, periods)
        scales = row_spreads(complete)[:, np.newaxis]
        anomalies = (complete - tile_profile(profile, history.steps)) / scales
        windows = sliding_window_view(anomalies.T, 2 * day, axis=0)
        past, future = (half.reshape(len(half), -1) for half in np.split(windows, 2, axis=2))

        # Choose the penalty by the absolute error on the last quarter of the windows.
        n_train = 3 * len(past) // 4
        values, vectors = np.linalg.eigh(past[:n_train].T @ past[:n_train])
        cross, held_out = vectors.T @ past[:n_train].T @ future[:n_train], past[n_train:] @ vectors
        ridges = _RIDGES * (values.mean() + 1e-12)
        errors = [np.abs(held_out / (values + r) @ cross - future[n_train:]).sum() for r in ridges]
        ridge = ridges[np.argmin(errors)]
        coefficients = np.linalg.solve(past.T @ past + ridge * np.eye(len(values)), past.T @ future)
        return cls(profile, scales, coefficients.reshape(len(values), len(complete), day))

    def predict(self, series: Array, steps: Array) -> Array:
        """Forecast, recursively where the horizon is longer than `day` steps."""
        seasonal, day = tile_profile(self.profile, steps), self.coefficients.shape[2]
        anomalies = interpolate((series - seasonal) / self.scales, steps)
        known = anomalies[:, : max(1, _forecast_origin(series))]
        trajectory = np.pad(known, ((0, 0), (day, 0)), "edge")
        while trajectory.shape[1] < day + len(steps):
            trajectory = np.hstack(
                [trajectory, np.tensordot(trajectory[:, -day:].ravel(), self.coefficients, 1)]
            )
        return seasonal + self.scales * trajectory[:, day : day + len(steps)]


@stored
@dataclass(frozen=True, eq=False)
class RecentMedian:
    """The median of the last few observations at the same phase, or else the training median."""

    fallback: SeasonalMedian

    def predict(self, series: Array, steps: Array) -> Array:
        default = self.fallback.medians
        cycles = fold(series, steps, default.shape[1])[1].reshape(-1, default.size).T
        medians = row_medians(_keep_last(cycles, _RECENT_CYCLES)).reshape(default.shape)
        return tile_profile(np.where(np.isnan(medians), default, medians), steps)


@stored
@dataclass(frozen=True, eq=False)
class Trend:
    """A linear trend plus a seasonal profile, shifted to match the last few cycles."""

    slopes: Array
    profile: Array

    @classmethod
    def fit(cls, record: Record, periods: tuple[int, ...]) -> Trend:
        history = record.at_columns(np.flatnonzero(has_readings(record.series.T)))
        phases = phases_of(history.steps, max(periods, default=1))
        # Time is centred within each phase, so that the season does not bias the slope.
        phase_means = np.bincount(phases, history.steps)[phases] / np.bincount(phases)[phases]
        times = history.steps - phase_means
        slopes = (history.start @ times / (times @ times + 1e-300))[:, np.newaxis]
        detrended, observed = history.start - slopes * history.steps, ~np.isnan(history.series)
        profile = seasonal_profile(detrended, 0 * detrended, observed, history.steps, periods)
        return cls(slopes, profile)

    def predict(self, series: Array, steps: Array) -> Array:
        fitted = self.slopes * steps + tile_profile(self.profile, steps)
        # With a short period or none, 48 observations keep the level from being noisy.
        n_recent = max(48, _RECENT_CYCLES * self.profile.shape[1])
        return fitted + station_means(_keep_last(series - fitted, n_recent))


def _keep_last(series: Array, count: int) -> Array:
    """Replace all but the last `count` observations of each row by NaN."""
    from_end = np.cumsum(~np.isnan(series[:, ::-1]), axis=1)[:, ::-1]
    return np.where(from_end <= count, series, np.nan)


def _forecast_origin(series: Array) -> int:
    """Return the index of the first step after the last observation."""
    return int(np.flatnonzero(has_readings(series.T)).max(initial=-1)) + 1
