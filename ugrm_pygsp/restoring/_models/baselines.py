"""What a careful user would try first. They need no EM, and one of them is hard to beat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from ..._utils.series import has_readings, interpolate, neighbour_means, row_means, row_quantiles
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Record
from .seasons import phases_of

_ALIKE = 3


@stored
@dataclass(frozen=True, eq=False)
class Lines:
    """Straight lines in time; a station without readings keeps its level."""

    levels: Array

    @classmethod
    def fit(cls, record: Record) -> Lines:
        return cls(np.nan_to_num(row_means(record.series))[:, np.newaxis])

    def predict(self, series: Array, steps: Array) -> Array:
        return self.levels + interpolate(series - self.levels, steps)


@stored
@dataclass(frozen=True, eq=False)
class Curves:
    """Cubic splines in time."""

    def predict(self, series: Array, steps: Array) -> Array:
        filled = interpolate(series, steps)
        for row, seen in zip(filled, ~np.isnan(series), strict=True):
            if seen.sum() > 3:
                known, first = np.unique(steps[seen], return_index=True)
                row[:] = CubicSpline(known, row[seen][first], bc_type="natural")(
                    steps.clip(*known[[0, -1]])
                )
        return filled


@stored
@dataclass(frozen=True, eq=False)
class Usual:
    """Each station's median reading at that time of day."""

    medians: Array

    @classmethod
    def fit(cls, record: Record, day: int) -> Usual:
        phases = phases_of(record.steps, day)
        medians = np.vstack(
            [row_quantiles(record.series[:, phases == p], [0.5]) for p in range(day)]
        )
        return cls(interpolate(medians.T))

    def predict(self, series: Array, steps: Array) -> Array:
        return self.medians[:, phases_of(steps, self.medians.shape[1])]


@stored
@dataclass(frozen=True, eq=False)
class Neighbours:
    """The neighbours' mean departure from their levels, at the station's own level."""

    A: sparse.csr_array
    levels: Array

    @classmethod
    def fit(cls, record: Record) -> Neighbours:
        around = interpolate(neighbour_means(record.A, record.series - Lines.fit(record).levels))
        return cls(record.A, np.nan_to_num(row_means(record.series - around))[:, np.newaxis])

    def predict(self, series: Array, steps: Array) -> Array:
        return self.levels + interpolate(neighbour_means(self.A, series - self.levels), steps)


@stored
@dataclass(frozen=True, eq=False)
class Regression:
    """Each station on the few most like it, with straight lines through what is left."""

    lines: Lines
    coefficients: Array
    offsets: Array

    @classmethod
    def fit(cls, record: Record, *, on_changes: bool) -> Regression:
        """`on_changes` suits a station that drifts away from the others, as a total does."""
        lines, series = Lines.fit(record), record.series
        joined, coefficients = lines.predict(series, record.steps), np.zeros((len(series),) * 2)
        for station in np.flatnonzero(has_readings(series)):
            known = joined[:, ~np.isnan(series[station])]
            known = np.diff(known) if on_changes else known - known.mean(axis=1, keepdims=True)
            likeness = known @ known[station] / (np.linalg.norm(known, axis=1) + 1e-300)
            others = np.delete(np.arange(len(series)), station)
            alike = others[np.argsort(-likeness[others])[: min(_ALIKE, known.shape[1] // 4)]]
            coefficients[station, alike] = np.linalg.lstsq(known[alike].T, known[station], 1e-6)[0]
        return cls(lines, coefficients, row_means(series - coefficients @ joined)[:, np.newaxis])

    def predict(self, series: Array, steps: Array) -> Array:
        fit = self.offsets + self.coefficients @ self.lines.predict(series, steps)
        return fit + interpolate(series - fit, steps)
