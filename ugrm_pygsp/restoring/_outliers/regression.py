"""Score each observation against a robust regression on the stations that it follows best.

The scale of the residuals depends on the predicted level, since the errors of flows and counts grow
with their size. Unlike a logarithm, that is unaffected by a constant added to the record.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse, stats
from scipy.sparse import csgraph

from ..._utils.series import row_means, row_medians, row_quantiles
from ..._utils.typing import Array

# The median of five stations ignores two faulty ones, and that of three still ignores one.
_N_PEERS, MIN_PEERS = 5, 3
# Peers are sought within blocks of this many stations, which bounds the quadratic cost.
_BLOCK_SIZE = 1024
# The scale is estimated in up to this many bins of the prediction, each of at least this size.
_MAX_BINS, _MIN_BIN_SIZE = 8, 30
# The smallest scale, as a fraction of the station's 80% range. Finer misfits are no faults.
_MIN_SCALE = 0.002


def find_peers(A: sparse.csr_array, series: Array) -> Array:
    """Return stations x peers: the other stations with the highest rank correlation."""
    ranks = stats.rankdata(series, axis=1, nan_policy="omit")
    ranks = np.nan_to_num(ranks - row_means(ranks)[:, np.newaxis])
    ranks /= np.linalg.norm(ranks, axis=1, keepdims=True).clip(min=1e-12)
    peers = np.empty((len(series), min(_N_PEERS, len(series) - 1)), int)
    # This order keeps the graph's neighbours in one block.
    order = csgraph.reverse_cuthill_mckee(sparse.csr_array(A))
    for block in np.array_split(order, -(-len(series) // _BLOCK_SIZE)):
        correlations = ranks[block] @ ranks[block].T
        np.fill_diagonal(correlations, -np.inf)
        peers[block] = block[np.argsort(-correlations, axis=1)[:, : peers.shape[1]]]
    return peers


def regress_on_peers(series: Array, peers: Array) -> tuple[Array, Array]:
    """Return a prediction of each entry, and the scale of its residual.

    The regressor is the median of the standardised peers. The results are NaN where too few of them
    have readings, and for a station with too few readings to fit.
    """
    lower, middle, upper = row_quantiles(series, [0.1, 0.5, 0.9])[..., np.newaxis]
    standard = (series - middle) / np.where(upper > lower, upper - lower, np.nan)
    predicted, scales = np.full((2, *series.shape), np.nan)
    for station, y in enumerate(series):
        others = standard[peers[station]].T
        counts = np.count_nonzero(~np.isnan(others), axis=1)
        x = row_medians(others) if others.size else np.zeros(len(y))
        x[counts < min(MIN_PEERS, counts.max())] = np.nan
        if np.count_nonzero(~np.isnan(x + y)) >= _MIN_BIN_SIZE and upper[station] > lower[station]:
            predicted[station], scales[station] = _binned_regression(x, y)
    return predicted, np.maximum(scales, _MIN_SCALE * (upper - lower))


def _binned_regression(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the median of `y` at each `x`, and the scale of its deviations.

    Both are estimated in bins of `x` that hold equally many pairs, and interpolated between them.
    """
    fitted = np.flatnonzero(~np.isnan(x + y))
    fitted = fitted[np.argsort(x[fitted], kind="stable")]
    # Theil's abbreviated slope: the median over the pairs that are half the sample apart.
    half = len(fitted) // 2
    dx, dy = (v[fitted[-half:]] - v[fitted[:half]] for v in (x, y))
    slope = np.median(dy[dx > 0] / dx[dx > 0]) if (dx > 0).any() else 0
    n_bins = min(_MAX_BINS, len(fitted) // _MIN_BIN_SIZE)
    bins = fitted[np.linspace(0, len(fitted) - 1, len(fitted) // n_bins * n_bins, dtype=int)]
    bins = bins.reshape(n_bins, -1)
    centres = row_medians(x[bins])
    predicted = slope * x + np.interp(x, centres, row_medians((y - slope * x)[bins]))
    # A bin's scale is noisy, so none is below half their median, or the readings' resolution.
    scales = 1.48 * row_medians(np.abs(y - predicted)[bins])
    scales = scales.clip(min=max(np.median(scales) / 2, np.diff(np.unique(y[~np.isnan(y)])).min()))
    # Beyond the outer bins, the largest scale is added for each unit of x, which is its 80% range.
    beyond = np.abs(x - x.clip(centres[0], centres[-1]))
    return predicted, np.interp(x, centres, scales) + beyond * scales.max()
