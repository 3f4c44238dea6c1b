"""Faults that only the neighbours can show: a sensor that goes its own way, and a blocked gauge."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse

from ..._utils.series import is_running_total, row_means, row_medians, row_quantiles
from ..._utils.typing import Array

_LEAST_WITNESSES, _MOST_WITNESSES = 3, 7
# A station is judged only if its witnesses leave less than this share of its spread.
_CLOSE = 0.5
# The share of the misses that defines their tail, and where that lies for normal ones.
_TAIL, _NORMAL_TAIL = 0.998, 3.1
# The chance that a sound gauge stays dry through what its neighbours saw.
_FALSE_BLOCKAGE = 1e-8
_ALONG_TIME = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]


def find_disagreements(A: sparse.csr_array, series: Array) -> Array:
    lower, middle, upper = row_quantiles(series, [0.25, 0.5, 0.75])[..., np.newaxis]
    is_resting = lower == row_quantiles(series, [0]).T
    if len(series) <= _LEAST_WITNESSES:
        return np.zeros(series.shape, bool)
    # Totals part ways for good, and rain has no usual spread.
    is_total = np.array([[is_running_total(row[~np.isnan(row)])] for row in series])
    spreads = np.where(is_resting | is_total | (lower == upper), np.nan, upper - lower)
    standard = (series - middle) / spreads
    marks = _blocked(A, series, is_resting[:, 0])
    return marks | _astray(standard, _testimony(A, standard))


def _testimony(A: sparse.csr_array, series: Array) -> Array:
    """The median of each station's nearest neighbours; of all stations, if it has too few."""
    both = sparse.csr_array(A + A.T)
    testimony = np.tile(_median(series), (len(series), 1))
    for station in np.flatnonzero(np.diff(both.indptr) >= _LEAST_WITNESSES):
        if not np.isnan(series[station]).all():
            edges = slice(*both.indptr[station : station + 2])
            testimony[station] = _median(
                series[both.indices[edges][np.argsort(-both.data[edges])[:_MOST_WITNESSES]]]
            )
    return testimony


def _median(series: Array) -> Array:
    is_enough = np.count_nonzero(~np.isnan(series), axis=0) >= _LEAST_WITNESSES
    return np.where(is_enough, row_medians(series.T), np.nan)


def _astray(standard: Array, testimony: Array) -> Array:
    """Runs in which a station misses its witnesses by far more than the other stations ever do."""
    misses, is_usual = standard - testimony, ~np.isnan(standard + testimony)
    for _ in range(2):  # a line through the usual steps, since a fault has bent the station's scale
        is_usual &= np.abs(misses) <= 4 * row_quantiles(np.abs(misses), [0.5]).T
        x, y = (
            side - row_means(np.where(is_usual, side, np.nan))[:, np.newaxis]
            for side in (testimony, standard)
        )
        slopes = row_means(np.where(is_usual, x * y, np.nan)) / (
            row_means(np.where(is_usual, x * x, np.nan)) + 1e-12
        )
        misses = y - slopes[:, np.newaxis] * x
    (sizes,) = 1.48 * row_quantiles(np.abs(misses), [0.5])
    is_close = (sizes > 0) & (1.35 * sizes < _CLOSE)
    if np.count_nonzero(is_close) <= _LEAST_WITNESSES:
        return np.zeros(standard.shape, bool)
    scores = (
        np.abs(misses)
        / np.where(is_close, sizes.clip(min=np.median(sizes[is_close])), np.inf)[:, np.newaxis]
    )
    tail = max(
        _NORMAL_TAIL, np.quantile(row_quantiles(scores[is_close], [_TAIL]), 0.75, method="lower")
    )
    # Where real events make the tails heavy, as jams do, they go on far beyond what was seen.
    limit = 2 * tail * (tail / _NORMAL_TAIL)
    return ndimage.binary_propagation(scores > limit, _ALONG_TIME, scores > tail)


def _blocked(A: sparse.csr_array, series: Array, is_resting: Array) -> Array:
    """Steps at which a gauge stays dry through spell after spell of its neighbours' rain."""
    marks = np.zeros(series.shape, bool)
    if np.count_nonzero(is_resting) <= _LEAST_WITNESSES:
        return marks
    heights = np.where(is_resting[:, np.newaxis], series - row_quantiles(series, [0]).T, np.nan)
    seen = np.where(np.isnan(heights), 0, _testimony(A, heights))
    # Light rain may well miss a gauge, so only the heavier half is evidence.
    is_wet = seen > row_quantiles(np.where(seen > 0, seen, np.nan), [0.5]).T
    for station in np.flatnonzero(is_resting):
        wet = np.flatnonzero(is_wet[station])
        missed = wet[heights[station, wet] == 0]
        # Its dry runs, and the neighbours' wet spells. A long spell is not much more evidence.
        run_of = np.cumsum(heights[station] > 0)
        runs, spells = run_of[missed], missed - np.searchsorted(wet, missed)
        _, first, lengths = np.unique(
            runs * series.shape[1] + spells, return_index=True, return_counts=True
        )
        chances = (len(missed) - np.bincount(runs) + 1) / (len(wet) - np.bincount(runs) + 2)
        evidence = np.bincount(runs[first], np.sqrt(lengths).clip(max=2)) * np.log(chances)
        is_blocked = np.isin(run_of, np.flatnonzero(evidence < np.log(_FALSE_BLOCKAGE)))
        marks[station] = is_blocked & (heights[station] == 0) & (seen[station] > 0)
    return marks
