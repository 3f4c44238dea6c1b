"""What a station usually reads at each time of its cycle. Below, a cycle is called a day."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..._support.typing import Array

_BANDS = 12


def fold(series: Array, day: int) -> Array:
    """View stations x steps as stations x days x time of day; NaN completes the last day."""
    padded = np.pad(series, ((0, 0), (0, -series.shape[1] % day)), constant_values=np.nan)
    return padded.reshape(len(series), -1, day)


def seasonal_profile(series: Array, periods: tuple[int, ...]) -> Array:
    """Predict each day of centred series from the readings of the other days alone."""
    days = fold(series, periods[0])
    seen = ~np.isnan(days)
    means = [_mean_of_like_days(days, 1, prior=0.01)]
    for period in periods[1:]:
        means.append(_mean_of_like_days(days - means[0], round(period / periods[0]), prior=1))
    weights = np.linalg.lstsq(np.array(means)[:, seen].T, days[seen], rcond=1e-8)[0]
    profile = _smooth(np.tensordot(weights, means, 1), days)
    return profile.reshape(len(series), -1)[:, : series.shape[1]]


def _mean_of_like_days(days: Array, cycle: int, prior: float) -> Array:
    """The mean reading on the other days a whole number of cycles away, with `prior` zeros."""
    mean, seen = np.empty(days.shape), ~np.isnan(days)
    for phase in range(cycle):
        own, counts = np.nan_to_num(days[:, phase::cycle]), seen[:, phase::cycle]
        others = counts.sum(axis=1, keepdims=True) - counts
        mean[:, phase::cycle] = (own.sum(axis=1, keepdims=True) - own) / (others + prior)
    return mean


def _smooth(profile: Array, days: Array) -> Array:
    """Keep as much of each band of frequencies as predicts the readings."""
    edges = np.unique(np.append(0, np.geomspace(1, days.shape[-1], _BANDS).round().astype(int)))
    predicted = fft.dct(profile, norm="ortho")
    misses = fft.dct(np.nan_to_num(days - profile), norm="ortho") / np.mean(~np.isnan(days))
    agreement = np.add.reduceat((predicted * misses).sum(axis=(0, 1)), edges[:-1])
    energy = np.add.reduceat((predicted**2).sum(axis=(0, 1)), edges[:-1])
    gains = (1 + agreement / (energy + 1e-12)).clip(0, 1.2)
    return fft.idct(predicted * np.repeat(gains, np.diff(edges)), norm="ortho")
