"""Codes such as -9999: values that lie alone, far from all that a station otherwise reads.

Distances are measured among distinct values, so it does not matter how common a code is.
"""

from __future__ import annotations

import re

import numpy as np
from scipy import sparse

from ..._utils.series import neighbour_means, row_means, row_quantiles
from ..._utils.typing import Array

# A real level that a station repeats as exactly as a code has this chance.
_FALSE_ALARM = 1e-6
# A value that need not repeat lies this many times further out than all before it. With the
# inverse square tail of showers or outbreaks, the chance of that is 1e-4 for a station.
_ABSURD = 100
# The customary codes. A real extreme hardly ever has these digits, so one such reading is enough.
_NINES = re.compile(r"-?99+(\.9+)?")
#: An event is real if the neighbours have this share of it, on average.
SHARED = 0.25


def find_sentinels(A: sparse.csr_array, series: Array, *, by_station: bool) -> Array:
    rows = series if by_station else series.reshape(1, -1)
    remoteness, is_alone = (flat.reshape(series.shape) for flat in _remoteness(rows))
    # A station of one value can only be measured against the others.
    if by_station and (is_constant := np.equal(*row_quantiles(series, [0, 1]))).any():
        for measure, pooled in zip(
            (remoteness, is_alone), _remoteness(series.reshape(1, -1)), strict=True
        ):
            measure[is_constant] = pooled.reshape(series.shape)[is_constant]
    is_alone &= remoteness > 1
    # A logger's code is exact, so it is absurd however many stations give it.
    is_shared = neighbour_means(A, np.where(np.isnan(series), np.nan, remoteness > 1)) > SHARED
    is_absurd = (remoteness > _ABSURD) & (~is_shared | _is_repeated(series, remoteness > 1))
    codes = _codes(series, is_alone, _repeat_rates(A, series, is_alone, by_station))
    codes += [value for value in np.unique(series[is_alone]) if _NINES.fullmatch(f"{value:.7g}")]
    return is_absurd | np.isin(series, codes)


def _remoteness(rows: Array) -> tuple[Array, Array]:
    """For each reading, the widest void on its way from the middle, over all that lies within.

    Also whether voids wider than that middle part lie on both sides of it.
    """
    distinct = [np.unique(row[~np.isnan(row)]) for row in rows]
    # The lower median gap times their number is about the range, whatever lies far out.
    spans = np.array(
        [np.sort(np.diff(v))[len(v) // 2 - 1] * len(v) if len(v) > 2 else np.nan for v in distinct]
    )
    remoteness, is_alone = np.zeros(rows.shape), np.zeros(rows.shape, bool)
    if np.isnan(spans).all():
        return remoteness, is_alone
    spans = np.fmax(spans, np.nanmedian(spans))
    centre = np.nanmedian([values[len(values) // 2] for values in distinct if len(values) > 2])
    for number, (row, values, span) in enumerate(zip(rows, distinct, spans, strict=True)):
        if not len(values):
            continue
        gaps = np.diff(values)
        # Of two values, the real one is that which is like the other stations'.
        middle = len(values) // 2 if len(values) > 2 else np.abs(values - centre).argmin()
        within = 2 * np.maximum(span, np.abs(values - values[middle]))
        below = np.maximum.accumulate((gaps / within[1:])[:middle][::-1])[::-1]
        above = np.maximum.accumulate((gaps / within[:-1])[middle:])
        places = np.searchsorted(values, row[seen := ~np.isnan(row)])
        remoteness[number, seen] = np.concatenate([below, [0], above])[places]
        is_wide = np.concatenate([[True], gaps > span, [True]])
        is_alone[number, seen] = (is_wide[:-1] & is_wide[1:])[places]
    return remoteness, is_alone


def _is_repeated(series: Array, is_far: Array) -> Array:
    """Mark the far values that make up most of what is far at their step, and more than once."""
    (usual,) = row_quantiles(np.where(is_far, series, np.nan).T, [0.5])
    is_usual = is_far & (series == usual)
    return is_usual & (is_usual.sum(axis=0) > np.maximum(1, 0.9 * is_far.sum(axis=0)))


def _repeat_rates(A: sparse.csr_array, series: Array, is_alone: Array, by_station: bool) -> Array:
    """How often each station's other readings equal the one before, or else a neighbour's."""
    others = np.where(is_alone, np.nan, series)
    changes = np.diff(others) if by_station else np.subtract(*others[list(A.nonzero())])
    changes = changes if by_station else changes.reshape(1, -1)
    counts = np.count_nonzero(~np.isnan(changes), axis=1)
    rates = (np.count_nonzero(changes == 0, axis=1) + 1) / (counts + 2)
    return np.broadcast_to(rates, len(series))


def _codes(series: Array, is_alone: Array, rates: Array) -> list[float]:
    """The lone values that repeat too exactly, unless they are ordinary at most stations."""
    values, which = np.unique(series[is_alone], return_inverse=True)
    surprises = -np.log(rates[np.nonzero(is_alone)[0]])
    evidence = np.bincount(which, surprises) * (1 - 1 / np.bincount(which))
    varies = row_means(np.abs(np.diff(np.sort(series), axis=1))) != 0
    codes = []
    for value in values[evidence > -np.log(_FALSE_ALARM)]:
        is_there = series == value
        n_ordinary = np.count_nonzero((is_there & ~is_alone).any(axis=1) & varies)
        if np.count_nonzero((is_there & is_alone).any(axis=1)) > n_ordinary:
            codes.append(value)
    return codes
