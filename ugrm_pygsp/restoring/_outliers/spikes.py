"""Detect spikes: large excursions of one or two steps that the neighbours do not share."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import constants, sparse, special

from ..._utils.series import neighbour_means, row_quantiles
from ..._utils.typing import Array
from .sentinels import NEIGHBOUR_SUPPORT

# Significance levels: for one jump under a log-normal tail, and for a cluster of large jumps.
_FALSE_SPIKE, _FALSE_CLUSTER = 1e-4, 1e-3
# The smallest sample in which the 90th percentile of the jumps is usable.
_MIN_JUMPS = 30
# Jumps are counted in geometric bins with this ratio of edges. In the heaviest real tails that were
# measured, each bin holds a little over half as many jumps as the one before.
_BIN_RATIO, _TAIL_DECAY = 1.5, 0.6


def find_spikes(A: sparse.csr_array, series: Array) -> Array:
    spikes = np.zeros(series.shape, bool)
    # Zero-inflated series such as rainfall have no typical jump, and are skipped.
    minimum, lower_quartile = row_quantiles(series, [0, 0.25])
    series = np.where((minimum == lower_quartile)[:, np.newaxis], np.nan, series)
    jumps = _jumps(series)
    sizes = np.abs(jumps[np.abs(jumps) > 1e-9])
    if len(sizes) < _MIN_JUMPS:
        return spikes
    threshold = _threshold(sizes)
    # A second pass finds the spikes that were masked by others nearby.
    for _ in range(2):
        # A jump is supported by neighbours that jump in the same direction.
        support = neighbour_means((A > 0).astype(float), (jumps / threshold).clip(-1, 1))
        found = (np.abs(jumps) > threshold) & ~(np.sign(jumps) * support > 2 * NEIGHBOUR_SUPPORT)
        if not found.any():
            break
        spikes |= found
        jumps = _jumps(np.where(spikes, np.nan, series))
    return spikes & ~is_periodic(spikes)


def _jumps(series: Array) -> Array:
    """Return the signed distance of each value from the middle two of its four neighbours in time.

    The unit is the station's median absolute change, or more in a volatile stretch.
    """
    jumps, scales = np.full((2, *series.shape), np.nan)
    typical_step = np.full(len(series), np.nan)
    for station, observed in enumerate(~np.isnan(series)):
        # Missing values are dropped, since interpolating them would widen a spike.
        values = series[station, observed]
        changes = np.abs(np.diff(values))
        if np.count_nonzero(changes) < 5:
            continue
        window = np.sort(sliding_window_view(np.pad(values, 2, "reflect"), 5)[:, [0, 1, 3, 4]])
        jump = values - values.clip(window[:, 1], window[:, 2])
        # At the ends, a spike cannot be told from a change of level.
        jump[[0, -1]] = 0
        # Dither by a low-discrepancy sequence, or quantisation would leave valleys in the
        # histogram.
        dither = np.arange(len(values)) * (constants.golden - 1) % 1 - 0.5
        jump += np.sign(jump) * changes[changes > 0].min() * dither
        local_step = np.sort(sliding_window_view(np.pad(changes, 5, "symmetric"), 10))[:, 4]
        jumps[station, observed], scales[station, observed] = jump, local_step / 2
        typical_step[station] = np.median(changes[changes > 0])
    if np.isnan(typical_step).all():
        return jumps
    # No station's unit is smaller than the median station's.
    return jumps / np.fmax(scales, np.fmax(typical_step, np.nanmedian(typical_step))[:, np.newaxis])


def _threshold(sizes: Array) -> float:
    """Return the size above which jumps are spikes.

    It is a valley in the histogram of `sizes` if there is a significant one. Otherwise it is the
    quantile `_FALSE_SPIKE` from the top of a log-normal tail fitted to them.
    """
    median, high = np.quantile(sizes, [0.5, 0.9])
    exponent = special.ndtri(_FALSE_SPIKE) / special.ndtri(0.1)
    # For Gaussian noise `high / median` is about 3. No tail is taken to be lighter.
    tail_threshold = high * max(high / median, 3) ** (exponent - 1)

    # A binomial test of whether the two bins above a threshold hold too many jumps for a decaying
    # tail.
    thresholds = np.geomspace(np.quantile(sizes, 0.8) * _BIN_RATIO, tail_threshold, 20)
    edges = np.outer(_BIN_RATIO ** np.array([-1, 0, 2]), thresholds)
    below, above = np.diff(np.searchsorted(np.sort(sizes), edges), axis=0)
    p_values = special.bdtrc(above - 1, below + above, 1 - 1 / (1 + _TAIL_DECAY + _TAIL_DECAY**2))
    is_valley = (below < below[0] / 2) & (p_values < _FALSE_CLUSTER / len(thresholds))
    if not is_valley.any():
        return float(tail_threshold)
    return float(thresholds[is_valley][below[is_valley].argmin()] / _BIN_RATIO**0.25)


def is_periodic(spikes: Array) -> Array:
    """Mark the stations whose spikes mostly recur at one interval, such as every morning."""
    periodic = np.zeros((len(spikes), 1), bool)
    for station in np.flatnonzero(spikes.sum(axis=1) > 3):
        intervals = np.diff(np.flatnonzero(spikes[station]))
        counts = np.bincount(intervals[intervals > 1], minlength=1)
        periodic[station] = counts.max() > max(2, counts.sum() / 2)
    return periodic
