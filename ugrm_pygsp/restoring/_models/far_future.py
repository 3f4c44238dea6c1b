"""What to expect once the present has been forgotten: the season, and the trend."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils.series import row_means, row_medians
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Record
from .baselines import Usual
from .seasons import fold, phases_of, seasonal_profile

_CYCLES, _LEAST_STEPS = 4, 48


@stored
@dataclass(frozen=True, eq=False)
class LastCycles:
    """The median of the last few readings at that time of the cycle, or else the history's."""

    usual: Usual

    def predict(self, series: Array, steps: Array) -> Array:
        period = self.usual.medians.shape[1]
        cycles = fold(series, steps, period)[1].reshape(-1, self.usual.medians.size).T
        is_recent = np.cumsum(~np.isnan(cycles[:, ::-1]), axis=1)[:, ::-1] <= _CYCLES
        medians = row_medians(np.where(is_recent, cycles, np.nan))
        medians = medians.reshape(-1, period)
        return np.where(np.isnan(medians), self.usual.medians, medians)[:, phases_of(steps, period)]


@stored
@dataclass(frozen=True, eq=False)
class Trend:
    """The history's slope and usual course, at the level of the last few cycles."""

    slopes: Array
    profile: Array

    @classmethod
    def fit(cls, record: Record, periods: tuple[int, ...]) -> Trend:
        seen, period = ~np.isnan(record.series), max(periods, default=1)
        read = record.at_columns(np.flatnonzero(seen.any(axis=0)))
        phases = phases_of(read.steps, period)
        # Measured within each time of the cycle, the slope owes nothing to the season.
        times = read.steps - np.bincount(phases, read.steps)[phases] / np.bincount(phases)[phases]
        slopes = (read.start @ times / (times @ times + 1e-300))[:, np.newaxis]
        level = read.start - slopes * read.steps
        return cls(
            slopes, seasonal_profile(level, 0 * level, ~np.isnan(read.series), read.steps, periods)
        )

    def predict(self, series: Array, steps: Array) -> Array:
        course = self.slopes * steps + self.profile[:, phases_of(steps, self.profile.shape[1])]
        counts = np.cumsum(~np.isnan(series[:, ::-1]), axis=1)[:, ::-1]
        recent = np.where(
            counts <= max(_LEAST_STEPS, _CYCLES * self.profile.shape[1]), series - course, np.nan
        )
        return course + np.nan_to_num(row_means(recent))[:, np.newaxis]
