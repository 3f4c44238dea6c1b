"""A generalised linear model of the covariates, under any loss. It gives weights and error bars."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from ..._utils.storage import stored
from ..._utils.typing import Array
from .covariates import Covariates

#: Takes scores, with a row for each entry. Returns the total loss and its gradient.
Loss = Callable[[Array], tuple[float, Array]]


@stored
@dataclass(frozen=True, eq=False)
class LinearPredictor:
    """A constant, plus a linear function of the features, plus a term for each station."""

    #: The least, the mean and the greatest of each feature in the tests. It is not taken beyond.
    ranges: Array
    #: A row for the constant, for each feature, and for each station.
    coefficients: Array

    @classmethod
    def fit(
        cls,
        tests: Covariates,
        n_stations: int,
        loss: Loss,
        start: Array,
        spreads: tuple[float, ...],
    ) -> LinearPredictor:
        """The three kinds of term have normal priors with these `spreads`, around `start` or 0."""
        features, n_features = tests.features, tests.features.shape[1]
        ranges = np.array(
            [features.min(0), np.average(features, 0, tests.sample_weight), features.max(0)]
        )
        dense = np.column_stack([np.ones(len(features)), features - ranges[1]])
        count = len(features)
        by_station = sparse.csr_array(
            (np.ones(count), (tests.station, np.arange(count))), (n_stations, count)
        )
        ridges = np.repeat(spreads, [1, n_features, n_stations])[:, np.newaxis] ** -2.0
        # Scaled by their curvature, all terms converge together.
        curvature = np.append(tests.sample_weight @ dense**2, by_station @ tests.sample_weight)[
            :, np.newaxis
        ]
        units = (ridges + curvature / (5 * len(start) - 4)) ** -0.5

        def objective(x: Array) -> tuple[float, Array]:
            terms = units * x.reshape(-1, len(start))
            shared, offsets = np.split(terms, [1 + n_features])
            value, slopes = loss(start + dense @ shared + offsets.take(tests.station, axis=0))
            gradient = np.vstack([dense.T @ slopes, by_station @ slopes]) + ridges * terms
            return value + np.sum(ridges * terms**2) / 2, (units * gradient).ravel()

        # It ends when a step gains less than a hundredth of a test.
        first = np.zeros(len(units) * len(start))
        options = {"ftol": 0.01 / max(1, abs(objective(first)[0])), "gtol": 0}
        found = optimize.minimize(objective, first, jac=True, method="L-BFGS-B", options=options)
        coefficients = units * found.x.reshape(-1, len(start))
        coefficients[0] += start
        return cls(ranges, coefficients)

    def __call__(self, covariates: Covariates) -> Array:
        least, centre, most = self.ranges
        constant, slopes, offsets = np.split(self.coefficients, [1, 1 + len(centre)])
        return (
            constant
            + (covariates.features.clip(least, most) - centre) @ slopes
            + offsets[covariates.station]
        )
