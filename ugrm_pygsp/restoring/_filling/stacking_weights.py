"""Weigh the models, entry by entry, by their errors on held-out readings."""

from __future__ import annotations

import numpy as np

from ..._linalg.solvers import mix_with_slopes, softmax
from ..._utils.typing import Array
from .covariates import Covariates
from .linear_predictor import LinearPredictor

# The priors' spreads, in log(weight): overall, for each feature, and for each station.
_SPREADS = (2.0, 0.5, 0.5)
# In typical errors: the loss is quadratic below this.
_SMALL = 0.1
_LEANING = 6


def fit_weights(tests: Covariates, errors: Array, n_stations: int, point: str) -> LinearPredictor:
    """`errors` has a column for each model. The loss is the absolute error, or its square."""
    # Large stations count for more, as they do in a user's score, but never decide for all.
    sample_weight = tests.sample_weight * (tests.scale / np.median(tests.scale)).clip(0.2, 5)
    sample_weight *= tests.sample_weight.sum() / sample_weight.sum()
    # Under the root, a few showers that all the models miss do not make them look alike.
    errors, power = errors / tests.scale[:, np.newaxis], 0.5 if point == "median" else 2
    typical = np.average(np.abs(errors) ** power, 0, sample_weight) ** (1 / power) + 1e-12
    errors = errors / typical.min()

    def loss(scores: Array) -> tuple[float, Array]:
        error, slopes = mix_with_slopes(softmax(scores), errors)
        if point == "median":
            value = np.sqrt(error**2 + _SMALL**2)
            slope = error / value
        else:
            value, slope = error**2 / 2, error
        return sample_weight @ value, slopes * (sample_weight * slope)[:, np.newaxis]

    # The prior leans to models that do well by themselves, as far as so many tests can bear out.
    start = -min(_LEANING, sample_weight.sum()) * np.log(typical / typical.min())
    return LinearPredictor.fit(tests, n_stations, loss, start, _SPREADS)
