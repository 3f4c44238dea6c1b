"""Detect stuck sensors: improbably long runs of one value. Each run is tested separately."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._utils.series import is_running_total, row_quantiles
from ..._utils.typing import Array

# The significance level for a run's length, under a geometric distribution. Real repeat rates vary,
# so it is far lower than a Bonferroni correction would need.
_FALSE_ALARM = 1e-12
# The smallest probability of a repeat that is assumed. With it, no run under 13 values is marked.
_MIN_REPEAT_RATE = 0.1


def find_long_runs(series: Array) -> Array:
    """Mark the runs that would be improbably long for a station that seldom repeats a value."""
    run, lengths, *_ = _runs(series)
    is_long = np.zeros(series.shape, bool)
    is_long[~np.isnan(series)] = _is_improbable(lengths, np.zeros(len(lengths)))[run]
    return is_long


def find_stuck(series: Array) -> Array:
    """Mark the long runs, except at values where a sound sensor may rest."""
    stuck, observed = np.zeros(series.shape, bool), ~np.isnan(series)
    observations, (run, lengths, stations, values) = series[observed], _runs(series)
    # The typical length is the largest of three geometric means: of the station's other runs, of
    # the five runs on either side, and of the other runs of this value at any station.
    logs = np.log(lengths)
    local = (11 * ndimage.uniform_filter1d(logs, 11) - logs) / 10
    typical = np.maximum(_mean_of_others(logs, stations), local)
    # Sensors that fail to one value within their ranges must not excuse each other.
    lowest, highest = row_quantiles(series, [0, 1])[:, stations]
    is_excluded = _is_improbable(lengths, typical) & (lowest < values) & (values < highest)
    by_value = _mean_of_others(logs * ~is_excluded, np.unique(values, return_inverse=True)[1])
    is_long = _is_improbable(lengths, np.maximum(typical, by_value))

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


def _runs(series: Array) -> tuple[Array, Array, Array, Array]:
    """Return the run of each observation; and the length, station and value of each run."""
    observed = ~np.isnan(series)
    stations, observations = np.nonzero(observed)[0], series[observed]
    begins = (np.diff(observations, prepend=np.nan) != 0) | (np.diff(stations, prepend=-1) != 0)
    run = np.cumsum(begins) - 1
    return run, np.bincount(run), stations[begins], observations[begins]


def _is_improbable(lengths: Array, typical_log_lengths: Array) -> Array:
    rates = 1 - (1 - _MIN_REPEAT_RATE) / np.exp(typical_log_lengths)
    return (lengths - 1) * np.log(rates) < np.log(_FALSE_ALARM)


def _mean_of_others(values: Array, groups: Array) -> Array:
    """Return the leave-one-out mean of each value's group."""
    sums, counts = np.bincount(groups, values)[groups], np.bincount(groups)[groups]
    return (sums - values) / (counts - 1).clip(1)


def _resting_values(observations: Array, is_suspect: Array) -> list[float]:
    """Return the values that may persist: the extremes, and a mode twice as common as any other."""
    values, counts = np.unique(observations[~is_suspect], return_counts=True)
    modes = values[counts > counts.max(initial=0) / 2]
    return [observations.min(), observations.max(), *(modes if len(modes) == 1 else ())]
