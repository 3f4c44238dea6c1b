"""The lagged model: each station follows the last steps of all, around its usual course."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils.series import interpolate, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .autoregression import Autoregression, Shape
from .banded_smoother import Smoother
from .base import Record, expectation_maximisation
from .box_cox import UNCHANGED, PowerTransform
from .seasons import phases_of, seasonal_profile


@stored
@dataclass(frozen=True, eq=False)
class Lagged:
    power: PowerTransform
    scales: Array
    #: Stations x the longest period.
    profile: Array
    dynamics: Autoregression
    drifts: bool

    @classmethod
    def fit(
        cls,
        record: Record,
        earlier: Lagged | None,
        *,
        n_lags: int,
        power: PowerTransform = UNCHANGED,
        periods: tuple[int, ...] = (),
        drifts: bool = False,
    ) -> Lagged:
        """With `drifts`, restless steps count for less than calm ones."""
        start = power.forward(record.start)
        scales = earlier.scales if earlier else row_spreads(start)[:, np.newaxis]
        series, steps = power.forward(record.series) / scales, record.steps
        seen, shape = ~np.isnan(series), Shape.of(record.A)

        def maximise(mean: Array, deviation: Array, earlier: Lagged | None) -> Lagged:
            profile = seasonal_profile(mean, deviation, seen, steps, periods)
            anomalies, sizes = (
                mean - profile[:, phases_of(steps, profile.shape[1])],
                np.ones(len(steps)),
            )
            dynamics = earlier.dynamics if earlier else None
            if dynamics and drifts:
                sizes = dynamics.shock_sizes(anomalies + deviation, seen)
            parts = np.array([anomalies, deviation])
            return cls(
                power,
                scales,
                profile,
                Autoregression.fit(parts, sizes, shape, n_lags, dynamics),
                drifts,
            )

        def expect(model: Lagged, _: Array, white: Array) -> tuple[Array, Array]:
            mean, smoother = model._smooth(series, steps)
            return mean, smoother.deviation(white)

        return expectation_maximisation(
            series, start / scales, maximise, expect, "lagged", earlier
        )[0]

    def predict(self, series: Array, steps: Array) -> Array:
        mean = self._smooth(self.power.forward(series) / self.scales, steps)[0]
        return self.power.backward(mean * self.scales)

    def _smooth(self, series: Array, steps: Array) -> tuple[Array, Smoother]:
        usual = self.profile[:, phases_of(steps, self.profile.shape[1])]
        sizes, gaps = np.ones(len(steps)), np.isnan(series)
        if self.drifts and len(steps) >= len(self.dynamics.filters):
            sizes = self.dynamics.shock_sizes(interpolate(series - usual), ~gaps)
        smoother = Smoother(self.dynamics.filters, self.dynamics.opening, gaps, sizes)
        return usual + smoother.mean(series - usual), smoother
