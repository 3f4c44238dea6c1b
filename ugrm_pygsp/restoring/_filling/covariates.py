"""What is known of an entry without its reading: how far from readings, and how restless."""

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
from ...learning._internal import Process

#: Distances to a reading, in steps, between which everything about a gap changes smoothly.
KNOTS = 3 ** np.arange(6)
_NEARBY = 4
# However long it is, a gap is worth no more independent tests than this.
_TESTS_PER_GAP = 5


class Covariates(NamedTuple):
    """What is known of some entries without their readings, with a row for each."""

    #: The size of its error, up to a factor.
    scale: Array
    #: What the weights and the logarithm of the error may depend on.
    features: Array
    station: Array
    distance: Array
    #: Its share of one independent test. It is small where errors move together, as in an outage.
    sample_weight: Array
    #: Heights are measured from the station's least reading, in about its median height.
    origin: Array
    unit: Array
    #: So many of those tests have errors of one size, and test the error bars only once.
    n_alike: Array = np.ones(1)

    def at_level(self, level: Array) -> Covariates:
        """Add the height of a first prediction to the features."""
        height = np.log(((level - self.origin) / self.unit).clip(min=0) + 0.05)
        return self._replace(features=np.column_stack([self.features, height]))

    def take(self, rows: Array | slice) -> Covariates:
        return Covariates(*(field[rows] for field in self))


