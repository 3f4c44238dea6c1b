"""Detect a dead or miscalibrated sensor, from its regression on its peers.

A station's peers are the stations that it follows best, which need not be its neighbours.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse

from ..._utils.series import has_readings, interpolate, is_running_total, row_medians, row_quantiles
from ..._utils.typing import Array
from .regression import MIN_PEERS, find_peers, regress_on_peers
from .spatial import NORMAL_TAIL, TAIL, runs_around
from .spikes import is_periodic
from .stuck import find_long_runs

# The peers contradict a reading that is this many standard deviations below its prediction. That is
# few, because a long run of one value is improbable already. A common value needs one more.
_CONTRADICTION = 3
# A bias is the running median of this many residuals, so it must last for seven steps.
_BIAS_WINDOW = 13
# The factor by which a bias must exceed the other stations' largest, if residuals are Gaussian
# (empirical, from the public records).
_BIAS_FACTOR = 4
# The largest scale of the residuals, as a fraction of a station's interquartile range, at which it
# follows its peers at all; and at which it has next to no events of its own (empirical).
_LOOSE_FIT, _CLOSE_FIT = 0.36, 0.18


def find_peer_outliers(A: sparse.csr_array, series: Array) -> Array:
    # Cumulative counts diverge from each other, and may pause at any value.
    is_total = np.array([[is_running_total(row[~np.isnan(row)])] for row in series])
    if is_total.mean() > 0.5:
        return np.zeros(series.shape, bool)
    series = np.where(is_total, np.nan, series)
    is_long = find_long_runs(series)
    training = np.where(is_long, np.nan, series)
    predicted, scales = regress_on_peers(training, find_peers(A, training))

    # Zero inflation: a quarter or more of the record has one value, or of a station its lowest.
    values, counts = np.unique(series[~np.isnan(series)], return_counts=True)
    is_common = np.isin(series, values[counts >= counts.sum() / 4])
    lowest, lower = row_quantiles(series, [0, 0.25])[..., np.newaxis]
    is_varying = ~(np.isnan(training) | is_common | ((series == lowest) & (lowest == lower)))
    (spreads,) = np.diff(row_quantiles(np.where(is_common, np.nan, series), [0.25, 0.75]), axis=0)
    varying = np.where(is_varying, series, np.nan)
    # The residuals are larger than the fitted scales where those come from readings at a floor.
    typical_scales = np.maximum(
        *map(row_medians, (scales + 0 * varying, 1.48 * np.abs(varying - predicted)))
    )
    is_close = (typical_scales < _CLOSE_FIT * spreads)[:, np.newaxis]
    follows_peers = typical_scales < _LOOSE_FIT * spreads

    marks = is_close & _extreme_residuals(varying, predicted, scales)
    deficits = (predicted - series) / scales
    # A deficit that is there before and after a run is the station's own, as when a well runs dry.
    deficits -= is_long * interpolate(np.where(is_long, np.nan, deficits)).clip(min=0)
    is_contradicted = deficits > _CONTRADICTION + is_common
    is_contradicted &= is_close | ~is_common
    for i in np.flatnonzero((is_contradicted & is_long).any(axis=1)):
        marks[i] |= _dead_runs(series[i], is_long[i], is_contradicted[i], follows_peers[i])
    return marks


def _dead_runs(row: Array, is_long: Array, is_contradicted: Array, follows_peers: bool) -> Array:
    """Mark a station's long runs at its lowest readings, if the peers contradict a quarter of one.

    A stream that dries up is predicted to be low, and a night that the peers share has no
    prediction, so neither is contradicted.
    """
    steps = np.flatnonzero(~np.isnan(row))
    values = row[steps]
    is_low = np.isin(values, row[is_long & (row <= np.nanquantile(row[~is_long], 0.01))])
    labels = ndimage.label(is_low)[0]
    lengths = np.bincount(labels)
    is_suspect = is_low & (np.bincount(labels, is_contradicted[steps]) > lengths / 4)[labels]
    # A station may close by itself, as a pump or a shop does. So more than two such runs are faults
    # only if they are irregular, take under a quarter of the time, and interrupt a good fit.
    starts, dead = np.zeros((2, len(row)), bool)
    starts[steps] = (np.diff(is_suspect * 1, prepend=0) > 0) & (lengths[labels] > 1)
    is_recurrent = is_periodic(starts[np.newaxis]).any() or is_suspect.mean() >= 1 / 4
    if starts.sum() <= 2 or (follows_peers and not is_recurrent):
        dead[steps] = is_suspect & is_long[steps]
    return dead


def _extreme_residuals(series: Array, predicted: Array, scales: Array) -> Array:
    """Mark a sustained bias, and any large residual of a reading outside the station's range.

    Each threshold is a multiple of what three quarters of the stations stay below. Heavy tails, as
    from traffic jams, extend far beyond the sample, so the multiple grows with their weight.
    """
    scores = (series - predicted) / scales
    sizes, is_scored = np.abs(scores), has_readings(scores)
    if np.count_nonzero(is_scored) <= MIN_PEERS:
        return np.zeros(series.shape, bool)
    tails = row_quantiles(sizes[is_scored], [TAIL])
    tail = max(NORMAL_TAIL, np.quantile(tails, 0.75, method="lower"))
    weight = tail / NORMAL_TAIL

    biases = np.zeros(series.shape)
    for bias, row, steps in zip(biases, scores, ~np.isnan(scores), strict=True):
        bias[steps] = np.abs(ndimage.median_filter(row[steps], _BIAS_WINDOW, mode="constant"))
    usual_bias = max(1, np.quantile(biases[is_scored].max(axis=1), 0.75, method="lower"))
    is_biased = biases > _BIAS_FACTOR * weight * usual_bias

    low, high = row_quantiles(np.where(sizes > tail, np.nan, series), [0, 1])[..., np.newaxis]
    is_outside = (series < low) | (series > high)
    return runs_around(is_biased | (is_outside & (sizes > 2 * weight * tail)), sizes > tail)
