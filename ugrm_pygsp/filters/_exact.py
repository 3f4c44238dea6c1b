"""Filtering in a computed basis: (U h(S) U' + V h(S) V') x / 2, or one of its two terms."""

from dataclasses import dataclass

import numpy as np

from .._linalg.solvers import Modes
from .._utils.typing import Array

# `Modes.synthesise` halves the sum of the two sides.
_WEIGHTS = {"both": (1, 1), "left": (2, 0), "right": (0, 2)}


@dataclass(frozen=True, eq=False)
class ExactFilter:
    """Scales a signal's coefficients by `gains`: a row for each filter, a column for each mode."""

    modes: Modes
    gains: Array
    side: str

    def analyse(self, columns: Array) -> Array:
        on_u, on_v = self._coefficients(columns)
        gains = self.gains[:, :, np.newaxis]
        return np.concatenate([self.modes.synthesise(g * on_u, g * on_v) for g in gains])

    def synthesise(self, stacked: Array) -> Array:
        bands = map(self._coefficients, np.split(stacked, len(self.gains)))
        gains = self.gains.conj()[:, :, np.newaxis]
        on_u, on_v = np.sum([g * band for g, band in zip(gains, bands, strict=True)], axis=0)
        return self.modes.synthesise(on_u, on_v)

    def _coefficients(self, columns: Array) -> Array:
        """Return U'x and V'x, stacked, each times the weight of its side."""
        return np.reshape(_WEIGHTS[self.side], (2, 1, 1)) * np.stack(self.modes.analyse(columns))
