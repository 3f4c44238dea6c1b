"""Readings that cannot be right. Arrays are stations x steps, and each test returns a mask.

A false mark costs more than a missed one, so every test errs towards believing the reading.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from .sentinels import find_sentinels
from .spikes import find_spikes
from .stuck import find_stuck
from .witnesses import find_disagreements

# With less, a record cannot show what is usual; over time, a station cannot.
_LEAST_READINGS, _LEAST_STEPS = 30, 12


def mark_outliers(A: sparse.csr_array, series: Array, policy: str = "keep") -> Array:
    """Mark each kind of fault in turn. Each test sees only what the last left."""
    if policy == "trust" or np.count_nonzero(~np.isnan(series)) < _LEAST_READINGS:
        return np.zeros(series.shape, bool)
    has_time = series.shape[1] >= _LEAST_STEPS
    wild = find_sentinels(A, series, by_station=has_time)
    if has_time:
        wild |= find_stuck(np.where(wild, np.nan, series))
        wild |= find_spikes(A, np.where(wild, np.nan, series))
        wild |= find_disagreements(A, np.where(wild, np.nan, series))
    return wild
