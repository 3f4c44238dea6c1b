"""A periodic record, folded into days x stations x time of day.

Which days are alike shows only in the days themselves, so that is found anew for each record: a
missing holiday is filled from the other holidays, and from that day at the other stations.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._utils.series import interpolate, row_means, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import FINE, ROUGH, Record, expectation_maximisation
from .box_cox import PowerTransform
from .conditioning import conditional_means
from .pooling import pool, principal_axes
from .seasons import fold, phases_of, seasonal_profile

_POOL_WIDTH = 1.0
# A short record is seen beside this many of the days that the model was fitted to.
_REMEMBERED = 28
_READINGS_PER_DAY, _MOST_DAYS = 8, 48


class _Modes(NamedTuple):
    """Independent modes: of the days, times those of the stations, times cosines."""

    days: Array
    stations: Array
    variance: Array

    def analyse(self, folded: Array) -> Array:
        return _across_days(self.days.T, self.stations.T @ fft.dct(folded, norm="ortho"))

    def synthesise(self, modes: Array) -> Array:
        return fft.idct(self.stations @ _across_days(self.days, modes), norm="ortho")

    def condition(self, guesses: Array, gaps: Array) -> Array:
        single = _Modes(*(array.astype(np.float32) for array in self))
        precision = 1 / single.variance
        diagonal = single.days**2 @ precision.mean(axis=2) @ (single.stations**2).T
        return conditional_means(
            lambda x: single.synthesise(precision * single.analyse(x)),
            diagonal[..., np.newaxis],
            guesses,
            gaps,
        )


@stored
@dataclass(frozen=True, eq=False)
class LikeDays:
    power: PowerTransform
    scales: Array
    #: Stations x time of day, from which the first guess is made.
    profile: Array
    #: Of the departures from that: their size, and the share of the mean of all in them.
    spreads: Array
    shares: Array
    remembered: Array
    remembered_steps: Array
    tolerance: float

    @classmethod
    def fit(
        cls, record: Record, earlier: LikeDays | None, *, power: PowerTransform, day: int
    ) -> LikeDays:
        # Days that differ by a factor are alike under any power; a low one would hide their peaks.
        power = replace(power, power=max(power.power, 0.5))
        start, seen = power.forward(record.start), ~np.isnan(record.series)
        # Scaled only halfway, so that the busy stations still lead in what days are alike.
        scales = np.sqrt(row_spreads(np.diff(start)))[:, np.newaxis]
        profile = seasonal_profile(start / scales, 0 * start, seen, record.steps, (day,))
        anomalies = start / scales - profile[:, phases_of(record.steps, day)]
        spreads = row_spreads(anomalies)[:, np.newaxis]
        common = np.mean(anomalies / spreads, axis=0)
        shares = (anomalies @ common / (common @ common + 1e-300))[:, np.newaxis]
        last = slice(-_REMEMBERED * day, None)
        return cls(
            power,
            scales,
            profile,
            spreads,
            shares,
            record.series[:, last],
            record.steps[last],
            FINE / 2 if earlier else ROUGH,  # no earlier rounds lead up to a prediction's own
        )

    def predict(self, series: Array, steps: Array) -> Array:
        day, n_steps = self.profile.shape[1], len(steps)
        is_added = ~np.isin(np.rint(self.remembered_steps) // day, np.rint(steps) // day)
        is_added &= n_steps < _REMEMBERED * day
        series = self.power.forward(np.hstack([series, self.remembered[:, is_added]])) / self.scales
        steps = np.append(steps, self.remembered_steps[is_added])
        usual = self.profile[:, phases_of(steps, day)]
        guess = usual + np.hstack(
            [self._departures(part) for part in np.hsplit(series - usual, [n_steps])]
        )

        levels = self.profile.mean(axis=1, keepdims=True)
        (dates, days), start = (
            fold(series - levels, steps, day),
            fold(guess - levels, steps, day)[1],
        )
        start = np.where(np.isnan(start), self.profile - levels, start)
        # Days can be compared only if each has many readings for every other.
        count = -(-len(days) // np.clip(days[0].size // _READINGS_PER_DAY, 4, _MOST_DAYS))
        filled = np.concatenate(
            [
                _fill(days[batch], start[batch], self.tolerance)
                for batch in np.array_split(np.arange(len(days)), count)
            ]
        )
        asked = steps[:n_steps]
        values = filled[np.searchsorted(dates, np.rint(asked) // day), :, phases_of(asked, day)].T
        return self.power.backward((levels + values) * self.scales)

    def _departures(self, anomalies: Array) -> Array:
        """A first guess: a station's share of what is common, and lines through the rest."""
        common = self.shares * interpolate(row_means((anomalies / self.spreads).T)[np.newaxis])
        return common + interpolate(anomalies - common)


def _fill(days: Array, start: Array, tolerance: float) -> Array:
    gaps = np.isnan(days)

    def maximise(mean: Array, deviation: Array, _: _Modes | None) -> _Modes:
        parts, axes = np.array([mean, deviation]), []
        for axis in (1, 2):
            rows = np.moveaxis(parts, axis, 0).reshape(parts.shape[axis], -1)
            axes.append(principal_axes(rows @ rows.T))
        modes = _Modes(axes[0], axes[1], np.zeros(0))
        variance = np.sum(modes.analyse(parts) ** 2, axis=0)
        for axis in range(3):
            variance = pool(variance, axis, _POOL_WIDTH)
        # In the very data that they came from, the last modes seem weaker than they are.
        least = np.median(variance) / 4 + 1e-7 * variance.mean() + 1e-12
        return modes._replace(variance=variance.clip(min=least))

    def expect(modes: _Modes, mean: Array, white: Array) -> tuple[Array, Array]:
        free = modes.synthesise(np.sqrt(modes.variance) * modes.analyse(white))
        mean, pull = modes.condition(np.array([mean, free * ~gaps]), gaps)
        return mean, free - pull

    return expectation_maximisation(
        days, start, maximise, expect, "like days", tolerance=tolerance
    )[1]


def _across_days(matrix: Array, folded: Array) -> Array:
    return (matrix @ folded.reshape(*folded.shape[:-2], -1)).reshape(folded.shape)
