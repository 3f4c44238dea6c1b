"""Find the periods of a record, such as a day and a week, from peaks in its spectrum."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import fft, ndimage

from ..._utils.series import row_means, row_spreads
from ..._utils.typing import Array

_LEAST_CYCLES, _SHORTEST, _LONGEST = 2.5, 4, 3000
_DAYS_IN_A_WEEK, _SLOW_CYCLES = 7, 4
_OVERSAMPLING, _MOST_HARMONICS, _MOST_STATIONS = 6, 150, 100
# The background is the median over this many independent frequencies.
_BACKGROUND = 15
# In standard deviations of the background: what a harmonic must pay, and a period must earn.
_PRICE, _EVIDENCE = 1.5, 4.0
# Cycles can witness their own length if they leave less than this share of each other's variance.
_ALIKE = 0.3


def find_periods(series: Array, seen: Array) -> tuple[int, ...]:
    """Return no period, one, or one and seven times it, for stations x steps.

    Entries that were not `seen` hold a guess.
    """
    n_steps = series.shape[1]
    longest = int(n_steps / _LEAST_CYCLES)
    if longest < _SHORTEST:
        return ()
    series, seen = series[seen.any(axis=1)], seen[seen.any(axis=1)]
    heights = _peak_heights(series[:: -(-len(series) // _MOST_STATIONS)])

    def evidence(period: int, skip: int = 0) -> float:
        """What the best run of first harmonics earns, without each `skip`-th."""
        harmonics = np.arange(1, min(period // 2, _MOST_HARMONICS) + 1)
        harmonics = harmonics[harmonics % skip > 0] if skip else harmonics
        places = np.rint(2 * (len(heights) - 1) * harmonics / period).astype(int)
        return float(np.cumsum(heights[places] - _PRICE).max())

    period = max(range(_SHORTEST, min(longest, _LONGEST) + 1), key=evidence)
    if evidence(period) < _EVIDENCE:
        return _slow_cycle(np.where(seen, series, np.nan), longest)
    day, rest = divmod(period, _DAYS_IN_A_WEEK)
    if not rest and day >= _SHORTEST and evidence(day) > _EVIDENCE:
        period = day
    period = _sharpened(np.where(seen, series, np.nan), period)
    week = _DAYS_IN_A_WEEK * period
    is_weekly = week <= longest and (
        evidence(week, skip=_DAYS_IN_A_WEEK) > _EVIDENCE or _weekdays_recur(series, period)
    )
    return (period, week) if is_weekly else (period,)


def _common(series: Array) -> tuple[Array, Array]:
    """The steps that were read, and the stations' mean standardised reading at those."""
    common = row_means(
        ((series - row_means(series)[:, np.newaxis]) / row_spreads(series)[:, np.newaxis]).T
    )
    return np.flatnonzero(~np.isnan(common)), common[~np.isnan(common)]


def _sharpened(series: Array, period: int) -> int:
    """The spectrum's grid is too coarse for a long period, whose error adds up over the cycles."""
    reach, (steps, common) = period**2 // (_OVERSAMPLING * series.shape[1]), _common(series)
    best = min(range(period - reach, period + reach + 1), key=partial(_left_over, steps, common))
    return best if _left_over(steps, common, best) < _ALIKE else period


def _left_over(steps: Array, values: Array, period: int) -> float:
    """The share of the variance that is left when each cycle is predicted by the others."""
    counts, sums = (np.bincount(steps % period, w)[steps % period] for w in (None, values))
    return float(
        np.var(values - (sums - values) / (counts - 1).clip(min=1)) / (np.var(values) + 1e-300)
    )


def _slow_cycle(series: Array, longest: int) -> tuple[int, ...]:
    """A few cycles make no clear peak. The strongest counts if they predict each other."""
    (steps, common), length = _common(series), _OVERSAMPLING * series.shape[1]
    power = np.abs(fft.rfft(np.bincount(steps, common - common.mean()), length))
    period = _sharpened(series, round(length / max(power.argmax(), _OVERSAMPLING)))
    if not _SHORTEST <= period <= longest * _LEAST_CYCLES / _SLOW_CYCLES:
        return ()
    return (period,) if _left_over(steps, common, period) < _ALIKE else ()


def _weekdays_recur(series: Array, day: int) -> bool:
    """Whether days a week apart are more alike than those five or nine days apart.

    In a record of a few weeks, the week's peaks lie too close together to stand out.
    """
    days = series[:, : series.shape[1] // day * day].reshape(len(series), -1, day)
    days = days - days.mean(axis=1, keepdims=True)
    days /= days.std(axis=(1, 2), keepdims=True).clip(min=1e-12)
    days /= np.sqrt(np.sum(days**2, axis=(0, 2), keepdims=True)).clip(min=1e-12)
    count = days.shape[1] - 9
    five, seven, nine = (
        np.sum(days[:, :count] * days[:, lag : lag + count], axis=(0, 2)) for lag in (5, 7, 9)
    )
    gains = seven - (five + nine) / 2
    return bool(gains.mean() > 0.02 + 0.75 * _EVIDENCE * gains.std() / np.sqrt(count))


def _peak_heights(series: Array) -> Array:
    """The log spectrum above its background, in standard deviations, from frequency 0 to 1/2."""
    changes = np.diff(series, axis=1)  # their spectrum is flatter, so it leaks less
    changes = changes - changes.mean(axis=1, keepdims=True)
    changes /= np.sqrt(np.mean(changes**2, axis=1, keepdims=True)).clip(min=1e-12)
    length = 2 * fft.next_fast_len(_OVERSAMPLING * changes.shape[1] // 2)
    power = sum(np.abs(fft.rfft(row, length)) ** 2 for row in changes)
    logs = np.log(power + 1e-6 * np.mean(power) + 1e-300)
    heights = logs - _running_median(logs, _OVERSAMPLING * _BACKGROUND)
    # Stations that move together make the spectrum rougher, and most so at low frequencies.
    roughness = _running_median(np.abs(heights), 8 * _OVERSAMPLING * _BACKGROUND)
    return heights / (1.5 * roughness).clip(min=0.15)


def _running_median(values: Array, width: int) -> Array:
    # SciPy 1.15 mirrors an array wrongly when it is shorter than half the window.
    return ndimage.median_filter(np.pad(values, width, "reflect"), width)[width:-width]
