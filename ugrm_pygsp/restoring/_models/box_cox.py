"""A power transform, for readings whose spread grows away from a floor or a ceiling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils.storage import stored
from ..._utils.typing import Array

_NAMES = {0.75: "power 0.75", 0.5: "square root", 0.25: "power 0.25", 0.0: "log"}
# Zero lies beyond the extreme reading, by this share of a low station's distance from that.
_MARGIN = 0.05
# A transform must add this much to each reading's log-likelihood.
_WORTHWHILE = 0.02
_MOST_JUDGED = 100_000


@stored
@dataclass(frozen=True)
class PowerTransform:
    """Box and Cox's transform of the height ``sign * (x - origin)``, so it follows any offset."""

    power: float = 1.0
    origin: float = 0.0
    #: 1 if the origin is a floor, and -1 if it is a ceiling.
    sign: int = 1
    #: The least and the greatest height of the readings.
    heights: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def fit(cls, series: Array) -> PowerTransform:
        """Choose the transform under which the readings are likeliest, given those beside them."""
        triples = np.stack([series[:, :-2], series[:, 1:-1], series[:, 2:]])
        # Flat stretches, as of no rain, would make any likelihood infinite.
        stations, steps = np.nonzero(np.ptp(triples, axis=0) > 0)
        if len(stations) < 50:
            return cls()
        sample = slice(None, None, -(-len(stations) // _MOST_JUDGED))
        triples, stations = triples[:, stations[sample], steps[sample]], stations[sample]
        counts = np.bincount(stations)

        def likelihood(transform: PowerTransform) -> float:
            """That of Laplace errors, with a scale for each station."""
            before, now, after = transform.forward(triples)
            misses = np.bincount(stations, np.abs(now - (before + after) / 2)) / counts.clip(min=1)
            spread = np.average(np.log(misses.clip(min=1e-12)), weights=counts)
            if transform.power == 1:
                return -spread
            heights = transform.sign * (triples[1] - transform.origin)
            return -spread + (transform.power - 1) * np.log(heights).mean() - _WORTHWHILE

        candidates = [cls()]
        for sign in (1, -1):
            values = sign * series[counts.nonzero()]
            least, most = np.nanmin(sign * series), np.nanmax(sign * series)
            typical = np.nanmedian(np.where(values > least, values - least, np.nan), axis=1)
            margin = _MARGIN * np.quantile(typical, 0.25)
            heights = (margin, most - least + margin)
            candidates += [cls(power, sign * (least - margin), sign, heights) for power in _NAMES]
        return max(candidates, key=likelihood)

    @property
    def name(self) -> str:
        if self.power == 1:
            return "none"
        return _NAMES[self.power] + ("" if self.sign > 0 else ", from the top")

    def forward(self, values: Array) -> Array:
        """Beyond the heights that were read it goes on straight, so that nothing explodes."""
        if self.power == 1:
            return values
        heights = self.sign * (values - self.origin)
        within = heights.clip(*self.heights)
        return self._bend(within) + (heights - within) * within ** (self.power - 1)

    def backward(self, values: Array) -> Array:
        if self.power == 1:
            return values
        bent = values.clip(*self._bend(np.array(self.heights)))
        within = (self.power * bent) ** (1 / self.power) if self.power else np.exp(bent)
        return self.origin + self.sign * (within + (values - bent) * within ** (1 - self.power))

    def _bend(self, heights: Array) -> Array:
        return heights**self.power / self.power if self.power else np.log(heights)


UNCHANGED = PowerTransform()
