"""Detect sentinel codes such as -9999: isolated values far outside a station's range.

Distances are measured between distinct values, so the frequency of a code does not matter.
"""

from __future__ import annotations

import re

import numpy as np
from scipy import sparse

from ..._utils.series import neighbour_means, row_means, row_quantiles
from ..._utils.typing import Array

# The significance level for a value that repeats exactly. It is low because many values are tested.
_FALSE_ALARM = 1e-6
# The separation above which even a single value is an outlier. With the inverse-square tail of
# rainfall or outbreaks, a sound station exceeds it with probability 1e-4.
_EXTREME_SEPARATION = 100
# Conventional codes. Real extremes rarely have these digits, so one occurrence is enough.
_NINES = re.compile(r"-?99+(\.9+)?")
#: An extreme is taken for a real event if more than this weighted fraction of neighbours share it.
NEIGHBOUR_SUPPORT = 0.25


def find_sentinels(A: sparse.csr_array, series: Array, *, by_station: bool) -> Array:
    """Mark the codes. Unless `by_station`, all stations are pooled into one sample."""
    separation, isolated = _separation(series, by_station)
    # A constant station has no range of its own, so it is compared with the pooled sample.
    if by_station and (is_constant := np.equal(*row_quantiles(series, [0, 1]))).any():
        pooled, pooled_isolated = _separation(series, by_station=False)
        separation[is_constant] = pooled[is_constant]
        isolated[is_constant] = pooled_isolated[is_constant]
    is_far = separation > 1
    isolated &= is_far
    is_shared = neighbour_means(A, np.where(np.isnan(series), np.nan, is_far)) > NEIGHBOUR_SUPPORT
    # A real event differs between stations, so an identical extreme is a code even if shared.
    is_extreme = (separation > _EXTREME_SEPARATION) & (~is_shared | _is_repeated(series, is_far))
    codes = _repeated_codes(series, isolated, _repeat_rates(A, series, isolated, by_station))
    codes += [value for value in np.unique(series[isolated]) if _NINES.fullmatch(f"{value:.7g}")]
    return is_extreme | np.isin(series, codes)


def _separation(series: Array, by_station: bool) -> tuple[Array, Array]:
    """Return how far each value is separated from the bulk, and whether it is isolated.

    Among the sorted distinct values, the separation is the largest ratio of a spacing between the
    median and the value to the range inside that spacing. A value is isolated if the spacings on
    both sides of it are wider than the bulk.
    """
    rows = series if by_station else series.reshape(1, -1)
    distinct = [np.unique(row[~np.isnan(row)]) for row in rows]

    spans = np.array([_robust_range(values) for values in distinct])
    separation, isolated = np.zeros(rows.shape), np.zeros(rows.shape, bool)
    if np.isnan(spans).all():
        return separation.reshape(series.shape), isolated.reshape(series.shape)
    spans = np.fmax(spans, np.nanmedian(spans))
    centre = np.nanmedian([values[len(values) // 2] for values in distinct if len(values) > 2])
    for number, (row, values, span) in enumerate(zip(rows, distinct, spans, strict=True)):
        if not len(values):
            continue
        spacings = np.diff(values)
        # Of only two values, the one closer to the other stations' is taken to be valid.
        middle = len(values) // 2 if len(values) > 2 else np.abs(values - centre).argmin()
        inner_range = 2 * np.maximum(span, np.abs(values - values[middle]))
        below = np.maximum.accumulate((spacings / inner_range[1:])[:middle][::-1])[::-1]
        above = np.maximum.accumulate((spacings / inner_range[:-1])[middle:])
        indices = np.searchsorted(values, row[observed := ~np.isnan(row)])
        separation[number, observed] = np.concatenate([below, [0], above])[indices]
        is_wide = np.concatenate([[True], spacings > span, [True]])
        isolated[number, observed] = (is_wide[:-1] & is_wide[1:])[indices]
    return separation.reshape(series.shape), isolated.reshape(series.shape)


def _robust_range(values: Array) -> float:
    """Return the lower median spacing of sorted distinct `values`, times their number."""
    count = len(values)
    return np.sort(np.diff(values))[count // 2 - 1] * count if count > 2 else np.nan


def _is_repeated(series: Array, is_far: Array) -> Array:
    """Mark a value that occurs twice or more at its step, and is over 90% of the far values."""
    (median,) = row_quantiles(np.where(is_far, series, np.nan).T, [0.5])
    is_median = is_far & (series == median)
    return is_median & (is_median.sum(axis=0) > np.maximum(1, 0.9 * is_far.sum(axis=0)))


def _repeat_rates(A: sparse.csr_array, series: Array, isolated: Array, by_station: bool) -> Array:
    """Estimate the probability that a value equals the previous one, or else a neighbour's."""
    others = np.where(isolated, np.nan, series)
    changes = np.diff(others) if by_station else np.subtract(*others[list(A.nonzero())])
    changes = changes if by_station else changes.reshape(1, -1)
    counts = np.count_nonzero(~np.isnan(changes), axis=1)
    rates = (np.count_nonzero(changes == 0, axis=1) + 1) / (counts + 2)
    return np.broadcast_to(rates, len(series))


def _repeated_codes(series: Array, isolated: Array, rates: Array) -> list[float]:
    """Return the isolated values that repeat more often than the `rates` can explain.

    A value does not count if it lies within the bulk at half or more of the stations that have it.
    """
    values, which = np.unique(series[isolated], return_inverse=True)
    surprisals = -np.log(rates[np.nonzero(isolated)[0]])
    log_evidence = np.bincount(which, surprisals) * (1 - 1 / np.bincount(which))
    varies = row_means(np.abs(np.diff(np.sort(series), axis=1))) != 0
    codes = []
    for value in values[log_evidence > -np.log(_FALSE_ALARM)]:
        has_value = series == value
        n_ordinary = np.count_nonzero((has_value & ~isolated).any(axis=1) & varies)
        if np.count_nonzero((has_value & isolated).any(axis=1)) > n_ordinary:
            codes.append(value)
    return codes
