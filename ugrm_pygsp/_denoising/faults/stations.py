"""Stations that are unlike the rest: in other units, or very noisy. Arrays are stations x steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._support.typing import Array
from ..domain import Domain
from ..gaps.prediction import from_neighbours
from .outliers import row_quantiles

_LEAST_STATIONS, _LEAST_READINGS = 4, 12
# An odd station lies this many robust standard deviations from the others.
_ODD = 5
# Besides, a unit is off by this factor, a level by this many spreads, and noise by this factor.
_OTHER_UNIT, _OTHER_LEVEL, _VERY_NOISY = 1.5, 3, 3
# Least readings are the same floor within this share of a spread; and a station on that floor
# may be this many times busier than its neighbours.
_SAME_FLOOR, _BUSIER = 0.01, 12


@dataclass(frozen=True, eq=False)
class Gauge:
    """Brings the odd stations into line: ``(series - offset) / gain`` is like the others."""

    offset: Array
    gain: Array
    #: How many times noisier than the others a station was, before it was `calmed`.
    noisiness: Array
    #: The series in line, and with the very noisy stations drawn towards their neighbours.
    calmed: Array

    @classmethod
    def fit(cls, domain: Domain, series: Array) -> Gauge:
        offset, gain, noisiness = np.zeros(len(series)), np.ones(len(series)), np.ones(len(series))
        changes = np.abs(np.diff(series, axis=1))
        is_judged = np.count_nonzero(~np.isnan(changes), axis=1) >= _LEAST_READINGS
        is_judged[is_judged] = np.nanmean(changes[is_judged], axis=1) > 0
        if is_judged.sum() < _LEAST_STATIONS:
            return cls(offset, gain, noisiness, series)
        levels, spreads, roughness = np.full((3, len(series)), np.nan)
        levels[is_judged] = np.nanmean(series[is_judged], axis=1)
        spreads[is_judged] = np.nanstd(series[is_judged], axis=1)
        roughness[is_judged] = np.nanmean(changes[is_judged], axis=1)

        by_spread, by_roughness = (np.log(v / np.nanmedian(v)) for v in (spreads, roughness))
        # Another unit changes the roughness as much as the spread; a strong signal does not.
        has_other_unit = _is_odd(by_spread, np.log(_OTHER_UNIT)) & _is_odd(
            by_roughness, np.log(_OTHER_UNIT)
        )
        has_other_unit &= np.abs(by_spread - by_roughness) < np.log(2) + 0.1 * np.abs(by_spread)
        is_rough = _is_odd(by_roughness, np.log(_VERY_NOISY)) & (by_roughness > 0)
        shifts = levels - np.nanmedian(levels)
        has_other_level = _is_odd(shifts, _OTHER_LEVEL * np.nanmedian(spreads))
        has_other_level &= np.abs(shifts) > _OTHER_LEVEL * spreads
        is_odd = has_other_unit | is_rough | has_other_level
        if not is_odd.any() or is_odd.sum() > 0.3 * is_judged.sum():
            return cls(offset, gain, noisiness, series)

        anomalies = series - levels[:, np.newaxis]
        around = np.nan_to_num(
            domain.neighbour_means(np.where(is_odd[:, np.newaxis], np.nan, anomalies))
        )
        usual_levels, usual_spreads = (
            from_neighbours(domain.links, np.where(is_odd, np.nan, v)) for v in (levels, spreads)
        )
        calmed, floor = series.copy(), np.nanmin(series[~is_odd])
        for station in np.flatnonzero(is_odd):
            own = anomalies[station]
            if is_rough[station] and _is_white_noise(own - around[station], around[station]):
                noisiness[station] = np.exp(by_roughness[station])
                own = around[station] + (own - around[station]) / noisiness[station]
            elif has_other_unit[station]:
                gain[station] = spreads[station] / usual_spreads[station]
            if gain[station] != 1 or has_other_level[station]:
                offset[station] = levels[station] - gain[station] * usual_levels[station]
            if abs(np.nanmin(series[station]) - floor) < _SAME_FLOOR * spreads[station]:
                # Counts and flows share a floor, and may well differ this much in earnest.
                if 1 / _BUSIER < gain[station] < _BUSIER:
                    gain[station] = 1
                offset[station] = floor * (1 - gain[station])
            calmed[station] = (levels[station] + own - offset[station]) / gain[station]
        return cls(offset, gain, noisiness, calmed)


def _is_odd(deviations: Array, least: float) -> Array:
    return np.abs(deviations) > max(least, _ODD * 1.4826 * np.nanmedian(np.abs(deviations)))


def _is_white_noise(excess: Array, around: Array) -> bool:
    """Whether an excess over the neighbours is symmetric, and unrelated to them and its past."""
    seen = ~np.isnan(excess)
    excess, around = excess[seen] - excess[seen].mean(), around[seen] - around[seen].mean()
    excess, around = excess / excess.std(), around / (around.std() or 1)
    margin = 2 / np.sqrt(len(excess))
    memory, likeness = np.mean(excess[1:] * excess[:-1]), np.mean(excess * around)
    return bool(max(memory, likeness) < 0.2 + margin and abs(np.mean(excess**3)) < 0.7 + 2 * margin)


def relative_noise(domain: Domain, series: Array) -> Array:
    """Each station's noise over the typical station's, from the curvature of its series.

    Differences between stations that chance could explain are removed.
    """
    views = (series, series - domain.neighbour_means(series))
    curvatures = [np.abs(np.diff(view, 2, axis=1)) for view in views]
    counts = np.count_nonzero(~np.isnan(curvatures[0]), axis=1)
    levels = np.fmin(*(row_quantiles(c, [0.7])[0] for c in curvatures)) if counts.any() else counts
    is_judged = (counts >= _LEAST_READINGS) & (levels > 0)
    ratios = np.ones(len(series))
    if is_judged.sum() > 1:
        logs = np.log(levels[is_judged] / np.median(levels[is_judged]))
        chance = 2 / counts[is_judged]
        real = max(0, np.mean(logs**2) - chance.mean())
        ratios[is_judged] = np.exp(logs * real / (real + chance))
    return ratios
