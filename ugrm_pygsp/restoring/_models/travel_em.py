"""Fit the sparse vector autoregression of `travel.py` to a record with missing values, by EM."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._utils.series import has_readings, interpolate, neighbour_means, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Model, Record, fit_by_em
from .travel import MIN_VAR_STEPS, SparseVAR
from .travel_posterior import Posterior

# The relative residual of conjugate gradients. It is well below the tolerance of EM.
_RTOL = 1e-2
# The total coefficient along or against the edges below which the slow EM fit is not worthwhile.
_MIN_TRAVEL = 0.25


def detect_travel(record: Record) -> bool:
    """Test by one least-squares fit whether values propagate along or against the edges."""
    record = record.of_stations(np.flatnonzero(has_readings(record.series)))
    if not record.A.nnz or len(record.steps) < MIN_VAR_STEPS:
        return False
    data = record.start - record.start.mean(axis=1, keepdims=True)
    totals = SparseVAR.fit(record.A, data, row_spreads(record.start)).summary()
    return max(totals["along"], totals["against"]) >= _MIN_TRAVEL


@stored
@dataclass(frozen=True, eq=False)
class TravelModel:
    """Imputes by the posterior mean of a sparse VAR with observation noise.

    For a station without observations, `levels` holds only the mean of the initial imputation.
    """

    travel: SparseVAR
    levels: Array
    noise: Array

    @classmethod
    def fit(cls, record: Record, previous: TravelModel | None, noise: Array | None) -> TravelModel:
        """Fit by EM. If each station's `noise` is not given, one common level is estimated."""
        observed, unobserved = ~np.isnan(record.series), ~has_readings(record.series)
        ones, signal = np.ones(len(observed)), record.start

        def m_step(mean: Array, deviation: Array, previous: TravelModel | None) -> TravelModel:
            # The mean of an unobserved station is not identifiable, so it is held fixed.
            means = np.where(unobserved, record.start.mean(axis=1), mean.mean(axis=1))
            levels = means[:, np.newaxis]
            noisy = mean + deviation - levels
            if previous is None:
                stds = _impute_scales(record.A, row_spreads(record.series), unobserved)
                travel = SparseVAR.fit(record.A, noisy, stds)
            else:
                travel = previous.travel.with_n_steps(len(record.steps))
            level = travel.noise_level(noisy, ones) * ones if noise is None else noise
            # The first fit corrects the moments for noise. Later ones use a sample of the clean
            # signal.
            data, data_noise = (signal - levels, 0 * ones) if previous else (noisy, level)
            travel = travel.refit(data, data_noise)
            return cls(travel, levels, level).with_imputed_scales(record.A, unobserved)

        def e_step(model: TravelModel, mean: Array, white: Array) -> tuple[Array, Array]:
            nonlocal signal
            posterior = model._posterior(observed)
            smoothed = model.levels + posterior.mean(mean - model.levels)
            deviation = posterior.sample(0 * mean, np.random.default_rng(1))
            signal = smoothed + deviation
            noisy_deviation = deviation + posterior.noise * white
            return np.where(observed, mean, smoothed), ~observed * noisy_deviation

        return fit_by_em(record.series, record.start, m_step, e_step, "travel", previous)[0]

    def with_imputed_scales(self, A: sparse.csr_array, unobserved: Array) -> TravelModel:
        """Give the `unobserved` stations the innovation scales of their neighbours."""
        innovation_std = _impute_scales(A, self.travel.innovation_std, unobserved)
        return replace(self, travel=replace(self.travel, innovation_std=innovation_std))

    def predict(self, series: Array, steps: Array) -> Array:
        guess = interpolate(series - self.levels)
        return self.levels + self._posterior(~np.isnan(series)).mean(guess)

    def _posterior(self, observed: Array) -> Posterior:
        return Posterior(self.travel.with_n_steps(observed.shape[1]), observed, self.noise, _RTOL)


@stored
@dataclass(frozen=True, eq=False)
class TravelWithLevels:
    """Predicts unobserved stations: their fluctuations by the VAR, and their means by `level`."""

    A: sparse.csr_array
    changes: TravelModel
    level: Model

    def predict(self, series: Array, steps: Array) -> Array:
        unobserved, levels = ~has_readings(series), self.changes.levels
        var = self.changes.with_imputed_scales(self.A, unobserved)
        observed_levels = np.where(unobserved[:, np.newaxis], np.nan, levels)
        return var.predict(series, steps) - levels + self.level.predict(observed_levels, steps[:1])


def _impute_scales(A: sparse.csr_array, scales: Array, unobserved: Array) -> Array:
    """Replace the scales of `unobserved` stations by the geometric mean of their neighbours'."""
    logs = np.where(unobserved, np.nan, np.log(scales))[:, np.newaxis]
    return np.where(unobserved, np.exp(np.nan_to_num(neighbour_means(A, logs)[:, 0])), scales)
