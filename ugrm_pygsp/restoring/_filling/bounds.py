"""Constraints on imputed values: lower and upper bounds, and monotonicity of cumulative series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._utils.series import readings_around
from ..._utils.storage import stored
from ..._utils.typing import Array


@stored
class Bounds(NamedTuple):
    """The lower and the upper bound of each station."""

    low: Array
    high: Array

    @classmethod
    def infer(cls, series: Array, low: Array | None, high: Array | None) -> Bounds:
        """Complete the given bounds from the data, wherever that does not contradict a given one.

        The minimum or maximum of the data is a bound if it is a point mass. Otherwise
        non-negative data have the lower bound 0.
        """
        minimum, maximum = np.nanmin(series), np.nanmax(series)
        floor = minimum if _is_point_mass(series, minimum) else 0.0 if minimum >= 0 else -np.inf
        ceiling = maximum if _is_point_mass(series, maximum) else np.inf
        if low is None:
            low = np.where(floor < (np.inf if high is None else high), floor, -np.inf)
        if high is None:
            high = np.where(ceiling > low, ceiling, np.inf)
        return cls(*(np.broadcast_to(side, len(series)) for side in (low, high)))

    def clip(self, series: Array) -> Array:
        return series.clip(self.low[:, np.newaxis], self.high[:, np.newaxis])


def _is_point_mass(series: Array, value: float) -> bool:
    """Whether 2% of the observations (at least 5) equal `value`, at a quarter of the stations.

    The thresholds are empirical. With a single step, the number of stations is not checked.
    """
    counts = np.count_nonzero(series == value, axis=1)
    is_common = np.count_nonzero(counts) >= len(series) / 4 or series.shape[1] == 1
    return bool(is_common and counts.sum() >= max(5, 0.02 * np.count_nonzero(~np.isnan(series))))


def adjacent_values(values: Array, observed: Array) -> list[Array]:
    """Return `values` at the previous and at the next observed step; NaN where there is none."""
    padded = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)
    return [np.take_along_axis(padded, columns, axis=1) for columns in readings_around(observed)]


def enforce_monotonic(filled: Array, series: Array) -> Array:
    """Make the fills of cumulative series non-decreasing, between the observations around them.

    A gap across which the observations decrease contains a reset, and is left unchanged.
    """
    low, high = adjacent_values(series, observed := ~np.isnan(series))
    values, gap_index = np.fmin(np.fmax(filled, low), high), np.cumsum(observed, axis=1)
    # Complex numbers compare by their real parts first, which restarts the maximum in each gap.
    return np.where(low > high, filled, np.maximum.accumulate(gap_index + 1j * values, axis=1).imag)
