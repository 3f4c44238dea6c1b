"""Filtering in a computed basis: (U h(S) U' + V h(S) V') x / 2, or one of its two terms."""

from dataclasses import dataclass

import numpy as np

from .._linalg.solvers import Modes
from .._utils.typing import Array


@dataclass(frozen=True, eq=False)
class ExactFilter:
    """Scales a signal's coefficients by `gains`: a row for each filter, a column for each mode."""

    modes: Modes
    gains: Array
    side: str

    def analyse(self, columns: Array) -> Array:
        """Apply each filter; the results are stacked by rows."""
        spectra = self.modes.coefficients(columns, self.side)
        rows = self.gains[:, :, np.newaxis]
        return np.concatenate(
            [self.modes.combine([g * z for z in spectra], self.side) for g in rows]
        )

    def synthesise(self, stacked: Array) -> Array:
        """Apply the adjoint of `analyse`."""
        bands = zip(self.gains.conj(), np.split(stacked, len(self.gains)), strict=True)
        terms = [g[:, np.newaxis] * self.modes.coefficients(band, self.side) for g, band in bands]
        return self.modes.combine(np.sum(terms, axis=0), self.side)
