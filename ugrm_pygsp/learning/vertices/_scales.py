"""The scale on which values are modelled: their own, or a logarithmic one if they are skewed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._utils.storage import stored
from ..._utils.typing import Array

# The prior odds against a logarithm, in nats.
_RELUCTANCE = 4.0
_N_ORIGINS = 16
_LEVELS = np.linspace(0.05, 0.95, 10)[:, np.newaxis]


@stored
class Scale(NamedTuple):
    """``sign * log(sign * (x - origin))``, or x itself if `sign` is 0; then standardised.

    This is the shifted logarithm of Box and Cox (JRSS B 26, 1964). The farther the origin lies
    beyond 0, the nearer it comes to a straight line.
    """

    sign: int = 0
    origin: float = 0.0
    level: float = 0.0
    spread: float = 1.0

    @classmethod
    def standardising(cls, values: Array, sign: int = 0, origin: float = 0.0) -> Scale:
        bent = cls(sign, origin).forward(values)
        unit = np.abs(bent).max() or 1  # or the squares might overflow
        return cls(
            sign, origin, float(unit * np.mean(bent / unit)), float(unit * np.std(bent / unit))
        )

    def forward(self, values: Array) -> Array:
        if self.sign:
            values = self.sign * np.log(self.sign * (values - self.origin))
        return (values - self.level) / self.spread

    def inverse(self, standard: Array) -> Array:
        bent = self.level + self.spread * standard
        if not self.sign:
            return bent
        with np.errstate(over="ignore"):
            return self.origin + self.sign * np.exp(self.sign * bent)

    def admits(self, values: Array) -> bool:
        return bool(np.all(self.sign * values >= 0))

    def median_and_std(self, mean: Array, std: Array) -> tuple[Array, Array]:
        """Of the values, from the mean and the deviation of a Gaussian on this scale."""
        median = self.inverse(mean)
        if not self.sign:
            return median, self.spread * std
        excess = special.expm1((self.spread * std) ** 2)
        return median, np.abs(median - self.origin) * np.sqrt(excess * (excess + 1))


def likeliest_scale(values: Array, rows: Array, precision_on: Callable[[Scale], Array]) -> Scale:
    """Judge by some `rows` of the values. `precision_on` fits their inverse covariance to a scale.

    Values that pile up at one end, as dry days do, make a steep logarithm likely, though it then
    misses the large ones widely. So a scale must also predict held-out values clearly better.
    """
    linear = Scale.standardising(values)
    sign, sizes = int(np.sign(linear.level)), np.abs(values[values != 0])
    if np.min(sign * values) < 0 or not sign:
        return linear
    # An origin nearer to 0 than any other value is would only blow up the density of the zeros.
    shifts = np.geomspace(sizes.min() / (10 if values.all() else 1), sizes.max(), _N_ORIGINS)
    scales = [Scale.standardising(values, sign, -sign * shift) for shift in shifts]
    given, precision = values[rows], precision_on(linear)
    first = min([linear, *scales], key=partial(_misfit, given, precision))
    if first == linear:
        return linear
    rival, precision = _pinball_losses(given, precision, linear), precision_on(first)
    for scale in sorted(scales, key=partial(_misfit, given, precision)):
        losses = _pinball_losses(given, precision, scale)
        # One hub must not decide, so large losses count by their roots.
        gains = (rival - losses) / np.sqrt(np.maximum(rival, losses) + np.median(rival))
        if gains.mean() > gains.std() / np.sqrt(len(gains)):
            return scale
    # A logarithm that is all but straight still keeps the predictions on their side of 0.
    return Scale.standardising(values, sign, -sign * 100 * sizes.max())


def _misfit(values: Array, precision: Array, scale: Scale) -> float:
    """The negative log-likelihood, with the Jacobian, at the best size of the covariance."""
    standard = scale.forward(values)
    misfit = len(values) * np.log(scale.spread * np.sqrt(standard @ precision @ standard))
    if scale.sign:
        misfit += np.log(np.abs(values - scale.origin)).sum() + _RELUCTANCE
    return float(misfit)


def _pinball_losses(values: Array, precision: Array, scale: Scale) -> Array:
    """Of each value's quantiles as the others predict them, over the size of the largest."""
    standard, sharpness = scale.forward(values), precision.diagonal()
    dual = precision @ standard
    std = np.sqrt(np.mean(dual**2 / sharpness) / sharpness)
    quantiles = scale.inverse(standard - dual / sharpness + special.ndtri(_LEVELS) * std)
    misses = (values - quantiles) / np.abs(values).max()
    return np.maximum(_LEVELS * misses, (_LEVELS - 1) * misses).sum(axis=0)
