"""Choose between modelling the targets themselves and, if they are skewed, their logarithms."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._utils.storage import stored
from ..._utils.typing import Array

# The prior log odds against a logarithm, about 55 to 1, so that weak evidence keeps the identity.
_LOG_PENALTY = 4.0


@stored
class TargetTransform(NamedTuple):
    """``sign * log(sign * (x - origin))``, or x itself if `sign` is 0; then standardised.

    This is the shifted logarithm of Box and Cox (JRSS B 26, 1964). It tends to a linear function as
    the origin moves away from the data.
    """

    sign: int = 0
    origin: float = 0.0
    mean: float = 0.0
    std: float = 1.0

    @classmethod
    def fit(cls, values: Array, sign: int = 0, origin: float = 0.0) -> TargetTransform:
        """Return the transform that gives `values` mean 0 and variance 1."""
        z = cls(sign, origin).forward(values)
        unit = np.abs(z).max() or 1  # so that the squares cannot overflow
        return cls(sign, origin, float(unit * np.mean(z / unit)), float(unit * np.std(z / unit)))

    def forward(self, values: Array) -> Array:
        if self.sign:
            values = self.sign * np.log(self.sign * (values - self.origin))
        return (values - self.mean) / self.std

    def inverse(self, y: Array) -> Array:
        z = self.mean + self.std * y
        with np.errstate(over="ignore"):
            return self.origin + self.sign * np.exp(self.sign * z) if self.sign else z

    def accepts(self, values: Array) -> bool:
        """Whether no value has the opposite sign to those that a logarithm was fitted to."""
        return bool(np.all(self.sign * values >= 0))

    def median_and_std(self, mean: Array, std: Array) -> tuple[Array, Array]:
        """Return the median and standard deviation of ``inverse(y)``, for y ~ N(mean, std^2)."""
        median = self.inverse(mean)
        if not self.sign:
            return median, self.std * std
        excess = special.expm1((self.std * std) ** 2)
        with np.errstate(over="ignore"):
            return median, np.abs(median - self.origin) * np.sqrt(excess * (excess + 1))


def select_transform(
    values: Array, rows: Array, fit_precision: Callable[[TargetTransform], Array]
) -> TargetTransform:
    """Return the likeliest transform that also improves the leave-one-out pinball loss.

    Both are evaluated on ``values[rows]``, whose precision matrix under a transform is given by
    `fit_precision`. The likelihood alone favours a steep logarithm for zero-inflated values, such
    as rainfall, although the large values are then predicted badly.
    """
    linear = TargetTransform.fit(values)
    sign, magnitudes = int(np.sign(linear.mean)), np.abs(values[values != 0])
    if np.min(sign * values) < 0 or not sign:
        return linear
    # If there are zeros, a shift below the smallest nonzero value only inflates their density.
    shifts = np.geomspace(magnitudes.min() / (10 if values.all() else 1), magnitudes.max(), 16)
    logarithms = [TargetTransform.fit(values, sign, -sign * shift) for shift in shifts]
    subset, precision = values[rows], fit_precision(linear)
    likeliest = min([linear, *logarithms], key=partial(_negative_log_posterior, subset, precision))
    if likeliest == linear:
        return linear
    baseline, precision = _pinball_losses(subset, precision, linear), fit_precision(likeliest)
    for transform in sorted(logarithms, key=partial(_negative_log_posterior, subset, precision)):
        losses = _pinball_losses(subset, precision, transform)
        # Large losses count by their square roots, so that one outlier cannot decide.
        gains = (baseline - losses) / np.sqrt(np.maximum(baseline, losses) + np.median(baseline))
        if gains.mean() > gains.std() / np.sqrt(len(gains)):  # by over one standard error
            return transform
    # This logarithm is nearly linear, but its `sign` keeps the predictions from crossing 0.
    return TargetTransform.fit(values, sign, -sign * 100 * magnitudes.max())


def _negative_log_posterior(values: Array, precision: Array, transform: TargetTransform) -> float:
    """Return -log p(transform | values) at the best scale of the covariance, up to a constant."""
    y = transform.forward(values)
    loss = len(values) * np.log(transform.std * np.sqrt(y @ precision @ y))
    if transform.sign:  # the Jacobian, and the prior
        loss += np.log(np.abs(values - transform.origin)).sum() + _LOG_PENALTY
    return float(loss)


def _pinball_losses(values: Array, precision: Array, transform: TargetTransform) -> Array:
    """Return each value's pinball loss over ten leave-one-out quantiles, divided by max |value|."""
    levels = np.linspace(0.05, 0.95, 10)[:, np.newaxis]
    y, diagonal = transform.forward(values), precision.diagonal()
    dual = precision @ y
    std = np.sqrt(np.mean(dual**2 / diagonal) / diagonal)
    quantiles = transform.inverse(y - dual / diagonal + special.ndtri(levels) * std)
    errors = (values - quantiles) / np.abs(values).max()
    return np.maximum(levels * errors, (levels - 1) * errors).sum(axis=0)
