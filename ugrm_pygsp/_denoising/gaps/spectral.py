"""Predictors that take the signal's modes to be independent, in a basis for each axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._support.typing import Array
from ..domain import Domain, has_readings
from ..models.frames import LAPLACIAN_ANGLE, Frame, cosines, pool_ranks, unfold
from ..models.power import PowerTransform
from ..models.seasons import fold, seasonal_profile
from ..models.solving import most_likely
from ..models.spectrum import fit_spectrum, scale_posterior
from ..models.travel import spreads_of
from .prediction import Prediction, interpolate

# In the folded model, modes share a variance within this width in log(mode number).
_POOL_WIDTH = 0.8
# Its rounds of EM: at first, and when it is given more readings.
_FIRST_ROUNDS, _LATER_ROUNDS = 8, 3


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Readings whose modes in `frame` are independent, each with its `variance`."""

    frame: Frame
    variance: Array

    def mean(self, data: Array, guess: Array | float = 0) -> Array:
        """Return the data with the conditional mean in its gaps."""
        precision = 1 / self.variance
        return most_likely(
            lambda x: self.frame.synthesise(precision * self.frame.analyse(x)),
            self.frame.diagonal(precision),
            data,
            guess,
        )

    def draw(self, data: Array, rng: np.random.Generator) -> Array:
        """Return the data with a draw from the conditional distribution in its gaps."""
        # Drawn on the vertices, so that the signs of the basis vectors do not matter.
        white = self.frame.analyse(rng.standard_normal(data.shape))
        free = self.frame.synthesise(np.sqrt(self.variance) * white)
        return free + self.mean(data - free)


def em_rounds(data: Array, most: int = 15) -> int:
    """Each round of EM leaves about the missing share of the start's influence."""
    share = np.clip(np.isnan(data).mean(), 0.01, 0.99)
    return int(np.clip(math.ceil(math.log(0.01) / math.log(share)), 3, most))


class Spectral:
    """A smooth spectrum, scaled slice by slice, plus white noise of level `sigma`.

    It is learned by stochastic EM from `complete`, a first guess at the whole noisy record. With
    `noise_level`, sigma is learned too. The `own_axis` takes its basis from the
    data and not from the graph.
    """

    def __init__(
        self,
        frame: Frame,
        complete: Array,
        sigma: float,
        noise_level: Callable[[Array], float] | None = None,
        *,
        own_axis: int | None = None,
    ) -> None:
        self.frame, self.complete, self.sigma = frame, complete, sigma
        self.noise_level, self.own_axis = noise_level, own_axis
        self.model: Gaussian | None = None

    def learn(self, data: Array) -> Gaussian:
        self.model, rng = self._m_step(), np.random.default_rng(0)
        for _ in range(em_rounds(data)):
            self.complete = self.model.draw(data, rng)
            self.sigma = self.noise_level(self.complete) if self.noise_level else self.sigma
            self.model = self._m_step()
        return self.model

    def fill(self, data: Array) -> Prediction:
        return Prediction((self.model or self.learn(data)).mean(data))

    def _m_step(self) -> Gaussian:
        frame, complete = self.frame, self.complete / self.sigma
        if (own := self.own_axis) is not None:
            frame = frame.without(own)
            series = unfold(frame.analyse(complete), own)
            # Each mode of the other axes gets an equal say, unless it is mere noise.
            series = series / np.sqrt(np.maximum(np.mean(series**2, axis=0), 1))
            frame = replace(frame, bases=frame.bases | {own: np.linalg.eigh(series @ series.T)[1]})
        energy = frame.analyse(complete) ** 2
        variance = fit_spectrum(energy, frame.roughness).variance(frame.roughness, energy.shape)
        axes = [axis for axis in range(energy.ndim) if 1 < energy.shape[axis] < energy.size]
        for _ in range(2):  # the scales along one axis change those along the others
            for axis in reversed(axes):
                posterior = scale_posterior(energy, variance, axis)
                variance = variance * np.exp(sum(np.log(scale) * p for scale, p in posterior))
        return Gaussian(frame, self.sigma**2 * (1 + variance))


class Folded:
    """Folds a periodic record into stations x days x time of day.

    It learns which stations and which days are alike, so a missing holiday is filled from the
    other holidays, and from that day at the other stations.
    """

    def __init__(self, domain: Domain, day: int, transform: PowerTransform) -> None:
        # Days that differ by a factor are alike under any power; a low one would hide their peaks.
        self.transform = replace(transform, power=max(transform.power, 0.5))
        self.domain, self.day = domain, day
        self.rng = np.random.default_rng(0)
        self.model: Gaussian | None = None
        self.levels = self.scales = self.mean = np.zeros(0)

    def fill(self, data: Array) -> Prediction:
        series = self.transform.forward(self.domain.series(data))
        heard = has_readings(series)
        n_rounds = _LATER_ROUNDS
        if self.model is None:
            n_rounds, self.model = _FIRST_ROUNDS, self._initialize(series[heard])
        days = fold((series[heard] - self.levels) / self.scales, self.day)
        blank = np.where(np.isnan(days), np.nan, 0)
        for _ in range(n_rounds):
            self.mean = self.model.mean(days, self.mean)
            self.model = self._m_step(self.mean, self.model.draw(blank, self.rng))
        self.mean = self.model.mean(days, self.mean)
        mean = self.mean.reshape(len(days), -1)[:, : series.shape[1]]
        filled = np.full(series.shape, self.levels.mean())
        filled[heard] = self.levels + self.scales * mean
        return Prediction(self.domain.from_series(self.transform.backward(filled)))

    def _initialize(self, series: Array) -> Gaussian:
        self.levels = np.nanmean(series, axis=1, keepdims=True)
        profile = seasonal_profile(series - self.levels, (self.day,))
        guess = profile + interpolate(series - self.levels - profile)
        # Scaled only halfway, so that the busy stations still lead in what days are alike.
        self.scales = np.sqrt(spreads_of(np.diff(guess)))[:, np.newaxis]
        days = fold(guess / self.scales, self.day)
        self.mean = np.where(np.isnan(days), np.nanmean(days, 1, keepdims=True), days)
        return self._m_step(self.mean, np.zeros(days.shape))

    def _m_step(self, mean: Array, deviation: Array) -> Gaussian:
        """The two are kept apart, since their chance products would steer the bases."""
        bases = {2: cosines(self.day) @ np.eye(self.day) if self.day < 300 else cosines(self.day)}
        for axis in (0, 1):
            rows = np.hstack([unfold(mean, axis), unfold(deviation, axis)])
            bases[axis] = np.linalg.eigh(rows @ rows.T)[1][:, ::-1].copy()
        frame = Frame(LAPLACIAN_ANGLE, bases, {})
        variance = frame.analyse(mean) ** 2 + frame.analyse(deviation) ** 2
        for axis in range(3):
            variance = pool_ranks(variance, axis, _POOL_WIDTH)
        return Gaussian(frame, variance + 1e-4 * np.median(variance) + 1e-8)
