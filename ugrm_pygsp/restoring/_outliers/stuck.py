"""Sensors that repeat one value. Each run is judged alone, so any number of them are found."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._utils.series import is_running_total
from ..._utils.typing import Array

# The chance that a sound run is so long, if each reading repeats the last at a steady rate.
# Real rates vary, so it is set far lower than the number of runs would ask for.
_FALSE_ALARM = 1e-12
# Even a lively station is taken to repeat this often, so no run under 13 readings is marked.
_LEAST_RATE = 0.1
_RUNS_AROUND = 11


def find_stuck(series: Array) -> Array:
    stuck, seen = np.zeros(series.shape, bool), ~np.isnan(series)
    stations, readings = np.nonzero(seen)[0], series[seen]
    begins = np.append(True, (np.diff(readings) != 0) | (np.diff(stations) != 0))
    run = np.cumsum(begins) - 1
    lengths, stations, values = np.bincount(run), stations[begins], readings[begins]

    # The usual run: at this station, around this time, and of this value at any station.
    logs = np.log(lengths)
    around = (_RUNS_AROUND * ndimage.uniform_filter1d(logs, _RUNS_AROUND) - logs) / (
        _RUNS_AROUND - 1
    )
    by_value = _mean_of_others(logs, np.unique(values, return_inverse=True)[1])
    usual = np.exp(np.max([_mean_of_others(logs, stations), around, by_value], axis=0))
    rates = 1 - (1 - _LEAST_RATE) / usual
    is_long = (lengths - 1) * np.log(rates) < np.log(_FALSE_ALARM)

    is_long &= ~np.isin(values, _resting_values(readings, is_long[run]))
    for station in np.unique(stations[is_long]):
        runs = slice(*np.searchsorted(stations, [station, station + 1]))
        if is_running_total(values[runs]):  # it may pause anywhere
            is_long[runs] = False
        for limit in (values[runs].min(), values[runs].max()):
            if np.count_nonzero(values[runs] == limit) > 1:  # a floor to which it returns
                is_long[runs] &= values[runs] != limit
    stuck[seen] = is_long[run]
    return stuck


def _mean_of_others(values: Array, groups: Array) -> Array:
    return (np.bincount(groups, values)[groups] - values) / (np.bincount(groups)[groups] - 1).clip(
        1
    )


def _resting_values(readings: Array, is_suspect: Array) -> list[float]:
    """The ends of the record's range, and a value that is twice as common as any other."""
    values, counts = np.unique(readings[~is_suspect], return_counts=True)
    modes = values[counts > counts.max(initial=0) / 2]
    return [readings.min(), readings.max(), *(modes if len(modes) == 1 else ())]
