"""Readings that cannot be right: sentinels, spikes, and sensors that are stuck.

Arrays are stations x steps. Every test is against the record's own spread and tails, and none
marks what a station's neighbours share.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._support.typing import Array
from ..domain import Domain

_LEAST_READINGS, _LEAST_STEPS = 30, 12
# Sentinels lie this many times further out than all else, and are at most this share.
_JUMP, _MOST_SENTINELS = 4, 0.2
# A spike passes the 90th percentile of its kind by that percentile's ratio to the median, to
# this power: 8 standard deviations of normal noise, and more the heavier the tail.
_TAIL = 1.75
_RESTLESS = 4
# A stuck sensor repeats a value for this long, and this many times longer than is usual.
_LEAST_STUCK, _STUCK_RATIO = 12, 5
# Readings pile up at a limit if it holds this share of them, at this share of the stations.
_PILE, _PILE_STATIONS = 0.02, 0.25


def find_outliers(domain: Domain, series: Array) -> Array:
    wild = np.zeros(series.shape, bool)
    if np.count_nonzero(~np.isnan(series)) < _LEAST_READINGS:
        return wild
    if domain.n_steps < _LEAST_STEPS:
        return _far_out(series.reshape(1, -1), _JUMP).reshape(series.shape)
    wild = _far_out(series, _JUMP)
    # A sentinel's value repeats exactly. Others may be real: a storm that neighbours share, or an
    # outbreak that lasts, unless that is absurdly far out.
    _, value, counts = np.unique(series[wild], return_inverse=True, return_counts=True)
    varied = np.zeros(series.shape, bool)
    varied[wild] = counts[value] == 1
    is_shared = domain.neighbour_means(varied * 1.0) > 0.3
    is_lasting = ndimage.binary_opening(wild, np.ones((1, 3), bool)) & ~_far_out(series, _JUMP**3)
    wild &= ~(
        varied & is_shared | is_lasting & ndimage.binary_dilation(varied, np.ones((1, 5), bool))
    )
    wild |= _stuck(np.where(wild, np.nan, series))
    return wild | _spikes(domain, np.where(wild, np.nan, series))


def natural_bounds(series: Array) -> tuple[float, float]:
    """Return the least and the greatest reading if many are just that, as of rain; else infinity."""
    n_readings = np.count_nonzero(~np.isnan(series))

    def is_pile(value: float) -> bool:
        counts = np.count_nonzero(series == value, axis=1)
        is_common = np.count_nonzero(counts) >= _PILE_STATIONS * len(series) or series.shape[1] == 1
        return bool(is_common and counts.sum() >= max(5, _PILE * n_readings))

    least, most = float(np.nanmin(series)), float(np.nanmax(series))
    return least if is_pile(least) else -np.inf, most if is_pile(most) else np.inf


def row_quantiles(series: Array, shares: list[float]) -> Array:
    """Like ``nanquantile`` along rows, but quick, and NaN without a warning for an empty row."""
    ordered, counts = np.sort(series, axis=1), np.count_nonzero(~np.isnan(series), axis=1)
    places = np.rint(np.outer(counts - 1, shares)).astype(int).clip(min=0)
    return np.take_along_axis(ordered, places, axis=1).T


def _far_out(series: Array, jump: float) -> Array:
    """Mark the readings beyond a wide void in the distances from each station's median."""
    distances = np.abs(series - row_quantiles(series, [0.5]).T)
    # Readings at the median, as of no rain, say nothing of the spread.
    (spreads,) = row_quantiles(np.where(distances > 0, distances, np.nan), [0.7])
    if np.isnan(spreads).all():
        return np.zeros(series.shape, bool)
    typical = np.nanmedian(spreads)
    # A station of one value and some sentinels has only those to give it a spread.
    is_varied = np.count_nonzero(distances > 0, axis=1) > 0.5 * np.count_nonzero(
        distances >= 0, axis=1
    )
    sizes = distances / np.where(is_varied, np.fmax(spreads, typical), typical)[:, np.newaxis]
    ordered = np.sort(sizes[sizes >= 0])
    top = ordered[int((1 - _MOST_SENTINELS) * len(ordered)) :]
    voids = np.flatnonzero((top[1:] > jump * top[:-1]) & (top[:-1] >= 1))
    return sizes > top[voids[0]] if len(voids) else np.zeros(series.shape, bool)


def _stuck(series: Array) -> Array:
    """Mark runs of one value that are far longer than the other stations' longest."""
    stations, _ = np.nonzero(seen := ~np.isnan(series))
    values = series[seen]
    begins = np.append(True, (np.diff(values) != 0) | (np.diff(stations) != 0))
    run = np.cumsum(begins) - 1
    lengths = np.bincount(run)
    longest = np.zeros(len(series))
    np.maximum.at(longest, stations[begins], lengths)
    if np.count_nonzero(longest) < 3:
        return np.zeros(series.shape, bool)
    limit = max(
        _LEAST_STUCK, _STUCK_RATIO * np.quantile(longest[longest > 0], 0.75, method="lower")
    )
    # A value at which several stations rest is a limit, the instrument's or nature's.
    is_rest = (lengths >= _LEAST_STUCK) | np.isin(values[begins], (values.min(), values.max()))
    rests = np.unique([values[begins][is_rest], stations[begins][is_rest]], axis=1)[0]
    limits, n_stations = np.unique(rests, return_counts=True)
    is_long = (lengths >= limit) & ~np.isin(values[begins], limits[n_stations > 2])
    stuck = np.zeros(series.shape, bool)
    stuck[seen] = is_long[run]
    return stuck


def _spikes(domain: Domain, series: Array) -> Array:
    """Mark readings that leave both their own station's course and their neighbours'."""
    seen = ~np.isnan(series)
    # The window runs over readings, so that a gap beside a spike does not copy it.
    course = np.full((2, *series.shape), np.nan)
    for station, own in enumerate(seen):
        if own.sum() > 4:
            values = series[station, own]
            beside = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, "reflect"), 5)
            course[:, station, own] = np.sort(beside[:, [0, 1, 3, 4]], axis=1)[:, 1:3].T
    jumps = series - course.mean(axis=0)
    is_moving = np.abs(jumps) > 1e-9 * np.nanmax(np.abs(jumps), initial=0)
    sizes = np.where(is_moving, np.abs(jumps), np.nan)
    if is_moving.sum() < _LEAST_READINGS:
        return np.zeros(series.shape, bool)
    (usual,) = row_quantiles(sizes, [0.75])
    usual = np.fmax(usual, np.nanmedian(usual))[:, np.newaxis]
    sizes /= usual
    median, high = np.nanquantile(sizes, [0.5, 0.9])
    limit = high * (high / median) ** _TAIL
    # Where the neighbours are restless at that time, a jump must be larger to be wild.
    restless = ndimage.maximum_filter1d(np.nan_to_num(sizes).clip(max=limit), 3, axis=1)
    around = np.nan_to_num(domain.neighbour_means(np.where(seen, restless, np.nan)))
    # At a step or on a steep slope, the readings beside it lie far apart themselves.
    beyond = np.maximum(series - course[1], course[0] - series) / usual
    steepness = (course[1] - course[0]) / usual
    is_spike = (sizes > np.maximum(limit, _RESTLESS * around)) & (beyond > _RESTLESS * steepness)
    # At either end of a series, a spike cannot be told from the start of a real change.
    order = np.cumsum(seen, axis=1)
    return is_spike & (order > 1) & (order < order[:, -1:])
