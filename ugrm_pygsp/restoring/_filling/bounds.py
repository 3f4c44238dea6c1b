"""What a fill may never do, whatever the models say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._utils.series import readings_around
from ..._utils.storage import stored
from ..._utils.typing import Array

# Readings pile up at a limit if it holds this share of them, at this share of the stations.
_PILE, _PILE_STATIONS = 0.02, 0.25


@stored
class Bounds(NamedTuple):
    """One value for each station."""

    low: Array
    high: Array

    @classmethod
    def of(cls, series: Array, low: Array | None, high: Array | None) -> Bounds:
        """Infer the sides that are not given. A given one wins where the two cross."""
        least, most = np.nanmin(series), np.nanmax(series)
        floor = least if _is_pile(series, least) else 0.0 if least >= 0 else -np.inf
        ceiling = most if _is_pile(series, most) else np.inf
        if low is None:
            low = np.where(floor < (np.inf if high is None else high), floor, -np.inf)
        if high is None:
            high = np.where(ceiling > low, ceiling, np.inf)
        return cls(*(np.broadcast_to(side, len(series)) for side in (low, high)))

    def clip(self, series: Array) -> Array:
        return series.clip(self.low[:, np.newaxis], self.high[:, np.newaxis])


def _is_pile(series: Array, value: float) -> bool:
    counts = np.count_nonzero(series == value, axis=1)
    is_common = np.count_nonzero(counts) >= _PILE_STATIONS * len(series) or series.shape[1] == 1
    return bool(is_common and counts.sum() >= max(5, _PILE * np.count_nonzero(~np.isnan(series))))


def keep_rising(filled: Array, series: Array) -> Array:
    """Let running totals fall nowhere but in a gap whose readings show a reset."""
    last, following = readings_around(~np.isnan(series))
    padded = np.pad(series, ((0, 0), (0, 1)), constant_values=np.nan)
    low, high = (np.take_along_axis(padded, ends, axis=1) for ends in (last, following))
    is_reset = low > high
    values = np.fmin(np.fmax(filled, low), high)
    # Complex numbers compare by their real parts first, which restarts the maximum in each gap.
    return np.where(is_reset, filled, np.maximum.accumulate(last + 1j * values, axis=1).imag)
