"""Detect faulty observations. Arrays are stations x steps, and each test returns a mask.

A false positive costs more than a false negative, so every test is conservative.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from .peers import find_peer_outliers
from .sentinels import find_sentinels
from .spatial import find_spatial_outliers
from .spikes import find_spikes
from .stuck import find_stuck

# The smallest samples from which a typical range is estimated: of the record, and of one station.
_MIN_OBSERVATIONS, _MIN_STEPS = 30, 12


def mark_outliers(A: sparse.csr_array, series: Array, policy: str = "keep") -> Array:
    """Apply the tests in turn, each to the observations that the earlier ones accepted."""
    if policy == "trust" or np.count_nonzero(~np.isnan(series)) < _MIN_OBSERVATIONS:
        return np.zeros(series.shape, bool)
    has_time = series.shape[1] >= _MIN_STEPS
    outliers = find_sentinels(A, series, by_station=has_time)
    if has_time:
        outliers |= find_stuck(np.where(outliers, np.nan, series))
        outliers |= find_spikes(A, np.where(outliers, np.nan, series))
        outliers |= find_spatial_outliers(A, np.where(outliers, np.nan, series))
        outliers |= find_peer_outliers(A, np.where(outliers, np.nan, series))
    return outliers
