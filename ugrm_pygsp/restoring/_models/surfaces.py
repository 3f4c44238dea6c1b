"""Predictors that go by the graph alone, one step at a time: for stations that never read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_rows
from ..._linalg.solvers import solve_definite
from ..._utils.series import neighbour_means, row_medians
from ..._utils.storage import stored
from ..._utils.typing import Array


@stored
@dataclass(frozen=True, eq=False)
class Around:
    """The mean or the median of the neighbours that read; without `A`, of all stations."""

    A: sparse.csr_array
    is_median: bool = False

    def predict(self, series: Array, steps: Array) -> Array:
        if not self.is_median:
            return np.nan_to_num(neighbour_means(self.A, series))
        filled = np.tile(row_medians(series.T), (len(series), 1))
        both = self.A + self.A.T
        for station in np.flatnonzero(np.isnan(series).any(axis=1) & (np.diff(both.indptr) > 0)):
            around = both.indices[both.indptr[station] : both.indptr[station + 1]]
            near = row_medians(series[around].T)
            filled[station] = np.where(np.isnan(near), filled[station], near)
        return np.nan_to_num(filled)


@stored
@dataclass(frozen=True, eq=False)
class Surface:
    """Minimises ``x' roughness x``, plus the squared misses of the readings over `smoothing`."""

    roughness: sparse.csr_array
    smoothing: float

    def predict(self, series: Array, steps: Array) -> Array:
        gaps, mean = np.isnan(series[:, 0]), np.nanmean(series, axis=0)
        known = np.nan_to_num(series - mean)
        if self.smoothing:
            system = self.smoothing * self.roughness + sparse.diags_array(1.0 * ~gaps)
            return mean + _solve(system, known)
        known[gaps] = _solve(self.roughness[gaps][:, gaps], -self.roughness[gaps] @ known)
        return mean + known


@stored
@dataclass(frozen=True, eq=False)
class Balance:
    """Flows add up: each station passes on what enters it, plus a usual inflow of its own."""

    A: sparse.csr_array

    @classmethod
    def of(cls, A: sparse.csr_array) -> Balance:
        """A station's outflow is shared among its edges, or it would multiply along every path."""
        return cls(sparse.csr_array(normalise_rows(sparse.csr_array(A.T)).T))

    def predict(self, series: Array, steps: Array) -> Array:
        gaps = np.isnan(series[:, 0])
        balance = sparse.csr_array(sparse.eye_array(len(series)) - self.A)
        inflows, filled = balance @ series, np.nan_to_num(series)
        # The usual inflow depends on how much enters, so it follows any offset of the readings.
        terms = np.column_stack([np.ones(len(series)), self.A.sum(axis=1)])
        known = ~np.isnan(inflows[:, 0])
        usual = terms @ np.linalg.lstsq(terms[known], inflows[known], rcond=1e-9)[0]
        unknown = balance[:, gaps]
        filled[gaps] = _solve(unknown.T @ unknown, unknown.T @ (usual - balance @ filled))
        return filled


def _solve(system: sparse.csr_array, targets: Array) -> Array:
    # The trace of ridge sends a part of the graph without any reading to the mean.
    diagonal = system.diagonal()
    ridge = 1e-15 * diagonal + 1e-18 * diagonal.max(initial=0) + (diagonal == 0)
    return solve_definite(sparse.csr_array(system + sparse.diags_array(ridge)), targets)
