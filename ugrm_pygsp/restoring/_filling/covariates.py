"""Covariates of missing entries, on which the stacking weights and the standard errors depend.

They use no value of the entry itself, so held-out and truly missing entries are treated alike.
Small constants that are added to ratios, or inside logarithms, are empirical regularisers.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..._utils.series import (
    has_readings,
    neighbour_means,
    readings_around,
    row_means,
    row_quantiles,
    row_spreads,
)
from ..._utils.storage import stored
from ..._utils.typing import Array
from ...learning._internal import GaussianProcessStack

#: The knots of a linear spline in log(distance to an observation): 1, 3, ..., 243 steps. Longer
#: distances count as the last. The spacing is empirical.
KNOTS = 3 ** np.arange(6)
# Errors within a gap are correlated, so a gap of length n counts as sqrt(n) independent samples,
# and at most as this many (empirical).
_MAX_SAMPLES_PER_GAP = 5


class Covariates(NamedTuple):
    """The covariates of some entries, with a row for each."""

    #: A first estimate of the absolute error, up to a common factor.
    scale: Array
    #: The regressors of the stacking weights and of the log error.
    features: Array
    station: Array
    #: To the nearest observation: in steps, or in edges for an unobserved station.
    distance: Array
    #: The entry's contribution to the effective sample size. It is small where errors correlate.
    sample_weight: Array
    #: A predicted value becomes a feature as ``(value - minimum) / level_scale``.
    minimum: Array
    level_scale: Array
    #: A further divisor of `sample_weight` for the intervals, where errors share one magnitude.
    design_effect: Array = np.ones(1)

    def with_feature(self, ratio: Array) -> Covariates:
        """Append the regularised logarithm of a non-negative `ratio` to the features."""
        return self._replace(features=np.column_stack([self.features, np.log(ratio + 0.05)]))

    def with_level(self, prediction: Array) -> Covariates:
        """Append a feature for how far a preliminary `prediction` lies above the minimum."""
        return self.with_feature(((prediction - self.minimum) / self.level_scale).clip(min=0))


@stored
@dataclass(frozen=True, eq=False)
class TemporalFeaturizer:
    """Computes the covariates of gaps at stations that have observations."""

    #: The first-order variogram, E|x[t + lag] - x[t]|, of each station at each of `KNOTS`.
    variogram: Array
    #: Each station's minimum and median; NaN for an unobserved station.
    quantiles: Array

    @classmethod
    def fit(cls, series: Array) -> TemporalFeaturizer:
        """Estimate non-decreasing variograms, shrunk towards the pooled one of all stations."""
        scales = row_spreads(series)[:, np.newaxis]
        sums, counts = np.zeros((2, len(series), len(KNOTS)))
        for knot, lag in enumerate(KNOTS):
            differences = np.abs(series[:, lag:] - series[:, :-lag]) / scales
            sums[:, knot] = np.nansum(differences, axis=1)
            counts[:, knot] = np.count_nonzero(~np.isnan(differences), axis=1)
        # A lag without any pair of observations takes the value of the next longer lag, or 1.
        pooled = sums.sum(axis=0) / np.where(counts.any(axis=0), counts.sum(axis=0), np.nan)
        pooled = np.fmin.accumulate(np.append(pooled, 1)[::-1])[:0:-1].clip(min=1e-9)
        variogram = np.maximum.accumulate((sums + 3 * pooled) / (counts + 3), axis=1)
        return cls(scales * variogram, row_quantiles(series, [0, 0.5]).T)

    def covariates(self, series: Array, steps: Array, target: Array) -> Covariates:
        """Return the covariates of the entries in the mask `target`, which are NaN in `series`."""
        (stations, times), observed = np.nonzero(target), ~np.isnan(series)
        last, following = readings_around(observed)
        padded = np.concatenate([steps, [np.inf, -np.inf]])
        since, until = steps[times] - padded[last[target]], padded[following[target]] - steps[times]
        distance = np.minimum(since, until).clip(1, KNOTS[-1])
        spline = _spline_basis(distance)
        scale = np.sum(spline * self.variogram[stations], axis=1)

        n_others = np.count_nonzero(~np.isnan(self.quantiles[:, 0])) - 1
        missing_fraction = (1 - observed.sum(axis=0) / max(1, n_others))[times].clip(min=0)
        is_blackout = missing_fraction == 1
        sill = self.variogram[stations, -1]
        features = [
            missing_fraction,
            is_blackout,
            is_blackout * np.log(distance) / 2,
            np.isinf(since + until),  # the gap reaches an end of the record
            *(volatility[target] for volatility in self._log_volatility(series, steps, last)),
            np.log(sill / np.median(self.variogram[:, -1])) / 2,
        ]
        length = (following - last - 1)[target]
        weight = np.minimum(np.sqrt(length), _MAX_SAMPLES_PER_GAP) / length
        weight /= np.where(is_blackout, np.sqrt(n_others + 1), 1)
        minimum, median = self.quantiles[stations].T
        matrix, level_scale = np.column_stack([spline, *features]), median - minimum + sill
        return Covariates(
            scale, matrix, stations, distance, weight, minimum, level_scale, np.ones(len(stations))
        )

    def _log_volatility(self, series: Array, steps: Array, last: Array) -> tuple[Array, Array]:
        """Return log(local mean |increment| / its overall mean): by station, and for all stations.

        `last` has the column of each entry's last observation. The local mean has a Gaussian
        window, with a standard deviation of 4 steps.
        """
        before = np.pad(last[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
        increments = np.abs(series - np.take_along_axis(series, before, axis=1))
        is_known = ~np.isnan(increments) & (before >= 0)
        ratios = np.where(is_known, increments, 0) / self.variogram[:, :1]
        ratios /= np.sqrt(np.abs(steps - steps[before]).clip(min=1))
        total, count = (ndimage.gaussian_filter1d(x * 1.0, sigma=4) for x in (ratios, is_known))
        pooled = (total.mean(axis=0) + 0.02) / (count.mean(axis=0) + 0.02)
        local = (total + 0.1 * pooled) / (count + 0.1)
        return np.log(local + 0.05), np.broadcast_to(np.log(pooled + 0.05), local.shape)


@stored
@dataclass(frozen=True, eq=False)
class SpatialFeaturizer:
    """Computes the covariates of unobserved stations. All other stations must be complete."""

    A: sparse.csr_array
    #: The mean absolute difference between a value and the mean of its neighbours.
    roughness: float
    minimum: float
    #: The Gaussian process whose posterior error scales the entries. Without one, as in a filler of
    #: format 1, the square root of the distance in edges does.
    process: GaussianProcessStack | None = None

    @classmethod
    def fit(cls, A: sparse.csr_array, series: Array) -> SpatialFeaturizer:
        residuals = np.abs(series - neighbour_means(A, series))
        roughness = float(np.nan_to_num(row_means(residuals.reshape(1, -1))[0], nan=1)) + 1e-12
        return cls(A, roughness, np.nanmin(series))

    def covariates(self, series: Array, steps: Array, target: Array) -> Covariates:
        """Return the covariates of the entries in the mask `target`, which are NaN in `series`."""
        stations = np.nonzero(target)[0]
        distance = hop_distances(self.A, has_readings(series))[stations].clip(max=KNOTS[-1])
        residuals = np.abs(series - neighbour_means(self.A, series))
        local = np.nan_to_num(neighbour_means(self.A, residuals)[target], nan=self.roughness)
        growth = np.sqrt(distance)
        if self.process:
            known = np.flatnonzero(has_readings(series)[self.process.network.order])
            growth = self.process.posterior_std(known)[stations]
        scale = np.sqrt((local + 0.2 * self.roughness) * self.roughness) * growth
        # A station's errors are correlated, so all its steps count as one sample. A cluster of n
        # stations counts as sqrt(n) samples for the stacking weights, and as one for the intervals.
        design_effect = np.sqrt(_cluster_sizes(self.A, stations, distance))
        weight = 1 / (series.shape[1] * design_effect)
        has_in_edge = (np.diff(self.A.indptr) > 0)[stations]
        matrix = np.c_[np.log(distance), np.log(local / self.roughness + 0.2), has_in_edge]
        minimum, level_scale = (np.full(len(stations), x) for x in (self.minimum, self.roughness))
        return Covariates(
            scale, matrix, 0 * stations, distance, weight, minimum, level_scale, design_effect
        )


def _cluster_sizes(A: sparse.csr_array, stations: Array, distance: Array) -> Array:
    """For each entry, the number of stations whose errors are taken to be correlated with its own.

    That is the size of its connected component among `stations`. It is 1 if every station of that
    component is adjacent to an observed one.
    """
    members, first, entries = np.unique(stations, return_index=True, return_inverse=True)
    labels = csgraph.connected_components(A[members][:, members], directed=False)[1]
    has_interior = np.bincount(labels, distance[first] > 1) > 0
    return np.where(has_interior, np.bincount(labels), 1)[labels[entries]]


def hop_distances(A: sparse.csr_array, sources: Array) -> Array:
    """Each vertex's number of edges, in either direction, to the nearest in the mask `sources`."""
    return csgraph.dijkstra(A, False, np.flatnonzero(sources), unweighted=True, min_only=True)


def _spline_basis(distance: Array) -> Array:
    """Evaluate the linear B-splines in log(distance), with a column for each of `KNOTS`."""
    logs = np.log(distance)
    return np.column_stack([np.interp(logs, np.log(KNOTS), peak) for peak in np.eye(len(KNOTS))])
