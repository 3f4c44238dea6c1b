"""The Box-Cox transform, for data whose variance grows with the distance from a bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils.storage import stored
from ..._utils.typing import Array

_NAMES = {0.75: "power 0.75", 0.5: "square root", 0.25: "power 0.25", 0.0: "log"}
# The log-likelihood per observation that a transform must gain over the identity. It keeps nearly
# symmetric data untransformed.
_MIN_GAIN = 0.02
# Bounds the cost of the search. This many samples resolve much smaller gains than that.
_MAX_SAMPLES = 100_000


@stored
@dataclass(frozen=True)
class PowerTransform:
    """``y**power / power``, or ``log(y)`` for power 0, of ``y = sign * (x - origin)``.

    The origin is fitted, so a shift of the data does not change the result. Power 1 is the
    identity.
    """

    power: float = 1.0
    origin: float = 0.0
    #: 1 if the origin is a lower bound of the data, and -1 if it is an upper bound.
    sign: int = 1
    #: The minimum and maximum of y in the training data.
    y_range: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def fit(cls, series: Array) -> PowerTransform:
        """Choose the transform by the likelihood of each value given its two neighbours in time."""
        triples = np.stack([series[:, :-2], series[:, 1:-1], series[:, 2:]])
        # Constant stretches, as in rainfall, would make the likelihood infinite.
        stations, steps = np.nonzero(np.ptp(triples, axis=0) > 0)
        if len(stations) < 50:
            return cls()
        sample = slice(None, None, -(-len(stations) // _MAX_SAMPLES))
        triples, stations = triples[:, stations[sample], steps[sample]], stations[sample]
        counts = np.bincount(stations)

        def log_likelihood(transform: PowerTransform) -> float:
            """Return the mean for Laplace errors with a scale per station, plus the Jacobian."""
            before, now, after = transform.forward(triples)
            errors = np.bincount(stations, np.abs(now - (before + after) / 2)) / counts.clip(min=1)
            log_scale = np.average(np.log(errors.clip(min=1e-12)), weights=counts)
            if transform.power == 1:
                return -log_scale
            shifted = transform.sign * (triples[1] - transform.origin)
            return -log_scale + (transform.power - 1) * np.log(shifted).mean() - _MIN_GAIN

        candidates = [cls()]
        for sign in (1, -1):
            values = sign * series[counts.nonzero()]
            lowest, highest = np.nanmin(sign * series), np.nanmax(sign * series)
            typical = np.nanmedian(np.where(values > lowest, values - lowest, np.nan), axis=1)
            # The origin lies just beyond the extreme value, so that the logarithm is finite.
            margin = 0.05 * np.quantile(typical, 0.25)
            y_range = (margin, highest - lowest + margin)
            candidates += [cls(power, sign * (lowest - margin), sign, y_range) for power in _NAMES]
        return max(candidates, key=log_likelihood)

    @property
    def name(self) -> str:
        if self.power == 1:
            return "none"
        return _NAMES[self.power] + ("" if self.sign > 0 else ", from the top")

    def forward(self, values: Array) -> Array:
        """Apply the transform, extended linearly beyond `y_range` so that it stays finite."""
        if self.power == 1:
            return values
        shifted = self.sign * (values - self.origin)
        y = shifted.clip(*self.y_range)
        return self._power(y) + (shifted - y) * y ** (self.power - 1)

    def backward(self, values: Array) -> Array:
        if self.power == 1:
            return values
        z = values.clip(*self._power(np.array(self.y_range)))
        y = (self.power * z) ** (1 / self.power) if self.power else np.exp(z)
        return self.origin + self.sign * (y + (values - z) * y ** (1 - self.power))

    def _power(self, shifted: Array) -> Array:
        return shifted**self.power / self.power if self.power else np.log(shifted)


IDENTITY = PowerTransform()
