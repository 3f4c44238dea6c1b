"""Readings that leave their station's course for a step or two, and that no neighbour shares."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse, special

from ..._utils.series import neighbour_means, row_quantiles
from ..._utils.typing import Array
from .sentinels import SHARED

# The chance that a sound jump is marked, under a log-normal tail; and that a sound record is
# taken to be strewn with spikes.
_FALSE_SPIKE, _FALSE_CROWD = 1e-4, 1e-3
_LEAST_JUMPS, _GOLDEN = 30, (5**0.5 - 1) / 2
# The 90th percentile over the median, for the jumps of normal noise. No tail counts as lighter.
_NORMAL_RATIO = 3
# Jumps are counted in bands whose ends have this ratio. In the heaviest real tails that we know,
# each band holds a little over half as many as the last.
_BAND, _THINNING = 1.5, 0.6


def find_spikes(A: sparse.csr_array, series: Array) -> Array:
    spikes = np.zeros(series.shape, bool)
    # Rain and the like leap from a floor at which they mostly rest, and have no usual jump.
    least, lower_quartile = row_quantiles(series, [0, 0.25])
    series = np.where((least == lower_quartile)[:, np.newaxis], np.nan, series)
    jumps = _jumps(series)
    sizes = np.abs(jumps[np.abs(jumps) > 1e-9])
    if len(sizes) < _LEAST_JUMPS:
        return spikes
    limit = _limit(sizes)
    for _ in range(2):  # spikes that lie close together hide each other at first
        # Each neighbour supports a jump by its own, in the same direction, up to the limit.
        support = neighbour_means((A > 0).astype(float), (jumps / limit).clip(-1, 1))
        found = (np.abs(jumps) > limit) & ~(np.sign(jumps) * support > 2 * SHARED)
        if not found.any():
            break
        spikes |= found
        jumps = _jumps(np.where(spikes, np.nan, series))
    return spikes & ~_is_scheduled(spikes)


def _jumps(series: Array) -> Array:
    """How far each reading lies beyond the middle two of the four beside it.

    The unit is the station's usual step, or more on a restless stretch.
    """
    jumps, units = np.full((2, *series.shape), np.nan)
    usual = np.full(len(series), np.nan)
    for station, seen in enumerate(~np.isnan(series)):
        # Windows run over readings, so that a gap beside a spike does not copy it.
        values = series[station, seen]
        steps = np.abs(np.diff(values))
        if np.count_nonzero(steps) < 5:
            continue
        beside = np.sort(sliding_window_view(np.pad(values, 2, "reflect"), 5)[:, [0, 1, 3, 4]])
        jump = values - values.clip(beside[:, 1], beside[:, 2])
        jump[[0, -1]] = 0  # there, a spike cannot be told from the start of a real change
        # Rounded readings would leave valleys between the sizes, so each is spread over its unit.
        spread = np.arange(len(values)) * _GOLDEN % 1 - 0.5
        jump += np.sign(jump) * steps[steps > 0].min() * spread
        around = np.sort(sliding_window_view(np.pad(steps, 5, "symmetric"), 10))[:, 4]
        jumps[station, seen], units[station, seen] = jump, around / 2
        usual[station] = np.median(steps[steps > 0])
    if np.isnan(usual).all():
        return jumps
    # A calm station is allowed the jumps of a typical one.
    return jumps / np.fmax(units, np.fmax(usual, np.nanmedian(usual))[:, np.newaxis])


def _limit(sizes: Array) -> float:
    """The size above which jumps are spikes: where they crowd, or where even one is too many."""
    median, high = np.quantile(sizes, [0.5, 0.9])
    exponent = special.ndtri(_FALSE_SPIKE) / special.ndtri(0.1)
    lone = high * max(high / median, _NORMAL_RATIO) ** (exponent - 1)

    # A natural tail that has begun to thin out goes on doing so. Spikes lie beyond a valley.
    limits = np.geomspace(np.quantile(sizes, 0.8) * _BAND, lone, 20)
    places = np.searchsorted(np.sort(sizes), np.outer(_BAND ** np.array([-1, 0, 2]), limits))
    below, above = np.diff(places, axis=0)
    chances = special.bdtrc(above - 1, below + above, 1 - 1 / (1 + _THINNING + _THINNING**2))
    is_valley = (below < below[0] / 2) & (chances < _FALSE_CROWD / len(limits))
    return float(
        limits[is_valley][below[is_valley].argmin()] / _BAND**0.25 if is_valley.any() else lone
    )


def _is_scheduled(spikes: Array) -> Array:
    """Mark the stations whose peaks mostly come at one interval, as each morning's might."""
    scheduled = np.zeros((len(spikes), 1), bool)
    for station in np.flatnonzero(spikes.sum(axis=1) > 3):
        intervals = np.diff(np.flatnonzero(spikes[station]))
        counts = np.bincount(intervals[intervals > 1], minlength=1)
        scheduled[station] = counts.max() > max(2, counts.sum() / 2)
    return scheduled