@stored
@dataclass(frozen=True, eq=False)
class InTime:
    """Describes the gaps of stations that have readings."""

    #: The mean change of each station's readings over each of `KNOTS`.
    changes: Array
    #: Each station's least and median reading; NaN for a silent one.
    ranges: Array

    @classmethod
    def fit(cls, series: Array) -> InTime:
        spreads = row_spreads(series)[:, np.newaxis]
        sums, counts = np.zeros((2, len(series), len(KNOTS)))
        for number, lag in enumerate(KNOTS):
            changes = np.abs(series[:, lag:] - series[:, :-lag]) / spreads
            sums[:, number] = np.nansum(changes, axis=1)
            counts[:, number] = np.count_nonzero(~np.isnan(changes), axis=1)
        # Where no station has a pair of readings, the next longer lag is a safe stand-in.
        pooled = np.append(
            sums.sum(axis=0) / np.where(counts.any(axis=0), counts.sum(axis=0), np.nan), 1
        )
        pooled = np.fmin.accumulate(pooled[::-1])[:0:-1].clip(min=1e-9)
        changes = np.maximum.accumulate((sums + 3 * pooled) / (counts + 3), axis=1)
        return cls(spreads * changes, row_quantiles(series, [0, 0.5]).T)

    def describe(self, series: Array, steps: Array, wanted: Array) -> Covariates:
        (stations, times), seen = np.nonzero(wanted), ~np.isnan(series)
        last, following = readings_around(seen)
        padded = np.concatenate([steps, [np.inf, -np.inf]])
        since, until = steps[times] - padded[last[wanted]], padded[following[wanted]] - steps[times]
        distance = np.minimum(since, until).clip(1, KNOTS[-1])
        hats = _hats(distance)
        scale = np.sum(hats * self.changes[stations], axis=1)

        n_others = np.count_nonzero(~np.isnan(self.ranges[:, 0])) - 1
        darkness = (1 - seen.sum(axis=0) / max(1, n_others))[times].clip(min=0)
        is_dark = darkness == 1
        local, everyone = (x[wanted] for x in self._unrest(series, steps, last))
        least, median = self.ranges[stations].T
        usual = self.changes[stations, -1]
        size = np.log(usual / np.median(self.changes[:, -1])) / 2
        is_open = np.isinf(since + until)
        features = [
            darkness,
            is_dark,
            is_dark * np.log(distance) / 2,
            is_open,
            local,
            everyone,
            size,
        ]
        length = (following - last - 1)[wanted]
        sample_weight = np.minimum(np.sqrt(length), _TESTS_PER_GAP) / length
        sample_weight /= np.where(is_dark, np.sqrt(n_others + 1), 1)
        return Covariates(
            scale,
            np.column_stack([hats, *features]),
            stations,
            distance,
            sample_weight,
            least,
            median - least + usual,
            np.ones(len(stations)),
        )

    def _unrest(self, series: Array, steps: Array, last: Array) -> tuple[Array, Array]:
        """The log of the changes nearby over the usual ones: at each station, and at all."""
        before = np.pad(last[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
        changes = np.abs(series - np.take_along_axis(series, before, axis=1))
        is_known = ~np.isnan(changes) & (before >= 0)
        ratios = np.where(is_known, changes, 0) / self.changes[:, :1]
        ratios /= np.sqrt(np.abs(steps - steps[before]).clip(min=1))
        total, count = (ndimage.gaussian_filter1d(x * 1.0, _NEARBY) for x in (ratios, is_known))
        everyone = (total.mean(axis=0) + 0.02) / (count.mean(axis=0) + 0.02)
        local = (total + 0.1 * everyone) / (count + 0.1)
        return np.log(local + 0.05), np.broadcast_to(np.log(everyone + 0.05), local.shape)


@stored
@dataclass(frozen=True, eq=False)
class OnGraph:
    """Describes stations without readings, beside others that have no gaps."""

    A: sparse.csr_array
    #: How far a reading usually lies from its neighbours' mean.
    roughness: float
    least: float
    #: It tells how the error grows into a hole. Fillers of format 1 go by the hops.
    process: Process | None = None

    @classmethod
    def fit(cls, A: sparse.csr_array, series: Array) -> OnGraph:
        misses = np.abs(series - neighbour_means(A, series))
        return cls(
            A,
            float(np.nan_to_num(row_means(misses.reshape(1, -1))[0], nan=1)) + 1e-12,
            np.nanmin(series),
        )

    def describe(self, series: Array, steps: Array, wanted: Array) -> Covariates:
        stations = np.nonzero(wanted)[0]
        distance = hops_to(self.A, has_readings(series))[stations].clip(max=KNOTS[-1])
        misses = np.abs(series - neighbour_means(self.A, series))
        near = np.nan_to_num(neighbour_means(self.A, misses)[wanted], nan=self.roughness)
        growth = np.sqrt(distance)
        if self.process:
            known = np.flatnonzero(has_readings(series)[self.process.network.order])
            growth = self.process.expected_errors(known)[stations]
        scale = np.sqrt((near + 0.2 * self.roughness) * self.roughness) * growth
        # A station's errors move together, so the whole of it counts as one test. A hole counts
        # as the root of its size, as a gap in time does; and for the size of the errors, as one.
        roots = np.sqrt(_hole_sizes(self.A, stations, distance))
        sample_weight = 1 / (series.shape[1] * roots)
        is_fed = (np.diff(self.A.indptr) > 0)[stations]
        features = np.column_stack([np.log(distance), np.log(near / self.roughness + 0.2), is_fed])
        origin, unit = (np.full(len(stations), x) for x in (self.least, self.roughness))
        return Covariates(
            scale, features, 0 * stations, distance, sample_weight, origin, unit, roots
        )


def _hole_sizes(A: sparse.csr_array, stations: Array, distance: Array) -> Array:
    """For each entry, how many stations err with its own.

    Those that each border on a reading err apart. A hole with an inside errs as a whole.
    """
    members, first, entries = np.unique(stations, return_index=True, return_inverse=True)
    holes = csgraph.connected_components(A[members][:, members], directed=False)[1]
    has_inside = np.bincount(holes, distance[first] > 1) > 0
    return np.where(has_inside, np.bincount(holes), 1)[holes[entries]]


def hops_to(A: sparse.csr_array, targets: Array) -> Array:
    """Each vertex's number of edges, in either direction, to the nearest of the marked ones."""
    return csgraph.dijkstra(A, False, np.flatnonzero(targets), unweighted=True, min_only=True)


def _hats(distance: Array) -> Array:
    logs = np.log(distance)
    return np.column_stack([np.interp(logs, np.log(KNOTS), peak) for peak in np.eye(len(KNOTS))])
