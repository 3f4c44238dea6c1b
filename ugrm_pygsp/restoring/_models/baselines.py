"""Simple imputation methods that need no EM: the baselines for the other models."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from ..._utils.series import has_readings, interpolate, neighbour_means, row_means, row_quantiles
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Record, station_means
from .seasons import phases_of, tile_profile

# The predictors in each station's regression. More would overfit a short record.
_MAX_PREDICTORS = 3


@stored
@dataclass(frozen=True, eq=False)
class LinearInterpolation:
    """Linear interpolation in time. A station without observations gets its training mean."""

    levels: Array

    @classmethod
    def fit(cls, record: Record) -> LinearInterpolation:
        return cls(station_means(record.series))

    def predict(self, series: Array, steps: Array) -> Array:
        return self.levels + interpolate(series - self.levels, steps)


@stored
@dataclass(frozen=True, eq=False)
class SplineInterpolation:
    """Natural cubic splines in time, constant beyond the first and last observations."""

    def predict(self, series: Array, steps: Array) -> Array:
        filled = interpolate(series, steps)
        for row, observed in zip(filled, ~np.isnan(series), strict=True):
            if observed.sum() > 3:
                known, first = np.unique(steps[observed], return_index=True)
                spline = CubicSpline(known, row[observed][first], bc_type="natural")
                row[:] = spline(steps.clip(known[0], known[-1]))
        return filled


@stored
@dataclass(frozen=True, eq=False)
class SeasonalMedian:
    """Each station's median at each phase of a period, such as each hour of the day."""

    medians: Array

    @classmethod
    def fit(cls, record: Record, day: int) -> SeasonalMedian:
        phases = phases_of(record.steps, day)
        medians = [row_quantiles(record.series[:, phases == p], [0.5]) for p in range(day)]
        return cls(interpolate(np.vstack(medians).T))

    def predict(self, series: Array, steps: Array) -> Array:
        return tile_profile(self.medians, steps)


@stored
@dataclass(frozen=True, eq=False)
class NeighbourAnomaly:
    """A station's mean, plus the weighted mean of its neighbours' deviations from their means."""

    A: sparse.csr_array
    levels: Array

    @classmethod
    def fit(cls, record: Record) -> NeighbourAnomaly:
        levels = station_means(record.series)
        anomaly = interpolate(neighbour_means(record.A, record.series - levels))
        return cls(record.A, station_means(record.series - anomaly))

    def predict(self, series: Array, steps: Array) -> Array:
        return self.levels + interpolate(neighbour_means(self.A, series - self.levels), steps)


@stored
@dataclass(frozen=True, eq=False)
class StationRegression:
    """Least-squares regression of each station on those most correlated with it.

    The residuals are interpolated linearly in time, and added to the prediction.
    """

    interpolator: LinearInterpolation
    coefficients: Array
    offsets: Array

    @classmethod
    def fit(cls, record: Record, *, on_changes: bool) -> StationRegression:
        """With `on_changes`, regress first differences, which suits non-stationary series."""
        interpolator, series = LinearInterpolation.fit(record), record.series
        filled = interpolator.predict(series, record.steps)
        coefficients = np.zeros((len(series), len(series)))
        for station in np.flatnonzero(has_readings(series)):
            known = filled[:, ~np.isnan(series[station])]
            known = np.diff(known) if on_changes else known - known.mean(axis=1, keepdims=True)
            similarity = known @ known[station] / (np.linalg.norm(known, axis=1) + 1e-300)
            others = np.delete(np.arange(len(series)), station)
            count = min(_MAX_PREDICTORS, known.shape[1] // 4)
            best = others[np.argsort(-similarity[others])[:count]]
            coefficients[station, best] = np.linalg.lstsq(known[best].T, known[station], 1e-6)[0]
        offsets = row_means(series - coefficients @ filled)[:, np.newaxis]
        return cls(interpolator, coefficients, offsets)

    def predict(self, series: Array, steps: Array) -> Array:
        fit = self.offsets + self.coefficients @ self.interpolator.predict(series, steps)
        return fit + interpolate(series - fit, steps)
