"""A seasonal profile plus a dense vector autoregression (VAR), fitted by EM."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils.series import interpolate, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .autoregression import DenseVAR, GraphPrior
from .banded_smoother import BandedSmoother
from .base import Record, fit_by_em
from .box_cox import IDENTITY, PowerTransform
from .seasons import seasonal_profile, tile_profile


@stored
@dataclass(frozen=True, eq=False)
class SeasonalVAR:
    """``power.forward(x) / scales`` is the periodic `profile` plus the process `var`."""

    power: PowerTransform
    scales: Array
    #: Stations x the longest period.
    profile: Array
    var: DenseVAR
    heteroscedastic: bool

    @classmethod
    def fit(
        cls,
        record: Record,
        previous: SeasonalVAR | None,
        *,
        n_lags: int,
        power: PowerTransform = IDENTITY,
        periods: tuple[int, ...] = (),
        heteroscedastic: bool = False,
    ) -> SeasonalVAR:
        """If `heteroscedastic`, the innovation variance varies in time, and sets the weights."""
        start = power.forward(record.start)
        scales = previous.scales if previous else row_spreads(start)[:, np.newaxis]
        series, steps = power.forward(record.series) / scales, record.steps
        start, observed, prior = start / scales, ~np.isnan(series), GraphPrior.of(record.A)

        def m_step(mean: Array, deviation: Array, previous: SeasonalVAR | None) -> SeasonalVAR:
            profile = seasonal_profile(mean, deviation, observed, steps, periods)
            anomalies, volatility = mean - tile_profile(profile, steps), np.ones(len(steps))
            var = previous.var if previous else None
            if var and heteroscedastic:
                volatility = var.volatility(anomalies + deviation, observed)
            parts = np.array([anomalies, deviation])
            var = DenseVAR.fit(parts, volatility, prior, n_lags, var)
            return cls(power, scales, profile, var, heteroscedastic)

        def e_step(model: SeasonalVAR, _: Array, white: Array) -> tuple[Array, Array]:
            mean, smoother = model._smooth(series, steps)
            return mean, smoother.deviation(white)

        return fit_by_em(series, start, m_step, e_step, "lagged", previous)[0]

    def predict(self, series: Array, steps: Array) -> Array:
        mean = self._smooth(self.power.forward(series) / self.scales, steps)[0]
        return self.power.backward(mean * self.scales)

    def _smooth(self, series: Array, steps: Array) -> tuple[Array, BandedSmoother]:
        seasonal = tile_profile(self.profile, steps)
        volatility, gaps = np.ones(len(steps)), np.isnan(series)
        if self.heteroscedastic and len(steps) >= len(self.var.filters):
            volatility = self.var.volatility(interpolate(series - seasonal), ~gaps)
        smoother = BandedSmoother(self.var.filters, self.var.initial_precision, gaps, volatility)
        return seasonal + smoother.mean(series - seasonal), smoother
