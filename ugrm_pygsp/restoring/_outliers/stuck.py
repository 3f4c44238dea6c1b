"""Detect stuck sensors: improbably long runs of one value. Each run is tested separately."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._utils.series import is_running_total
from ..._utils.typing import Array

# The significance level for a run's length, under a geometric distribution. Real repeat rates vary,
# so it is far lower than a Bonferroni correction would need.
_FALSE_ALARM = 1e-12
# The smallest probability of a repeat that is assumed. With it, no run under 13 values is marked.
_MIN_REPEAT_RATE = 0.1


def find_stuck(series: Array) -> Array:
    stuck, observed = np.zeros(series.shape, bool), ~np.isnan(series)
    stations, observations = np.nonzero(observed)[0], series[observed]
    begins = np.append(True, (np.diff(observations) != 0) | (np.diff(stations) != 0))
    run = np.cumsum(begins) - 1
    lengths, stations, values = np.bincount(run), stations[begins], observations[begins]

    # The typical length is the largest of three geometric means: of the station's other runs, of
    # the five runs on either side, and of the other runs of this value at any station.
    logs = np.log(lengths)
    local = (11 * ndimage.uniform_filter1d(logs, 11) - logs) / 10
    by_value = _mean_of_others(logs, np.unique(values, return_inverse=True)[1])
    typical_length = np.exp(np.max([_mean_of_others(logs, stations), local, by_value], axis=0))
    rates = 1 - (1 - _MIN_REPEAT_RATE) / typical_length
    is_long = (lengths - 1) * np.log(rates) < np.log(_FALSE_ALARM)

    is_long &= ~np.isin(values, _resting_values(observations, is_long[run]))
    for station in np.unique(stations[is_long]):
        runs = slice(*np.searchsorted(stations, [station, station + 1]))
        # A cumulative count may pause at any value.
        if is_running_total(values[runs]):
            is_long[runs] = False
        for limit in (values[runs].min(), values[runs].max()):
            # A bound that is reached repeatedly is a real limit.
            if np.count_nonzero(values[runs] == limit) > 1:
                is_long[runs] &= values[runs] != limit
    stuck[observed] = is_long[run]
    return stuck


def _mean_of_others(values: Array, groups: Array) -> Array:
    """Return the leave-one-out mean of each value's group."""
    sums, counts = np.bincount(groups, values)[groups], np.bincount(groups)[groups]
    return (sums - values) / (counts - 1).clip(1)


def _resting_values(observations: Array, is_suspect: Array) -> list[float]:
    """Return the values that may persist: the extremes, and a mode twice as common as any other."""
    values, counts = np.unique(observations[~is_suspect], return_counts=True)
    modes = values[counts > counts.max(initial=0) / 2]
    return [observations.min(), observations.max(), *(modes if len(modes) == 1 else ())]
