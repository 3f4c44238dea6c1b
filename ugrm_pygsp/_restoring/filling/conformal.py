"""Error bars that are fitted to the errors on held-out readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._support.typing import Array
from .covariates import Entries
from .linear_predictor import Scores

#: Intervals are calibrated at these levels, and interpolated between them.
LEVELS = np.array([0.5, 0.8, 0.9, 0.95, 0.99])
NORMAL_WIDTHS = special.ndtri((1 + LEVELS) / 2)

# The priors' spreads, in log(error): overall, for each feature, and for each station.
_SPREADS = (10.0, 0.4, 0.3)
# The normal shape counts as much as this many independent tests.
_SHAPE_PRIOR = 20


@dataclass(frozen=True, eq=False)
class Calibration:
    """A gamma regression of the errors' sizes."""

    log_sizes: Scores
    #: Features that are all extreme at once would multiply to far more than this, untested.
    most: float
    #: Heavy tails put the standard error this far above the typical error.
    inflation: float
    #: For each of `LEVELS`, an interval's half-width in standard errors.
    widths: Array

    @classmethod
    def fit(cls, tests: Entries, errors: Array, n_stations: int) -> Calibration:
        sizes, say = np.abs(errors) / tests.guess, tests.say
        typical = np.average(sizes, weights=say) + 1e-9
        # Errors of exactly 0, as in dry weather, must not rule the next shower out.
        sizes = sizes + 0.1 * typical

        def loss(scores: Array) -> tuple[float, Array]:
            ratios = sizes * np.exp(-scores[:, 0].clip(min=-200))
            return say @ (ratios + scores[:, 0]), (say * (1 - ratios))[:, np.newaxis]

        log_sizes = Scores.fit(tests, n_stations, loss, np.log([typical]), _SPREADS)
        logs = log_sizes(tests)[:, 0]
        most = float(np.quantile(logs, 0.995))
        scales = tests.guess * np.exp(logs.clip(max=most))
        inflation = float(np.sqrt(np.sum(errors**2) / np.sum(scales**2)).clip(min=1))
        ratios = np.abs(errors) / (inflation * scales)
        order = np.argsort(ratios)
        shares = (np.cumsum(say[order]) - say[order] / 2) / say.sum()
        trust = say.sum() / (say.sum() + _SHAPE_PRIOR)
        widths = trust * np.interp(LEVELS, shares, ratios[order]) + (1 - trust) * NORMAL_WIDTHS
        return cls(log_sizes, most, inflation, widths)

    def std(self, entries: Entries) -> Array:
        return (
            self.inflation
            * entries.guess
            * np.exp(self.log_sizes(entries)[:, 0].clip(max=self.most))
        )
