"""Forecast each step ahead by its own ridge regression on the last day."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._utils.series import has_readings, interpolate, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Record
from .seasons import phases_of, seasonal_profile

# As shares of the mean eigenvalue of the regressors' Gram matrix.
_RIDGES = np.geomspace(1e-5, 100, 15)


@stored
@dataclass(frozen=True, eq=False)
class LastDay:
    profile: Array
    scales: Array
    #: (stations x past steps) x stations x steps ahead.
    coefficients: Array

    @classmethod
    def fit(
        cls, record: Record, _: LastDay | None, *, day: int, periods: tuple[int, ...]
    ) -> LastDay:
        """The usual course over the `periods` is removed first."""
        read = record.at_columns(np.arange(_origin(record.series)))
        complete, day = read.start, max(1, min(day, len(read.steps) // 4))
        profile = seasonal_profile(
            complete, 0 * complete, ~np.isnan(read.series), read.steps, periods
        )
        scales = row_spreads(complete)[:, np.newaxis]
        anomalies = (complete - profile[:, phases_of(read.steps, profile.shape[1])]) / scales
        windows = sliding_window_view(anomalies.T, 2 * day, axis=0)
        past, future = (half.reshape(len(half), -1) for half in np.split(windows, 2, axis=2))

        # The ridge is the one that predicts the last quarter of the windows best from the rest.
        cut = 3 * len(past) // 4
        values, vectors = np.linalg.eigh(past[:cut].T @ past[:cut])
        cross, tested = vectors.T @ past[:cut].T @ future[:cut], past[cut:] @ vectors
        ridges = _RIDGES * (values.mean() + 1e-12)
        ridge = min(
            ridges, key=lambda r: np.abs(tested / (values + r) @ cross - future[cut:]).sum()
        )
        coefficients = np.linalg.solve(past.T @ past + ridge * np.eye(len(values)), past.T @ future)
        return cls(profile, scales, coefficients.reshape(len(values), len(complete), day))

    def predict(self, series: Array, steps: Array) -> Array:
        """Beyond one day, it goes on from its own forecasts."""
        usual, day = (
            self.profile[:, phases_of(steps, self.profile.shape[1])],
            self.coefficients.shape[2],
        )
        known = interpolate((series - usual) / self.scales, steps)[:, : max(1, _origin(series))]
        path = np.pad(known, ((0, 0), (day, 0)), "edge")
        while path.shape[1] < day + len(steps):
            path = np.hstack([path, np.tensordot(path[:, -day:].ravel(), self.coefficients, 1)])
        return usual + self.scales * path[:, day : day + len(steps)]


def _origin(series: Array) -> int:
    """The first of the steps that follow all readings."""
    return int(np.flatnonzero(has_readings(series.T)).max(initial=-1)) + 1
