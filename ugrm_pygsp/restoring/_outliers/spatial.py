"""Detect faults by comparison with the neighbours: a biased sensor, and a blocked rain gauge."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse

from ..._utils.series import is_running_total, row_means, row_medians, row_quantiles
from ..._utils.typing import Array

# A median needs three neighbours to ignore a faulty one. Beyond the nearest seven, they are less
# alike.
_MIN_NEIGHBOURS, _MAX_NEIGHBOURS = 3, 7
#: The quantile of the absolute residuals that measures their tail, and its value for Gaussian ones.
TAIL, NORMAL_TAIL = 0.998, 3.1
# The significance level for a gauge that stays dry while its neighbours record rain. It is low
# because every dry run is tested, and wet spells are not independent.
_FALSE_BLOCKAGE = 1e-8


def find_spatial_outliers(A: sparse.csr_array, series: Array) -> Array:
    lower, middle, upper = row_quantiles(series, [0.25, 0.5, 0.75])[..., np.newaxis]
    # Zero-inflated series such as rainfall: a quarter or more of the values are the minimum.
    is_rain = lower == row_quantiles(series, [0]).T
    if len(series) <= _MIN_NEIGHBOURS:
        return np.zeros(series.shape, bool)
    # Cumulative counts diverge from each other, and zero-inflated series have no useful scale.
    is_total = np.array([[is_running_total(row[~np.isnan(row)])] for row in series])
    iqr = np.where(is_rain | is_total | (lower == upper), np.nan, upper - lower)
    standard = (series - middle) / iqr
    marks = _blocked_gauges(A, series, is_rain[:, 0])
    return marks | _residual_outliers(standard, _neighbour_median(A, standard))


def _neighbour_median(A: sparse.csr_array, series: Array) -> Array:
    """Return the median of each station's nearest neighbours, or of all stations if too few."""
    graph = sparse.csr_array(A + A.T)
    reference = np.tile(_median(series), (len(series), 1))
    for station in np.flatnonzero(np.diff(graph.indptr) >= _MIN_NEIGHBOURS):
        if not np.isnan(series[station]).all():
            edges = slice(*graph.indptr[station : station + 2])
            nearest = graph.indices[edges][np.argsort(-graph.data[edges])[:_MAX_NEIGHBOURS]]
            reference[station] = _median(series[nearest])
    return reference


def _median(series: Array) -> Array:
    is_enough = np.count_nonzero(~np.isnan(series), axis=0) >= _MIN_NEIGHBOURS
    return np.where(is_enough, row_medians(series.T), np.nan)


def _residual_outliers(standard: Array, reference: Array) -> Array:
    """Mark runs of large residuals from a robust regression of each station on its `reference`.

    The thresholds come from the tails of all stations' residuals. By hysteresis, a run that exceeds
    the high threshold extends as far as it exceeds the low one.
    """
    residuals, is_inlier = standard - reference, ~np.isnan(standard + reference)

    def inlier_means(values: Array) -> Array:
        return row_means(np.where(is_inlier, values, np.nan))[:, np.newaxis]

    # A fault distorts the station's standardisation, so a line is fitted to the inliers.
    for _ in range(2):
        is_inlier &= np.abs(residuals) <= 4 * row_quantiles(np.abs(residuals), [0.5]).T
        x, y = reference - inlier_means(reference), standard - inlier_means(standard)
        residuals = y - inlier_means(x * y) / (inlier_means(x * x) + 1e-12) * x
    (scales,) = 1.48 * row_quantiles(np.abs(residuals), [0.5])
    # A station is tested only if its residuals' interquartile range is under half of its own.
    is_predictable = (scales > 0) & (1.35 * scales < 0.5)
    if np.count_nonzero(is_predictable) <= _MIN_NEIGHBOURS:
        return np.zeros(standard.shape, bool)
    scales = np.where(is_predictable, scales.clip(min=np.median(scales[is_predictable])), np.inf)
    scores = np.abs(residuals) / scales[:, np.newaxis]
    tails = row_quantiles(scores[is_predictable], [TAIL])
    tail = max(NORMAL_TAIL, np.quantile(tails, 0.75, method="lower"))
    # Heavy tails, as from traffic jams, extend far beyond the sample, so the threshold is
    # quadratic.
    threshold = 2 * tail * (tail / NORMAL_TAIL)
    # A station cannot follow its neighbours below its floor, as when a stream has dried up.
    is_censored = (residuals > 0) & (standard == row_quantiles(standard, [0]).T)
    return runs_around(scores > threshold, (scores > tail) & ~is_censored)


def runs_around(seeds: Array, mask: Array) -> Array:
    """Return the runs of `mask`, along time, that hold one of the `seeds`."""
    return ndimage.binary_propagation(seeds & mask, [[0, 0, 0], [1, 1, 1], [0, 0, 0]], mask)


def _blocked_gauges(A: sparse.csr_array, series: Array, is_rain: Array) -> Array:
    """Mark the steps at which a gauge stays dry through several wet spells of its neighbours."""
    marks = np.zeros(series.shape, bool)
    if np.count_nonzero(is_rain) <= _MIN_NEIGHBOURS:
        return marks
    amounts = np.where(is_rain[:, np.newaxis], series - row_quantiles(series, [0]).T, np.nan)
    nearby = np.where(np.isnan(amounts), 0, _neighbour_median(A, amounts))
    # Light rain may well miss a gauge, so only the heavier half is evidence.
    is_wet = nearby > row_quantiles(np.where(nearby > 0, nearby, np.nan), [0.5]).T
    for station in np.flatnonzero(is_rain):
        wet = np.flatnonzero(is_wet[station])
        missed = wet[amounts[station, wet] == 0]
        # Number the gauge's dry runs and the neighbours' wet spells. A missed spell counts as
        # sqrt(length) independent misses, and at most 2.
        run_of = np.cumsum(amounts[station] > 0)
        runs, spells = run_of[missed], missed - np.searchsorted(wet, missed)
        pairs = runs * series.shape[1] + spells
        _, first, lengths = np.unique(pairs, return_index=True, return_counts=True)
        miss_rates = (len(missed) - np.bincount(runs) + 1) / (len(wet) - np.bincount(runs) + 2)
        log_p = np.bincount(runs[first], np.sqrt(lengths).clip(max=2)) * np.log(miss_rates)
        is_blocked = np.isin(run_of, np.flatnonzero(log_p < np.log(_FALSE_BLOCKAGE)))
        marks[station] = is_blocked & (amounts[station] == 0) & (nearby[station] > 0)
    return marks
