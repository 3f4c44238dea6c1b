"""Detect sustained shifts of level in new data, beyond the range that the history showed.

The standardised series follow a one-factor model, z[i, t] = loadings[i] c[t] + r[i, t]. The common
component c is the median over the stations, and r is each station's residual. Both may shift.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._utils.series import interpolate, row_means, row_medians, row_spreads
from .._utils.storage import stored
from .._utils.typing import Array


@stored
@dataclass(frozen=True, eq=False)
class LevelShiftModel:
    """Arrays are columns with a row for each station, except the vector `stds`."""

    #: z = (series - means) / scales. A scale is a standard deviation, but never 0.
    means: Array
    scales: Array
    #: The standard deviations, which are 0 for a constant station.
    stds: Array
    loadings: Array
    #: For each residual, and in a last row for the common component: the largest absolute moving
    #: average in the history, or twice the root mean square if that is more.
    thresholds: Array

    @classmethod
    def fit(cls, series: Array) -> LevelShiftModel:
        means, scales = row_means(series)[:, np.newaxis], row_spreads(series)[:, np.newaxis]
        model = cls(
            means, scales, np.sqrt(row_means((series - means) ** 2)), 0 * scales, 0 * scales
        )
        z, common = np.split(model._components(series), [-1])  # with loadings of 0, r is z
        loadings = row_means(z * common) / (row_means(common**2) + 1e-12)
        model = replace(model, loadings=np.nan_to_num(loadings)[:, np.newaxis])
        components = model._components(series)
        largest = np.abs(_moving_average(components)).max(axis=1)
        thresholds = np.fmax(largest, 2 * np.sqrt(row_means(components**2)))
        return replace(model, thresholds=thresholds.clip(min=1e-6)[:, np.newaxis])

    def shifts(self, series: Array) -> Array:
        """The shift of each entry, whose removal brings `series` back into the history's range.

        A component's moving average counts not at all up to its threshold, and in full from twice
        the threshold.
        """
        averages = _moving_average(self._components(series))
        averages *= (np.abs(averages) / self.thresholds - 1).clip(0, 1)
        return self.scales * (averages[:-1] + self.loadings * averages[-1])

    def is_newly_variable(self, series: Array) -> Array:
        """Mark the stations whose mean absolute increment exceeds 3 of the history's `stds`."""
        return row_means(np.abs(np.diff(series))) > 3 * self.stds + 1e-9 * self.scales[:, 0]

    def _components(self, series: Array) -> Array:
        """The residuals r, with the common component c as a last row."""
        z = (series - self.means) / self.scales
        common = row_medians(z.T)
        return np.vstack([z - self.loadings * common, common])


def _moving_average(series: Array, window: int = 101) -> Array:
    """The centred mean of the observations within `window` steps, interpolated across the gaps.

    The default is empirical. On hourly data it spans four days, and so averages out a daily cycle.
    """
    observed = ~np.isnan(series)
    total = ndimage.uniform_filter1d(np.nan_to_num(series), window, mode="constant")
    count = ndimage.uniform_filter1d(1.0 * observed, window, mode="constant")
    return interpolate(np.where(observed, total / count.clip(min=1e-9), np.nan))
