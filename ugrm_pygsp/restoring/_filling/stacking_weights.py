"""Stacking weights that vary by entry: a softmax of a linear function of its covariates."""

import numpy as np

from ..._linalg.solvers import mixture_and_gradient, softmax
from ..._utils.typing import Array
from .covariates import Covariates
from .linear_predictor import LinearPredictor

# The absolute error is smoothed to sqrt(error^2 + delta^2), the pseudo-Huber loss, so that it has a
# gradient at 0. This is delta, relative to the best model's typical error (empirical).
_HUBER_DELTA = 0.1
# A model's prior weight is proportional to its typical error to the power -n, where n is the
# effective sample size, capped at this value (empirical).
_MAX_PRIOR_EXPONENT = 6


def fit_log_weights(
    covariates: Covariates, errors: Array, n_stations: int, point: str
) -> LinearPredictor:
    """Minimise the mixture's absolute error for ``point="median"``, or else its squared error.

    `errors` has a row for each held-out entry, and a column for each model.
    """
    # Entries with a large scale count for more, as in an unscaled error metric, but within limits.
    scale = covariates.scale
    weight = covariates.sample_weight * (scale / np.median(scale)).clip(0.2, 5)
    weight *= covariates.sample_weight.sum() / weight.sum()
    # The typical error is a power mean. The power 0.5 keeps a few large errors that all the models
    # share from hiding their differences.
    errors, power = errors / scale[:, np.newaxis], 0.5 if point == "median" else 2
    typical = np.average(np.abs(errors) ** power, 0, weight) ** (1 / power) + 1e-12
    errors = errors / typical.min()

    def loss(scores: Array) -> tuple[float, Array]:
        error, jacobian = mixture_and_gradient(softmax(scores), errors)
        if point == "median":
            value = np.sqrt(error**2 + _HUBER_DELTA**2)
            derivative = error / value
        else:
            value, derivative = error**2 / 2, error
        return weight @ value, jacobian * (weight * derivative)[:, np.newaxis]

    prior_mean = -min(_MAX_PRIOR_EXPONENT, weight.sum()) * np.log(typical / typical.min())
    return LinearPredictor.fit(covariates, n_stations, loss, prior_mean, prior_stds=(2.0, 0.5, 0.5))
