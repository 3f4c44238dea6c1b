"""Levels that have left all that the history showed, of the whole network or of one station."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._utils.series import interpolate, row_means, row_medians, row_spreads
from .._utils.storage import stored
from .._utils.typing import Array

_WINDOW = 101


@stored
@dataclass(frozen=True, eq=False)
class Drift:
    """Arrays are columns, with a row for each station."""

    levels: Array
    spreads: Array
    #: The same, but 0 for a station that never varied.
    variations: Array
    #: How much of the network's common swing each station shows.
    slopes: Array
    #: What each station's departure from that, and last the common swing, never exceeded for long.
    limits: Array

    @classmethod
    def fit(cls, series: Array) -> Drift:
        levels, spreads = row_means(series)[:, np.newaxis], row_spreads(series)[:, np.newaxis]
        variations = np.sqrt(row_means((series - levels) ** 2))
        blank = cls(levels, spreads, variations, 0 * spreads, 0 * spreads)
        *local, common = blank._departures(series)
        slopes = row_means(np.array(local) * common) / (row_means(common[np.newaxis] ** 2) + 1e-12)
        drift = replace(blank, slopes=np.nan_to_num(slopes)[:, np.newaxis])
        departures = drift._departures(series)
        limits = np.fmax(
            np.abs(_running_mean(departures)).max(axis=1), 2 * np.sqrt(row_means(departures**2))
        )
        return replace(drift, limits=limits.clip(min=1e-6)[:, np.newaxis])

    def __call__(self, series: Array) -> Array:
        """What to take off new readings, so that they lie where the models have been tested."""
        means = _running_mean(self._departures(series))
        means *= (np.abs(means) / self.limits - 1).clip(0, 1)
        return self.spreads * (means[:-1] + self.slopes * means[-1])

    def revived(self, series: Array) -> Array:
        """Mark the stations that now change in one step by far more than they ever varied."""
        return row_means(np.abs(np.diff(series))) > 3 * self.variations + 1e-9 * self.spreads[:, 0]

    def _departures(self, series: Array) -> Array:
        standard = (series - self.levels) / self.spreads
        common = row_medians(standard.T)
        return np.vstack([standard - self.slopes * common, common])


def _running_mean(series: Array) -> Array:
    seen = ~np.isnan(series)
    total, count = (
        ndimage.uniform_filter1d(x, _WINDOW, mode="constant")
        for x in (np.nan_to_num(series), 1.0 * seen)
    )
    return interpolate(np.where(seen, total / count.clip(min=1e-9), np.nan))
