"""Locally weighted conformal prediction intervals (Lei et al., 2018).

A gamma regression predicts the absolute error of each entry. An interval's half-width is that
prediction times a quantile of the held-out ratios |error| / predicted error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._utils.conformal import conformal_widths
from ..._utils.storage import stored
from ..._utils.typing import Array
from .covariates import Covariates
from .linear_predictor import LinearPredictor

#: The customary coverage levels at which intervals are calibrated. Others are interpolated.
LEVELS = np.array([0.5, 0.8, 0.9, 0.95, 0.99])
#: The half-widths at `LEVELS` for normal errors, in standard deviations.
NORMAL_HALF_WIDTHS = special.ndtri((1 + LEVELS) / 2)


@stored
@dataclass(frozen=True, eq=False)
class ConformalIntervals:
    """A model of the standard error, and the calibrated half-widths of the intervals."""

    #: Predicts log(E|error| / `Covariates.scale`).
    log_scale: LinearPredictor
    #: Its 99.5% quantile on the held-out entries. It caps the prediction, which would otherwise
    #: extrapolate where several features are extreme at once.
    max_log_scale: float
    #: RMS error / RMS predicted absolute error, and at least 1. Heavy tails make it large.
    inflation: float
    #: For each of `LEVELS`, an interval's half-width in standard errors.
    half_widths: Array

    @classmethod
    def fit(cls, covariates: Covariates, errors: Array, n_stations: int) -> ConformalIntervals:
        """Calibrate on the `errors` of held-out entries."""
        weight = covariates.sample_weight / covariates.design_effect
        covariates = covariates._replace(sample_weight=weight)
        magnitudes = np.abs(errors) / covariates.scale
        mean = np.average(magnitudes, weights=weight) + 1e-9
        # Errors of exactly 0, as in dry weather, must not drive the predicted scale to 0.
        magnitudes = magnitudes + 0.1 * mean

        def gamma_loss(scores: Array) -> tuple[float, Array]:
            """The negative log-likelihood, sum of y / mu + log(mu), with mu = exp(score)."""
            ratios = magnitudes * np.exp(-scores[:, 0].clip(min=-200))
            return weight @ (ratios + scores[:, 0]), (weight * (1 - ratios))[:, np.newaxis]

        log_scale = LinearPredictor.fit(
            covariates, n_stations, gamma_loss, np.log([mean]), prior_stds=(10.0, 0.4, 0.3)
        )
        logs = log_scale(covariates)[:, 0]
        max_log_scale = float(np.quantile(logs, 0.995))
        scales = covariates.scale * np.exp(logs.clip(max=max_log_scale))
        inflation = float(np.sqrt(np.sum(errors**2) / np.sum(scales**2)).clip(min=1))
        ratios = np.abs(errors) / (inflation * scales)
        order = np.argsort(ratios)
        cdf = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()
        half_widths = conformal_widths(LEVELS, cdf, ratios[order], weight.sum(), NORMAL_HALF_WIDTHS)
        return cls(log_scale, max_log_scale, inflation, half_widths)

    def std(self, covariates: Covariates) -> Array:
        """The standard error of each entry."""
        logs = self.log_scale(covariates)[:, 0].clip(max=self.max_log_scale)
        return self.inflation * covariates.scale * np.exp(logs)
