"""The linear predictor of a generalised linear model, fitted by ridge-penalised L-BFGS.

With a softmax link it gives the stacking weights, and with a log link the standard errors.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from ..._utils.storage import stored
from ..._utils.typing import Array
from .covariates import Covariates


@stored
@dataclass(frozen=True, eq=False)
class LinearPredictor:
    """scores = intercept + (features - their mean) @ coefficients + the station's effect."""

    #: Rows with each feature's minimum, mean and maximum in training. New features are clipped.
    feature_summary: Array
    #: A row for the intercept, for each feature, and for each station; a column for each output.
    coefficients: Array

    @classmethod
    def fit(
        cls,
        covariates: Covariates,
        n_stations: int,
        loss: Callable[[Array], tuple[float, Array]],
        prior_mean: Array,
        prior_stds: tuple[float, float, float],
    ) -> LinearPredictor:
        """Find the maximum a posteriori coefficients under independent normal priors.

        `loss` takes the scores, entries x outputs, and returns the total loss and its gradient.
        `prior_stds` are those of the intercept, the features' coefficients and the station
        effects; callers pass empirical values. The intercept has `prior_mean`, and the rest mean 0.
        """
        features, station = covariates.features, covariates.station
        weight = covariates.sample_weight
        (count, n_features), n_outputs = features.shape, len(prior_mean)
        summary = np.array([features.min(0), np.average(features, 0, weight), features.max(0)])
        design = np.column_stack([np.ones(count), features - summary[1]])
        indices = station, np.arange(count)
        one_hot = sparse.csr_array((np.ones(count), indices), shape=(n_stations, count))
        precisions = np.repeat(prior_stds, [1, n_features, n_stations])[:, np.newaxis] ** -2.0
        # A Jacobi preconditioner, from an approximation of the Hessian's diagonal.
        diagonal = np.append(weight @ design**2, one_hot @ weight)[:, np.newaxis]
        scaling = (precisions + diagonal / (5 * n_outputs - 4)) ** -0.5

        def objective(x: Array) -> tuple[float, Array]:
            terms = scaling * x.reshape(-1, n_outputs)
            shared, effects = np.split(terms, [1 + n_features])
            value, by_score = loss(prior_mean + design @ shared + effects.take(station, axis=0))
            gradient = np.vstack([design.T @ by_score, one_hot @ by_score]) + precisions * terms
            return value + np.sum(precisions * terms**2) / 2, (scaling * gradient).ravel()

        # Stop when an iteration lowers the loss by less than about 0.01; one sample costs about 1.
        x0 = np.zeros(len(scaling) * n_outputs)
        options = {"ftol": 0.01 / max(1, abs(objective(x0)[0])), "gtol": 0}
        result = optimize.minimize(objective, x0, jac=True, method="L-BFGS-B", options=options)
        coefficients = scaling * result.x.reshape(-1, n_outputs)
        coefficients[0] += prior_mean
        return cls(summary, coefficients)

    def __call__(self, covariates: Covariates) -> Array:
        """Return the scores, entries x outputs."""
        minimum, mean, maximum = self.feature_summary
        intercept, shared, effects = np.split(self.coefficients, [1, 1 + len(mean)])
        centred = covariates.features.clip(minimum, maximum) - mean
        return intercept + centred @ shared + effects[covariates.station]
