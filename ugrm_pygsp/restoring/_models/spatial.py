"""Spatial predictors for stations without observations. Each time step is treated separately."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._linalg.operator import normalise_rows
from ..._linalg.solvers import solve_positive_definite
from ..._utils.series import neighbour_means, row_medians
from ..._utils.storage import stored
from ..._utils.typing import Array


@stored
@dataclass(frozen=True, eq=False)
class NeighbourAverage:
    """The mean or median of the observed neighbours; of all stations if there is no such one."""

    A: sparse.csr_array
    is_median: bool = False

    def predict(self, series: Array, steps: Array) -> Array:
        if not self.is_median:
            return np.nan_to_num(neighbour_means(self.A, series))
        filled = np.tile(row_medians(series.T), (len(series), 1))
        edges = self.A + self.A.T
        for station in np.flatnonzero(np.isnan(series).any(axis=1) & (np.diff(edges.indptr) > 0)):
            local = row_medians(
                series[edges.indices[edges.indptr[station] : edges.indptr[station + 1]]].T
            )
            filled[station] = np.where(np.isnan(local), filled[station], local)
        return np.nan_to_num(filled)


@stored
@dataclass(frozen=True, eq=False)
class LaplacianInterpolation:
    """Minimise ``x' roughness x + |x - y|^2 / smoothing``, for the observed values y.

    With a Laplacian and ``smoothing=0``, this is harmonic interpolation.
    """

    roughness: sparse.csr_array
    smoothing: float

    def predict(self, series: Array, steps: Array) -> Array:
        gaps, mean = np.isnan(series[:, 0]), np.nanmean(series, axis=0)
        values = np.nan_to_num(series - mean)
        if self.smoothing:
            system = self.smoothing * self.roughness + sparse.diags_array(1.0 * ~gaps)
            return mean + _solve(system, values)
        values[gaps] = _solve(self.roughness[gaps][:, gaps], -self.roughness[gaps] @ values)
        return mean + values


@stored
@dataclass(frozen=True, eq=False)
class FlowBalance:
    """Conservation of flow: ``x = A x + inflow``, solved for the missing x by least squares."""

    A: sparse.csr_array

    @classmethod
    def of(cls, A: sparse.csr_array) -> FlowBalance:
        """Normalise the columns of `A`, so that a station's outflow is split among its edges."""
        return cls(sparse.csr_array(normalise_rows(sparse.csr_array(A.T)).T))

    def predict(self, series: Array, steps: Array) -> Array:
        gaps = np.isnan(series[:, 0])
        balance = sparse.csr_array(sparse.eye_array(len(series)) - self.A)
        inflows, filled = balance @ series, np.nan_to_num(series)
        # The local inflow is regressed on a constant and the in-degree. The second term makes the
        # prediction equivariant to a shift of the data.
        terms = np.column_stack([np.ones(len(series)), self.A.sum(axis=1)])
        is_known = ~np.isnan(inflows[:, 0])
        expected = terms @ np.linalg.lstsq(terms[is_known], inflows[is_known], rcond=1e-9)[0]
        unknown = balance[:, gaps]
        filled[gaps] = _solve(unknown.T @ unknown, unknown.T @ (expected - balance @ filled))
        return filled


def _solve(system: sparse.csr_array, targets: Array) -> Array:
    # A tiny ridge makes the solution 0 on a component of the graph that has no observations.
    diagonal = system.diagonal()
    ridge = 1e-15 * diagonal + 1e-18 * diagonal.max(initial=0) + (diagonal == 0)
    return solve_positive_definite(sparse.csr_array(system + sparse.diags_array(ridge)), targets)
