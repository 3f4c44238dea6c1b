"""Ridge-penalised logistic regression by Newton's method, with approximate cross-validation."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._utils.alerts import AccuracyWarning, warn
from ..._utils.typing import Array

# The strength of the L2 penalty, for standardised predictors. Empirical.
_RIDGE = 30.0


class LogisticProblem(NamedTuple):
    """Minimise ``weights @ log(1 + exp(-margins)) + _RIDGE |b|^2 / 2`` over the coefficients b.

    The margins are ``rows @ b + offsets``. Each row and offset is already multiplied by its label,
    which is 1 or -1.
    """

    rows: Array
    weights: Array
    offsets: Array

    def fit(self, max_iter: int = 50, tol: float = 1e-3) -> Array:
        """Run Newton's method with step halving, until the squared Newton decrement is `tol`."""
        coefficients = np.zeros(self.rows.shape[1])
        loss = self._loss(coefficients)
        for _ in range(max_iter):
            gradient, hessian = self._derivatives(coefficients)
            gradient += _RIDGE * coefficients
            step = np.linalg.solve(hessian + _RIDGE * np.eye(len(gradient)), gradient)
            while step @ gradient > tol and (new_loss := self._loss(coefficients - step)) >= loss:
                step /= 2
            if step @ gradient <= tol:
                return coefficients
            coefficients, loss = coefficients - step, new_loss
        warn("The weights of the link scores had not converged.", AccuracyWarning)
        return coefficients

    def approximate_cv_coefficients(self, folds: Array, left_out: Array, fitted: Array) -> Array:
        """Return for each fold k one Newton step from `fitted`, without the folds `left_out[k]`."""
        parts = [
            LogisticProblem(*(field[folds == fold] for field in self))._derivatives(fitted)
            for fold in range(len(left_out))
        ]
        gradients, hessians = map(np.array, zip(*parts, strict=True))
        remaining = np.tensordot(~left_out, hessians, 1) + _RIDGE * np.eye(len(fitted))
        return fitted + np.linalg.solve(remaining, (left_out @ gradients)[..., np.newaxis])[..., 0]

    def _margins(self, coefficients: Array) -> Array:
        return (self.rows @ coefficients.astype(self.rows.dtype)) + self.offsets

    def _loss(self, coefficients: Array) -> float:
        log_loss = self.weights @ np.logaddexp(0, -self._margins(coefficients))
        return float(log_loss + _RIDGE / 2 * coefficients @ coefficients)

    def _derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        """Return the gradient and the Hessian of the log loss, without the penalty."""
        p_wrong, dtype = expit(-self._margins(coefficients)), self.rows.dtype
        scaled = self.rows * np.sqrt(self.weights * p_wrong * (1 - p_wrong)).astype(dtype)[:, None]
        gradient = -(self.weights * p_wrong).astype(dtype) @ self.rows
        return gradient.astype(float), (scaled.T @ scaled).astype(float)
