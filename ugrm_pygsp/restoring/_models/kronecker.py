"""A Gaussian model of a periodic record, folded into days x stations x time of day.

A "day" is one period. The eigenvectors of the covariance are Kronecker products of principal
components across days, principal components across stations, and cosines within the day. The
components across days belong to one record, so EM runs at prediction time. A missing holiday is
thus imputed from other holidays, and from the same day at other stations.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._utils.series import interpolate, row_means, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import COARSE_TOLERANCE, FINE_TOLERANCE, Record, fit_by_em
from .box_cox import PowerTransform
from .conditioning import conditional_means
from .pooling import principal_axes, smooth_in_log_rank
from .seasons import fold, phases_of, seasonal_profile, tile_profile

# A record shorter than this many days is extended by as many training days. Four weeks hold several
# examples of each weekday.
_HISTORY_DAYS = 28
# Bounds the days that are modelled jointly, and so the cost of their dense covariance.
_MAX_DAYS = 48


class _Covariance(NamedTuple):
    """A covariance with eigenvectors ``kron(days, stations, DCT)`` and eigenvalues `variance`."""

    days: Array
    stations: Array
    variance: Array

    def analyse(self, folded: Array) -> Array:
        return _across_days(self.days.T, self.stations.T @ fft.dct(folded, norm="ortho"))

    def synthesise(self, modes: Array) -> Array:
        return fft.idct(self.stations @ _across_days(self.days, modes), norm="ortho")

    def condition(self, guesses: Array, gaps: Array) -> Array:
        single = _Covariance(*(array.astype(np.float32) for array in self))
        precision = 1 / single.variance
        diagonal = single.days**2 @ precision.mean(axis=2) @ (single.stations**2).T

        def matvec(x: Array) -> Array:
            return single.synthesise(precision * single.analyse(x))

        return conditional_means(matvec, diagonal[..., np.newaxis], guesses, gaps)


@stored
@dataclass(frozen=True, eq=False)
class KroneckerModel:
    """What prediction needs from training: the scales, an initial guess, and recent days."""

    power: PowerTransform
    scales: Array
    #: The seasonal mean, stations x time of day, for the initial guess.
    profile: Array
    #: The standard deviation of each station's anomalies, and its loading on their common factor.
    stds: Array
    loadings: Array
    history: Array
    history_steps: Array
    tolerance: float

    @classmethod
    def fit(
        cls, record: Record, previous: KroneckerModel | None, *, power: PowerTransform, day: int
    ) -> KroneckerModel:
        # Proportional days stay proportional under any power, and a low one would flatten their
        # peaks.
        power = replace(power, power=max(power.power, 0.5))
        start, observed = power.forward(record.start), ~np.isnan(record.series)
        # Dividing by the square root of the standard deviation lets large stations still dominate.
        scales = np.sqrt(row_spreads(np.diff(start)))[:, np.newaxis]
        profile = seasonal_profile(start / scales, 0 * start, observed, record.steps, (day,))
        anomalies = start / scales - tile_profile(profile, record.steps)
        stds = row_spreads(anomalies)[:, np.newaxis]
        common = np.mean(anomalies / stds, axis=0)
        loadings = (anomalies @ common / (common @ common + 1e-300))[:, np.newaxis]
        recent = record.at_columns(np.arange(len(record.steps))[-_HISTORY_DAYS * day :])
        # EM in `predict` has no warm start, so the final model needs a tighter tolerance.
        tolerance = FINE_TOLERANCE / 2 if previous else COARSE_TOLERANCE
        return cls(power, scales, profile, stds, loadings, recent.series, recent.steps, tolerance)

    def predict(self, series: Array, steps: Array) -> Array:
        day, n_steps = self.profile.shape[1], len(steps)
        is_added = ~np.isin(np.rint(self.history_steps) // day, np.rint(steps) // day)
        is_added &= n_steps < _HISTORY_DAYS * day
        series = self.power.forward(np.hstack([series, self.history[:, is_added]])) / self.scales
        steps = np.append(steps, self.history_steps[is_added])
        seasonal = tile_profile(self.profile, steps)
        parts = np.hsplit(series - seasonal, [n_steps])
        guess = seasonal + np.hstack([self._initial_anomalies(part) for part in parts])

        levels = self.profile.mean(axis=1, keepdims=True)
        dates, days = fold(series - levels, steps, day)
        start = fold(guess - levels, steps, day)[1]
        start = np.where(np.isnan(start), self.profile - levels, start)
        # The covariance between n days is well estimated only if each has at least 8 n values.
        count = -(-len(days) // np.clip(days[0].size // 8, 4, _MAX_DAYS))
        batches = np.array_split(np.arange(len(days)), count)
        filled = np.concatenate([_impute(days[b], start[b], self.tolerance) for b in batches])
        rows = np.searchsorted(dates, np.rint(steps[:n_steps]) // day)
        values = filled[rows, :, phases_of(steps[:n_steps], day)].T
        return self.power.backward((levels + values) * self.scales)

    def _initial_anomalies(self, anomalies: Array) -> Array:
        """Impute by a one-factor model, with its residuals interpolated linearly."""
        common = self.loadings * interpolate(row_means((anomalies / self.stds).T)[np.newaxis])
        return common + interpolate(anomalies - common)


def _impute(days: Array, start: Array, tolerance: float) -> Array:
    """Fit the covariance to `days` by EM, and return them with the missing values imputed."""
    gaps = np.isnan(days)

    def m_step(mean: Array, deviation: Array, _: _Covariance | None) -> _Covariance:
        parts, axes = np.array([mean, deviation]), []
        for axis in (1, 2):
            rows = np.moveaxis(parts, axis, 0).reshape(parts.shape[axis], -1)
            axes.append(principal_axes(rows @ rows.T))
        modes = _Covariance(axes[0], axes[1], np.zeros(0))
        variance = np.sum(modes.analyse(parts) ** 2, axis=0)
        for axis in range(3):
            variance = smooth_in_log_rank(variance, axis, width=1.0)
        # In-sample variances of the last principal components are biased low, so they get a floor.
        floor = np.median(variance) / 4 + 1e-7 * variance.mean() + 1e-12
        return modes._replace(variance=variance.clip(min=floor))

    def e_step(modes: _Covariance, mean: Array, white: Array) -> tuple[Array, Array]:
        # Matheron's rule: a prior sample, minus its conditional mean, is a posterior deviation.
        prior_sample = modes.synthesise(np.sqrt(modes.variance) * modes.analyse(white))
        mean, explained = modes.condition(np.array([mean, prior_sample * ~gaps]), gaps)
        return mean, prior_sample - explained

    return fit_by_em(days, start, m_step, e_step, "like days", tolerance=tolerance)[1]


def _across_days(matrix: Array, folded: Array) -> Array:
    return (matrix @ folded.reshape(*folded.shape[:-2], -1)).reshape(folded.shape)
