"""The model of travel along the edges, fitted to a record with gaps and silent stations."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._utils.series import has_readings, interpolate, neighbour_means, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Model, Record, expectation_maximisation
from .travel import LEAST_STEPS, Travel
from .travel_posterior import Posterior

# A gap is solved to this share of the first guess's misfit.
_TOLERANCE = 1e-2
_LEAST_SHARE = 0.25


def travels(record: Record) -> bool:
    """Whether a first fit finds much that comes over the edges. EM is too slow to waste."""
    record = record.of_stations(np.flatnonzero(has_readings(record.series)))
    if not record.A.nnz or len(record.steps) < LEAST_STEPS:
        return False
    data, spreads = (
        record.start - record.start.mean(axis=1, keepdims=True),
        row_spreads(record.start),
    )
    shares = Travel.start(record.A, data, spreads).refit(data, 0 * spreads).summary()
    return max(shares["along"], shares["against"]) >= _LEAST_SHARE


@stored
@dataclass(frozen=True, eq=False)
class Travelling:
    """It predicts a silent station around a level that is only a guess."""

    travel: Travel
    levels: Array
    noise: Array

    @classmethod
    def fit(cls, record: Record, earlier: Travelling | None, noise: Array | None) -> Travelling:
        """`noise` is each station's level, if that is known; else one level is learned."""
        seen, silent = ~np.isnan(record.series), ~has_readings(record.series)
        ones = np.ones(len(seen))

        signal = record.start

        def maximise(mean: Array, deviation: Array, earlier: Travelling | None) -> Travelling:
            # Nothing holds a silent station's level, so it would drift from round to round.
            levels = np.where(silent, record.start.mean(axis=1), mean.mean(axis=1))[:, np.newaxis]
            noisy = mean + deviation - levels
            if earlier is None:
                spreads = _like_neighbours(record.A, row_spreads(record.series), silent)
                travel = Travel.start(record.A, noisy, spreads).refit(noisy, 0 * ones)
            else:
                travel = earlier.travel.over(len(record.steps))
            level = travel.noise_level(noisy, ones) * ones if noise is None else noise
            # The first fit allows for the noise by moments; later ones have a draw without it.
            travel = (
                travel.refit(signal - levels, 0 * ones) if earlier else travel.refit(noisy, level)
            )
            return cls(travel, levels, level).without(record.A, silent)

        def expect(model: Travelling, mean: Array, white: Array) -> tuple[Array, Array]:
            nonlocal signal
            posterior = Posterior(
                model.travel.over(len(record.steps)), seen, model.noise, _TOLERANCE
            )
            smooth = model.levels + posterior.mean(mean - model.levels)
            drawn = posterior.draw(0 * mean, np.random.default_rng(1))
            signal = smooth + drawn
            return np.where(seen, mean, smooth), ~seen * (drawn + posterior.noise * white)

        return expectation_maximisation(
            record.series, record.start, maximise, expect, "travel", earlier
        )[0]

    def without(self, A: sparse.csr_array, silent: Array) -> Travelling:
        """Take the size of the shocks at `silent` stations from their neighbours'."""
        sizes = _like_neighbours(A, self.travel.sizes, silent)
        return replace(self, travel=replace(self.travel, sizes=sizes))

    def predict(self, series: Array, steps: Array) -> Array:
        posterior = Posterior(
            self.travel.over(len(steps)), ~np.isnan(series), self.noise, _TOLERANCE
        )
        return self.levels + posterior.mean(interpolate(series - self.levels))


@stored
@dataclass(frozen=True, eq=False)
class Carried:
    """A silent station's changes by the model of travel, around a level from another model."""

    A: sparse.csr_array
    changes: Travelling
    level: Model

    def predict(self, series: Array, steps: Array) -> Array:
        silent, levels = ~has_readings(series), self.changes.levels
        changes = self.changes.without(self.A, silent).predict(series, steps) - levels
        return changes + self.level.predict(
            np.where(silent[:, np.newaxis], np.nan, levels), steps[:1]
        )


def _like_neighbours(A: sparse.csr_array, sizes: Array, silent: Array) -> Array:
    logs = np.where(silent, np.nan, np.log(sizes))[:, np.newaxis]
    return np.where(silent, np.exp(np.nan_to_num(neighbour_means(A, logs)[:, 0])), sizes)
