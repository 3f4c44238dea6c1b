"""Detect the periods of a record, such as a day and a week, from harmonics in its periodogram."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import fft, ndimage

from ..._utils.series import row_means, row_spreads
from ..._utils.typing import Array

# A period must repeat this often to be told from a trend. Shorter periods than the minimum are left
# to the autoregressions, and the maximum bounds the cost of the search.
_MIN_CYCLES, _MIN_PERIOD, _MAX_PERIOD = 2.5, 4, 3000
# The FFT is zero-padded by this factor, so that every harmonic lies close to a bin.
_OVERSAMPLING = 6
# The score at which a period is significant, in standard deviations of the log periodogram.
_MIN_SCORE = 4.0
# A period that is found in the time domain must leave less than this fraction of the variance
# unexplained, which a random walk rarely does.
_MAX_UNEXPLAINED = 0.3


def find_periods(series: Array, observed: Array) -> tuple[int, ...]:
    """Return ``()``, ``(day,)`` or ``(day, 7 * day)``, in steps.

    `series` is stations x steps, with imputed values where it was not `observed`.
    """
    n_steps = series.shape[1]
    longest = int(n_steps / _MIN_CYCLES)
    if longest < _MIN_PERIOD:
        return ()
    series, observed = series[observed.any(axis=1)], observed[observed.any(axis=1)]
    heights = _peak_heights(series[:: -(-len(series) // 100)])  # 100 stations are enough
    masked = np.where(observed, series, np.nan)

    def score(period: int, skip: int = 0) -> float:
        """Return the largest partial sum of the harmonics' heights, less a penalty of 1.5 each.

        At most 150 harmonics count, and multiples of `skip` are left out.
        """
        harmonics = np.arange(1, min(period // 2, 150) + 1)
        harmonics = harmonics[harmonics % skip > 0] if skip else harmonics
        bins = np.rint(2 * (len(heights) - 1) * harmonics / period).astype(int)
        return float(np.cumsum(heights[bins] - 1.5).max())

    period = max(range(_MIN_PERIOD, min(longest, _MAX_PERIOD) + 1), key=score)
    if score(period) < _MIN_SCORE:
        return _long_period(masked, longest)
    day, rest = divmod(period, 7)
    if not rest and day >= _MIN_PERIOD and score(day) > _MIN_SCORE:
        period = day
    period = _refine_period(masked, period)
    week = 7 * period
    if week > longest:
        return (period,)
    is_weekly = score(week, skip=7) > _MIN_SCORE or _has_weekly_correlation(series, period)
    return (period, week) if is_weekly else (period,)


def _common_signal(series: Array) -> tuple[Array, Array]:
    """Return the steps with observations, and the mean standardised value at each."""
    centred = series - row_means(series)[:, np.newaxis]
    common = row_means((centred / row_spreads(series)[:, np.newaxis]).T)
    return np.flatnonzero(~np.isnan(common)), common[~np.isnan(common)]


def _refine_period(series: Array, period: int) -> int:
    """Refine `period` in the time domain, since the FFT resolves long periods poorly."""
    radius, (steps, common) = period**2 // (_OVERSAMPLING * series.shape[1]), _common_signal(series)
    unexplained = partial(_unexplained_variance, steps, common)
    best = min(range(period - radius, period + radius + 1), key=unexplained)
    return best if unexplained(best) < _MAX_UNEXPLAINED else period


def _unexplained_variance(steps: Array, values: Array, period: int) -> float:
    """Return the fraction of variance left by the leave-one-out mean at each phase."""
    counts, sums = (np.bincount(steps % period, w)[steps % period] for w in (None, values))
    residuals = values - (sums - values) / (counts - 1).clip(min=1)
    return float(np.var(residuals) / (np.var(values) + 1e-300))


def _long_period(series: Array, longest: int) -> tuple[int, ...]:
    """Test the strongest frequency as a period, in a record too short for a sharp peak.

    It is accepted if the record has at least four cycles, and they predict each other.
    """
    (steps, common), length = _common_signal(series), _OVERSAMPLING * series.shape[1]
    power = np.abs(fft.rfft(np.bincount(steps, common - common.mean()), length))
    period = _refine_period(series, round(length / max(power.argmax(), _OVERSAMPLING)))
    if not _MIN_PERIOD <= period <= longest * _MIN_CYCLES / 4:
        return ()
    return (period,) if _unexplained_variance(steps, common, period) < _MAX_UNEXPLAINED else ()


def _has_weekly_correlation(series: Array, day: int) -> bool:
    """Test whether days a week apart are more correlated than those five or nine days apart.

    In a record of a few weeks, the weekly harmonics are too close together to be resolved.
    """
    days = series[:, : series.shape[1] // day * day].reshape(len(series), -1, day)
    days = days - days.mean(axis=1, keepdims=True)
    days /= days.std(axis=(1, 2), keepdims=True).clip(min=1e-12)
    days /= np.sqrt(np.sum(days**2, axis=(0, 2), keepdims=True)).clip(min=1e-12)
    count = days.shape[1] - 9
    lagged = {k: np.sum(days[:, :count] * days[:, k : k + count], axis=(0, 2)) for k in (5, 7, 9)}
    gains = lagged[7] - (lagged[5] + lagged[9]) / 2
    return bool(gains.mean() > 0.02 + 0.75 * _MIN_SCORE * gains.std() / np.sqrt(count))


def _peak_heights(series: Array) -> Array:
    """Return the log periodogram minus its running median, in robust standard deviations.

    The frequencies run from 0 to 1/2.
    """
    # Differencing flattens the spectrum, which reduces leakage.
    changes = np.diff(series, axis=1)
    changes = changes - changes.mean(axis=1, keepdims=True)
    changes /= np.sqrt(np.mean(changes**2, axis=1, keepdims=True)).clip(min=1e-12)
    length = 2 * fft.next_fast_len(_OVERSAMPLING * changes.shape[1] // 2)
    power = sum(np.abs(fft.rfft(row, length)) ** 2 for row in changes)
    logs = np.log(power + 1e-6 * np.mean(power) + 1e-300)
    width = 15 * _OVERSAMPLING  # 15 independent frequencies
    heights = logs - _running_median(logs, width)
    # Correlated stations make the mean periodogram noisier, most of all at low frequencies.
    scatter = _running_median(np.abs(heights), 8 * width)
    return heights / (1.5 * scatter).clip(min=0.15)


def _running_median(values: Array, width: int) -> Array:
    # SciPy 1.15 mirrors an array wrongly when it is shorter than half the window.
    return ndimage.median_filter(np.pad(values, width, "reflect"), width)[width:-width]
