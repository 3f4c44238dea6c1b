"""Rescale stations whose unit, offset or noise level is far from the others'.

Arrays are stations x steps.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils.series import neighbour_means, row_means, row_quantiles
from ..._utils.typing import Array
from .domain import Domain

# The smallest sample from which a station's scale is estimated.
_MIN_OBSERVATIONS = 12
# The smallest ratio of scales that counts as another unit. Fahrenheit to Celsius, 1.8, exceeds it.
_UNIT_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class StationScaling:
    """The correction ``(series - offset) / gain``, which is the identity at ordinary stations."""

    offset: Array
    gain: Array
    #: The factor by which a very noisy station's deviations from its neighbours were divided, or 1.
    excess_noise: Array
    #: The rescaled series, with the very noisy stations shrunk towards their neighbours.
    corrected: Array

    @classmethod
    def identity(cls, series: Array) -> StationScaling:
        return cls(np.zeros(len(series)), np.ones(len(series)), np.ones(len(series)), series.copy())

    @classmethod
    def fit(cls, domain: Domain, complete: Array, is_filled: Array) -> StationScaling:
        scaling, series = cls.identity(complete), np.where(is_filled, np.nan, complete)
        changes = np.abs(np.diff(series, axis=1))
        roughness = row_means(changes)
        counts = np.count_nonzero(~np.isnan(changes), axis=1)
        is_tested = (counts >= _MIN_OBSERVATIONS) & (roughness > 0)
        if is_tested.sum() < 4:  # too few to tell which station is the outlier
            return scaling
        statistics = [complete.mean(axis=1), complete.std(axis=1), roughness]
        levels, stds, roughness = np.where(is_tested, statistics, np.nan)

        log_std, log_roughness = (np.log(v / np.nanmedian(v)) for v in (stds, roughness))
        # A change of unit scales roughness and standard deviation alike; a strong signal does not.
        has_other_unit = ~_is_outlying(log_std - log_roughness, np.log(_UNIT_RATIO) / 2)
        for deviations in (log_std, log_roughness):
            has_other_unit &= _is_outlying(deviations, np.log(_UNIT_RATIO))
        # Also outlying: three times the usual roughness, or a mean off by three standard
        # deviations.
        is_rough = _is_outlying(log_roughness, np.log(3)) & (log_roughness > 0)
        shifts = levels - np.nanmedian(levels)
        has_other_level = _is_outlying(shifts, 3 * np.nanmedian(stds))
        has_other_level &= np.abs(shifts) > 3 * stds
        is_outlying = has_other_unit | is_rough | has_other_level
        if not is_outlying.any() or is_outlying.sum() > 0.3 * is_tested.sum():
            return scaling

        def of_neighbours(values: Array) -> Array:
            return neighbour_means(domain.A, np.where(is_outlying[:, np.newaxis], np.nan, values))

        anomalies = complete - levels[:, np.newaxis]
        nearby = of_neighbours(anomalies)
        expected_levels, expected_stds = of_neighbours(np.column_stack([levels, stds])).T
        for station in np.flatnonzero(is_outlying):
            anomaly, near, observed = anomalies[station], nearby[station], ~is_filled[station]
            if is_rough[station] and _is_white_noise((anomaly - near)[observed], near[observed]):
                scaling.excess_noise[station] = np.exp(log_roughness[station])
                anomaly = near + (anomaly - near) / scaling.excess_noise[station]
            elif has_other_unit[station]:
                scaling.gain[station] = stds[station] / expected_stds[station]
            gain = scaling.gain[station]
            if gain != 1 or has_other_level[station]:
                scaling.offset[station] = levels[station] - gain * expected_levels[station]
            shifted = levels[station] + anomaly - scaling.offset[station]
            scaling.corrected[station] = shifted / gain
        return scaling

    @property
    def noise_ratio(self) -> Array:
        """Each station's assumed noise level, relative to an ordinary station's."""
        return self.gain * self.excess_noise

    @property
    def is_identity(self) -> bool:
        return not self.offset.any() and bool((self.noise_ratio == 1).all())

    def improves_risk(self, risk_before: float, risk_after: float) -> bool:
        """Compare the risks without and with the correction, by Hyvarinen's score.

        The risks are in units of an ordinary station's noise. The score weights each station by its
        noise precision, so that assuming more noise is not rewarded in itself.
        """
        discount = np.mean(1 - self.noise_ratio**-2.0)
        return bool(risk_after + discount * (1 - risk_after) < risk_before)


def _is_outlying(deviations: Array, minimum: float) -> Array:
    """Mark the `deviations` beyond both `minimum` and five robust standard deviations."""
    return np.abs(deviations) > max(minimum, 5 * 1.4826 * np.nanmedian(np.abs(deviations)))


def _is_white_noise(excess: Array, nearby: Array) -> bool:
    """Test that `excess` has no skew, autocorrelation or positive correlation with `nearby`."""
    excess, nearby = excess - excess.mean(), nearby - nearby.mean()
    excess, nearby = excess / excess.std(), nearby / (nearby.std() or 1)
    margin = 2 / np.sqrt(len(excess))
    correlation = max(np.mean(excess[1:] * excess[:-1]), np.mean(excess * nearby))
    return bool(correlation < 0.2 + margin and abs(np.mean(excess**3)) < 0.7 + 2 * margin)


def relative_noise(domain: Domain, series: Array) -> Array:
    """Estimate each station's noise level relative to the median, from second differences.

    The log ratios are shrunk towards 0 according to their sampling variance (empirical Bayes).
    """
    views = (series, series - neighbour_means(domain.A, series))
    curvatures = [np.abs(np.diff(view, 2, axis=1)) for view in views]
    counts = np.count_nonzero(~np.isnan(curvatures[0]), axis=1)
    levels = np.fmin(*(row_quantiles(c, [0.7])[0] for c in curvatures)) if counts.any() else counts
    is_tested = (counts >= _MIN_OBSERVATIONS) & (levels > 0)
    ratios = np.ones(len(series))
    if is_tested.sum() > 1:
        logs = np.log(levels[is_tested] / np.median(levels[is_tested]))
        sampling_variance = 2 / counts[is_tested]
        true_variance = max(0, np.mean(logs**2) - sampling_variance.mean())
        ratios[is_tested] = np.exp(logs * true_variance / (true_variance + sampling_variance))
    return ratios
