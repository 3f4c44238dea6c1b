"""Stations that are unlike the rest: in other units, or very noisy. Arrays are stations x steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils.series import neighbour_means, row_means, row_quantiles
from ..._utils.typing import Array
from .domain import Domain

_LEAST_STATIONS, _LEAST_READINGS = 4, 12
# An odd station lies this many robust standard deviations from the others.
_ODD = 5
# Besides, a unit is off by this factor, a level by this many spreads, and noise by this factor.
_OTHER_UNIT, _OTHER_LEVEL, _VERY_NOISY = 1.5, 3, 3


@dataclass(frozen=True, eq=False)
class Gauge:
    """A proposal to bring the odd stations into line: ``(series - offset) / gain``."""

    offset: Array
    gain: Array
    #: How many times noisier than the others a station was, before it was `calmed`.
    noisiness: Array
    #: The series in line, and with the very noisy stations drawn towards their neighbours.
    calmed: Array

    @classmethod
    def plain(cls, series: Array) -> Gauge:
        return cls(np.zeros(len(series)), np.ones(len(series)), np.ones(len(series)), series.copy())

    @classmethod
    def fit(cls, domain: Domain, complete: Array, is_filled: Array) -> Gauge:
        gauge, series = cls.plain(complete), np.where(is_filled, np.nan, complete)
        changes = np.abs(np.diff(series, axis=1))
        roughness = row_means(changes)
        is_judged = (np.count_nonzero(~np.isnan(changes), axis=1) >= _LEAST_READINGS) & (
            roughness > 0
        )
        if is_judged.sum() < _LEAST_STATIONS:
            return gauge
        levels, spreads, roughness = np.where(
            is_judged, [complete.mean(1), complete.std(1), roughness], np.nan
        )

        by_spread, by_roughness = (np.log(v / np.nanmedian(v)) for v in (spreads, roughness))
        # Another unit changes the roughness as much as the spread; a strong signal does not.
        has_other_unit = ~_is_odd(by_spread - by_roughness, np.log(_OTHER_UNIT) / 2)
        for deviations in (by_spread, by_roughness):
            has_other_unit &= _is_odd(deviations, np.log(_OTHER_UNIT))
        is_rough = _is_odd(by_roughness, np.log(_VERY_NOISY)) & (by_roughness > 0)
        shifts = levels - np.nanmedian(levels)
        has_other_level = _is_odd(shifts, _OTHER_LEVEL * np.nanmedian(spreads))
        has_other_level &= np.abs(shifts) > _OTHER_LEVEL * spreads
        is_odd = has_other_unit | is_rough | has_other_level
        if not is_odd.any() or is_odd.sum() > 0.3 * is_judged.sum():
            return gauge

        def of_neighbours(values: Array) -> Array:
            return neighbour_means(domain.A, np.where(is_odd[:, np.newaxis], np.nan, values))

        anomalies = complete - levels[:, np.newaxis]
        around = of_neighbours(anomalies)
        usual_levels, usual_spreads = of_neighbours(np.column_stack([levels, spreads])).T
        for station in np.flatnonzero(is_odd):
            anomaly, near, is_read = anomalies[station], around[station], ~is_filled[station]
            if is_rough[station] and _is_white_noise((anomaly - near)[is_read], near[is_read]):
                gauge.noisiness[station] = np.exp(by_roughness[station])
                anomaly = near + (anomaly - near) / gauge.noisiness[station]
            elif has_other_unit[station]:
                gauge.gain[station] = spreads[station] / usual_spreads[station]
            gain = gauge.gain[station]
            if gain != 1 or has_other_level[station]:
                gauge.offset[station] = levels[station] - gain * usual_levels[station]
            gauge.calmed[station] = (levels[station] + anomaly - gauge.offset[station]) / gain
        return gauge

    @property
    def loudness(self) -> Array:
        """The noise that each station is taken to have, over the others'."""
        return self.gain * self.noisiness

    @property
    def is_plain(self) -> bool:
        return not self.offset.any() and bool((self.loudness == 1).all())

    def pays(self, risk_as_read: float, risk_in_line: float) -> bool:
        """Compare two risks, in units of the usual noise, by Hyvarinen's score.

        By that score, a station gains little from losing noise that is taken to be loud.
        """
        forgone = np.mean(1 - self.loudness**-2.0)
        return bool(risk_in_line + forgone * (1 - risk_in_line) < risk_as_read)


def _is_odd(deviations: Array, least: float) -> Array:
    return np.abs(deviations) > max(least, _ODD * 1.4826 * np.nanmedian(np.abs(deviations)))


def _is_white_noise(excess: Array, around: Array) -> bool:
    """Whether an excess over the neighbours is symmetric, and unrelated to them and its past."""
    excess, around = excess - excess.mean(), around - around.mean()
    excess, around = excess / excess.std(), around / (around.std() or 1)
    margin = 2 / np.sqrt(len(excess))
    memory, likeness = np.mean(excess[1:] * excess[:-1]), np.mean(excess * around)
    return bool(max(memory, likeness) < 0.2 + margin and abs(np.mean(excess**3)) < 0.7 + 2 * margin)


def relative_noise(domain: Domain, series: Array) -> Array:
    """Each station's noise over the typical station's, from the curvature of its series.

    Differences between stations that chance could explain are removed.
    """
    views = (series, series - neighbour_means(domain.A, series))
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
