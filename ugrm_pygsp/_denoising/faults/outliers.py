"""Readings that cannot be right: sentinels, spikes, and sensors that are stuck.

Arrays are stations x steps. Every test is against the record's own spread and tails, and none
marks what a station's neighbours share.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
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
# A lower limit applies if this many jumps lie above it, and this many times those just below it.
_LEAST_STREWN, _VALLEY = 6, 1.5
# An event is real if this share of the neighbours have it too.
_SHARED = 0.45
# A stuck sensor repeats a value for this long, and this many times longer than is usual.
_LEAST_STUCK, _STUCK_RATIO = 12, 5
# Readings pile up at a limit if it holds this share of them, at this share of the stations.
_PILE, _PILE_STATIONS = 0.02, 0.25

#: The size above which jumps are wild, and whether the record is strewn with those.
_Limit = tuple[float, bool]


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
    is_shared = domain.neighbour_means(varied * 1.0) > _SHARED / 2
    is_lasting = ndimage.binary_opening(wild, np.ones((1, 3), bool)) & ~_far_out(series, _JUMP**3)
    wild &= ~(
        varied & is_shared | is_lasting & ndimage.binary_dilation(varied, np.ones((1, 5), bool))
    )
    wild |= _stuck(np.where(wild, np.nan, series))
    spikes, limit = _spikes(domain, np.where(wild, np.nan, series))
    if spikes.any():  # those that lie close together hide each other at first
        spikes |= _spikes(domain, np.where(wild | spikes, np.nan, series), limit)[0]
    return wild | spikes


def natural_bounds(series: Array) -> tuple[float, float]:
    """Return the least and the greatest reading if many are just that; else infinity."""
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


def _spikes(
    domain: Domain, series: Array, known: _Limit | None = None
) -> tuple[Array, _Limit | None]:
    """Mark readings that leave both their own station's course and their neighbours'."""
    low, high, unrest = _course(series)
    jumps = series - (low + high) / 2
    is_moving = np.abs(jumps) > 1e-9 * np.nanmax(np.abs(jumps), initial=0)
    if is_moving.sum() < _LEAST_READINGS:
        return np.zeros(series.shape, bool), None
    (usual,) = row_quantiles(np.where(is_moving, np.abs(jumps), np.nan), [0.75])
    usual = np.fmax(usual, np.nanmedian(usual))[:, np.newaxis]
    sizes = np.abs(jumps) / usual
    limit, is_strewn = known or _spike_limit(sizes[is_moving])

    # On a steep or restless stretch, a jump must be larger to be wild.
    is_spike = (sizes > limit) & (np.abs(jumps) > _RESTLESS * np.maximum(unrest, (high - low) / 2))
    pattern = (domain.links + domain.links.T > 0).astype(float)
    n_neighbours = (pattern @ ~np.isnan(sizes)).clip(min=1)
    for sign in (1, -1):
        # Neighbours that jump the same way, at the same step or one beside it, confirm a reading.
        is_large = sign * jumps > limit / 2 * usual
        is_near = ndimage.maximum_filter1d(is_large, 3, axis=1)
        is_shared = (pattern @ (is_large + is_near / 2)) / n_neighbours > 1.5 * _SHARED
        is_spike &= ~(is_large & is_shared)
    # At either end of a series, a lone spike cannot be told from the start of a real change.
    order = np.cumsum(~np.isnan(series), axis=1)
    inner = is_spike & (order > 1) & (order < order[:, -1:])
    is_strewn = is_strewn and (known is not None or inner.sum() >= _LEAST_STREWN)
    return is_spike if is_strewn else inner, (limit, bool(is_strewn))


def _course(series: Array) -> Array:
    """For each reading: the middle two of the four beside it, and the median step around it."""
    course = np.full((3, *series.shape), np.nan)
    for station, seen in enumerate(~np.isnan(series)):
        if seen.sum() > 4:
            # The window runs over readings, so that a gap beside a spike does not copy it.
            values = series[station, seen]
            beside = sliding_window_view(np.pad(values, 2, "reflect"), 5)[:, [0, 1, 3, 4]]
            steps = sliding_window_view(np.pad(np.abs(np.diff(values)), 5, "symmetric"), 10)
            course[:2, station, seen] = np.sort(beside, axis=1)[:, 1:3].T
            course[2, station, seen] = np.sort(steps, axis=1)[:, 4]
    return course


def _spike_limit(sizes: Array) -> _Limit:
    """Find the limit from the tail of the jumps' sizes.

    A natural tail thins out steadily. If far more jumps lie above some size than just below it,
    they are of another kind.
    """
    median, high = np.quantile(sizes, [0.5, 0.9])
    lone = high * (high / median) ** _TAIL
    large = np.sort(sizes[sizes > high])
    limits = np.geomspace(2 * high, max(lone, 2 * high), 12)
    above, from_below = (len(large) - np.searchsorted(large, limits / step) for step in (1, 1.5))
    contrast = (above - _LEAST_STREWN) / (from_below - above + 2)
    if contrast.max() < _VALLEY:
        return float(lone), False
    return float(limits[contrast.argmax()]), True
