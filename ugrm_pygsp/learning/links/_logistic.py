"""Logistic regression with a ridge, and what it would predict of rows that it had not seen."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._utils.alerts import AccuracyWarning, warn
from ..._utils.typing import Array

_RIDGE, _MOST_STEPS, _SETTLED = 30.0, 50, 1e-3


class Logistic(NamedTuple):
    """Each row has a margin ``row @ coefficients + offset``, which should be positive."""

    rows: Array
    weights: Array
    offsets: Array

    def fit(self) -> Array:
        """Newton's method, with steps that are halved until they help."""
        coefficients = np.zeros(self.rows.shape[1])
        loss = self._loss(coefficients)
        for _ in range(_MOST_STEPS):
            slope, curvature = self._derivatives(coefficients)
            slope += _RIDGE * coefficients
            step = np.linalg.solve(curvature + _RIDGE * np.eye(len(slope)), slope)
            while step @ slope > _SETTLED and (lower := self._loss(coefficients - step)) >= loss:
                step /= 2
            if step @ slope <= _SETTLED:
                return coefficients
            coefficients, loss = coefficients - step, lower
        warn("The weights of the link scores had not settled.", AccuracyWarning)
        return coefficients

    def without_each(self, folds: Array, count: int, coefficients: Array) -> Array:
        """A row of coefficients for each fold: one Newton step from the fit, without that fold."""
        parts = [
            Logistic(*(part[folds == fold] for part in self))._derivatives(coefficients)
            for fold in range(count)
        ]
        total = sum(curvature for _, curvature in parts) + _RIDGE * np.eye(len(coefficients))
        return coefficients + [
            np.linalg.solve(total - curvature, slope) for slope, curvature in parts
        ]

    def _margins(self, coefficients: Array) -> Array:
        return (self.rows @ coefficients.astype(self.rows.dtype)) + self.offsets

    def _loss(self, coefficients: Array) -> float:
        misfit = self.weights @ np.logaddexp(0, -self._margins(coefficients))
        return float(misfit + _RIDGE / 2 * coefficients @ coefficients)

    def _derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        """Of the misfit alone."""
        wrong, dtype = expit(-self._margins(coefficients)), self.rows.dtype
        scaled = (
            self.rows * np.sqrt(self.weights * wrong * (1 - wrong)).astype(dtype)[:, np.newaxis]
        )
        slope = -(self.weights * wrong).astype(dtype) @ self.rows
        return slope.astype(float), (scaled.T @ scaled).astype(float)
