"""Predictors that let values travel from step to step, fitted by stochastic EM."""

from __future__ import annotations

import numpy as np

from ..._support.typing import Array
from ..domain import Domain, has_readings
from ..models.autoregression import Autoregression, Network
from ..models.posterior import Posterior
from ..models.power import PowerTransform
from ..models.seasons import seasonal_profile
from ..models.travel import Travel, spreads_of
from .levels import silent_levels
from .prediction import Prediction, from_neighbours, interpolate
from .spectral import em_rounds

_LAGS, _MOST_ROUNDS = 2, 4
# An era is smoothed with this many steps of those beside it.
_ERA_MARGIN = 60
# Rounds in which the noise is allowed for by moments, and in which the signal is drawn.
_MOMENT_ROUNDS, _LIKELIHOOD_ROUNDS = 3, 2


class Lagged:
    """The autoregression with free coefficients, around each station's level and daily profile.

    It learns each station's own ways, so it cannot predict one without readings.
    """

    def __init__(self, domain: Domain, periods: tuple[int, ...], transform: PowerTransform) -> None:
        self.domain, self.periods, self.transform = domain, periods, transform
        self.rng = np.random.default_rng(0)
        self.model: Autoregression | None = None
        #: The latest draw of the whole record, transformed; stations x steps.
        self.draw = np.zeros(0)

    def fill(self, data: Array) -> Prediction:
        series = self.transform.forward(self.domain.series(data))
        heard = has_readings(series)
        network = Network.of(self.domain.links[heard][:, heard])
        usual, scales = self._usual(series[heard])
        anomalies = ((series[heard] - usual) / scales).T
        seen = ~np.isnan(anomalies)

        if self.model is None:
            complete = interpolate(anomalies.T).T
            for _ in range(em_rounds(anomalies, _MOST_ROUNDS)):
                self.model = Autoregression.fit(complete, seen, network, _LAGS, self.model)
                complete = self._e_step(self.model, complete, seen)
        else:  # more readings than before, so the last draw is conditioned on them
            complete = np.where(seen, anomalies, ((self.draw[heard] - usual) / scales).T)
            complete = self._e_step(self.model, complete, seen)
        self.model = Autoregression.fit(complete, seen, network, _LAGS, self.model)
        mean, variances = _smooth_by_era(self.model.by_era(complete, seen, network), complete, seen)

        filled, self.draw = np.full((2, *series.shape), np.mean(usual))
        filled[heard], self.draw[heard] = usual + scales * mean.T, usual + scales * complete.T
        filled, std = self.transform.backward(filled), np.zeros(series.shape)
        std[heard] = scales * np.sqrt(variances.T) * self.transform.slope(filled[heard])
        return Prediction(self.domain.from_series(filled), self.domain.from_series(std))

    def _e_step(self, model: Autoregression, complete: Array, seen: Array) -> Array:
        """Draw the gaps anew."""
        return model.smoother(complete, seen).fill(complete, self.rng.standard_normal(seen.shape))

    def _usual(self, series: Array) -> tuple[Array, Array]:
        levels, scales = (
            np.nanmean(series, axis=1, keepdims=True),
            spreads_of(series)[:, np.newaxis],
        )
        if not self.periods:
            return levels, scales
        return levels + scales * seasonal_profile((series - levels) / scales, self.periods), scales


def _smooth_by_era(
    eras: list[tuple[slice, Autoregression]], complete: Array, seen: Array
) -> tuple[Array, Array]:
    """Return the mean and the variance of each entry, from its own era's model."""
    mean, variances = np.empty((2, *seen.shape))
    for steps, model in eras:
        start = max(0, steps.start - _ERA_MARGIN)
        wider, own = (
            slice(start, steps.stop + _ERA_MARGIN),
            slice(steps.start - start, steps.stop - start),
        )
        smoother = model.smoother(complete[wider], seen[wider])
        mean[steps], variances[steps] = (
            smoother.fill(complete[wider])[own],
            smoother.variances()[own],
        )
    return mean, variances


class Travelling:
    """The sparse model of travel along the edges, which also predicts silent stations."""

    def __init__(self, domain: Domain, transform: PowerTransform, noise: Array | None) -> None:
        """`noise` is each station's level, if that is known; else one level is learned."""
        self.domain, self.transform, self.given_noise = domain, transform, noise
        self.rng = np.random.default_rng(0)
        self.model: Travel | None = None
        self.noise = np.zeros(0)
        #: The latest draw of the whole noisy record, transformed; stations x steps.
        self.draw = np.zeros(0)

    def fill(self, data: Array) -> Prediction:
        series = self.transform.forward(self.domain.series(data))
        seen = ~np.isnan(series)
        heard = has_readings(series)
        if self.model is None:
            self.model = self._learn(series, seen)
        # What was learned of a station that is silent now must not leak into its prediction.
        model = self.model.without(~heard, lambda sizes: _like_neighbours(self.domain, sizes))
        levels = self._levels(np.where(seen, series, self.draw), heard)
        guess = np.where(
            seen, series - levels, np.where(heard[:, np.newaxis], self.draw - levels, 0)
        )
        mean = levels + Posterior(model, seen, self.noise).mean(guess)
        return Prediction(self.domain.from_series(self.transform.backward(mean)))

    def _learn(self, series: Array, seen: Array) -> Travel:
        heard, ones = has_readings(series), np.ones(len(series))
        levels = self._levels(interpolate(series), heard)
        complete = interpolate(series - levels)
        complete[~heard] = np.nan_to_num(self.domain.neighbour_means(series - levels))[~heard]
        spreads = np.full(len(series), np.nan)
        spreads[heard] = spreads_of(series[heard])
        model = Travel.start(self.domain.links, complete, _like_neighbours(self.domain, spreads))
        model = model.refit(complete, 0 * ones)

        self.noise = 0 * ones if self.given_noise is None else self.given_noise
        for number in range(_MOMENT_ROUNDS + _LIKELIHOOD_ROUNDS):
            if number < _MOMENT_ROUNDS:
                if self.given_noise is None and self.transform.power == 1:
                    self.noise = model.noise_level(complete, ones) * ones
                model = model.refit(complete, self.noise)
            model = model.without(~heard, lambda sizes: _like_neighbours(self.domain, sizes))
            signal = Posterior(model, seen, self.noise).draw(complete, self.rng)
            fresh = self.noise[:, np.newaxis] * self.rng.standard_normal(series.shape)
            self.draw = np.where(seen, series, levels + signal + fresh)
            moved = self._levels(self.draw, heard) - levels
            levels, complete = levels + moved, self.draw - levels - moved
            if number >= _MOMENT_ROUNDS - 1:
                model = model.refit(signal - moved, 0 * ones)
        return model

    def _levels(self, complete: Array, heard: Array) -> Array:
        levels = np.where(heard, complete.mean(axis=1), np.nan)
        return silent_levels(self.domain.links, levels)[:, np.newaxis]


def _like_neighbours(domain: Domain, sizes: Array) -> Array:
    return np.exp(from_neighbours(domain.links, np.log(sizes)))
