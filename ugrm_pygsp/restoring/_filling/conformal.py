"""Conformal intervals: quantiles of the held-out errors, each over its predicted size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._utils.conformal import conformal_widths
from ..._utils.storage import stored
from ..._utils.typing import Array
from .covariates import Covariates
from .linear_predictor import LinearPredictor

#: Intervals are calibrated at these levels, and interpolated between them.
LEVELS = np.array([0.5, 0.8, 0.9, 0.95, 0.99])
NORMAL_WIDTHS = special.ndtri((1 + LEVELS) / 2)

# The priors' spreads, in log(error): overall, for each feature, and for each station.
_SPREADS = (10.0, 0.4, 0.3)


@stored
@dataclass(frozen=True, eq=False)
class ConformalIntervals:
    """A gamma regression of the errors' sizes."""

    log_sizes: LinearPredictor
    #: Features that are all extreme at once would multiply to far more than this, untested.
    most: float
    #: Heavy tails put the standard error this far above the typical error.
    inflation: float
    #: For each of `LEVELS`, an interval's half-width in standard errors.
    widths: Array

    @classmethod
    def fit(cls, tests: Covariates, errors: Array, n_stations: int) -> ConformalIntervals:
        tests = tests._replace(sample_weight=tests.sample_weight / tests.n_alike)
        sizes, sample_weight = np.abs(errors) / tests.scale, tests.sample_weight
        typical = np.average(sizes, weights=sample_weight) + 1e-9
        # Errors of exactly 0, as in dry weather, must not rule the next shower out.
        sizes = sizes + 0.1 * typical

        def loss(scores: Array) -> tuple[float, Array]:
            ratios = sizes * np.exp(-scores[:, 0].clip(min=-200))
            return sample_weight @ (ratios + scores[:, 0]), (sample_weight * (1 - ratios))[
                :, np.newaxis
            ]

        log_sizes = LinearPredictor.fit(tests, n_stations, loss, np.log([typical]), _SPREADS)
        logs = log_sizes(tests)[:, 0]
        most = float(np.quantile(logs, 0.995))
        scales = tests.scale * np.exp(logs.clip(max=most))
        inflation = float(np.sqrt(np.sum(errors**2) / np.sum(scales**2)).clip(min=1))
        ratios = np.abs(errors) / (inflation * scales)
        order = np.argsort(ratios)
        shares = (np.cumsum(sample_weight[order]) - sample_weight[order] / 2) / sample_weight.sum()
        widths = conformal_widths(LEVELS, shares, ratios[order], sample_weight.sum(), NORMAL_WIDTHS)
        return cls(log_sizes, most, inflation, widths)

    def std(self, covariates: Covariates) -> Array:
        return (
            self.inflation
            * covariates.scale
            * np.exp(self.log_sizes(covariates)[:, 0].clip(max=self.most))
        )
