"""Bound the cost of a dense model on a large graph, by fitting it to overlapping subgraphs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._utils.series import interpolate, row_means, row_quantiles, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Model, Record, station_means

# Each group is enlarged by up to this fraction with a halo of adjacent stations, so that those on
# its boundary keep their neighbours.
_HALO_FRACTION = 0.2


#: Fits a model to a record, with a warm start from a previous fit or None.
Fitter = Callable[[Record, Any], Model]


@stored
@dataclass(frozen=True, eq=False)
class Grouped:
    """One model per group. Each of `members` lists `n_core` stations to impute, then the halo."""

    members: list[Array]
    n_core: list[int]
    models: list[Model]
    levels: Array

    @classmethod
    def fit(cls, record: Record, fit: Fitter, size: int, previous: Grouped | None) -> Grouped:
        """Call `fit` on groups of at most `size` stations, not counting the halo.

        Constant stations are left out, since their variance is 0. A `previous` fit supplies the
        groups, and a warm start for each.
        """
        members, n_core = (previous.members, previous.n_core) if previous else _split(record, size)
        starts = previous.models if previous else [None] * len(members)
        pairs = zip(members, starts, strict=True)
        models = [fit(record.of_stations(group), start) for group, start in pairs]
        return cls(members, n_core, models, station_means(record.series))

    def predict(self, series: Array, steps: Array) -> Array:
        filled = interpolate(series - self.levels, steps) + self.levels
        for members, count, model in zip(self.members, self.n_core, self.models, strict=True):
            if np.isnan(series[members[:count]]).any():
                filled[members[:count]] = model.predict(series[members], steps)[:count]
        return filled


def _split(record: Record, size: int) -> tuple[list[Array], list[int]]:
    """Return the members of each group, and the size of its core."""
    varying = np.flatnonzero(np.less(*row_quantiles(record.series, [0, 1])))
    if len(varying) <= size:
        return ([varying], [len(varying)]) if len(varying) else ([], [])
    record = record.of_stations(varying)
    affinity = record.A + record.A.T + 1e-3 * _correlation_edges(record)
    members, n_core = [], []
    for core in _bisect(affinity, np.arange(len(varying)), math.ceil(len(varying) / size)):
        connection = affinity[core].sum(axis=0)
        connection[core] = 0
        n_halo = min(np.count_nonzero(connection), int(_HALO_FRACTION * len(core)))
        halo = np.argsort(-connection, kind="stable")[:n_halo]
        members.append(varying[np.append(core, halo)])
        n_core.append(len(core))
    return members, n_core


def _correlation_edges(record: Record) -> sparse.csr_array:
    """Return edges from each isolated station to the three most correlated with it."""
    size = len(record.series)
    isolated = np.flatnonzero((record.A + record.A.T).sum(axis=1) == 0)
    series = np.nan_to_num(record.series - row_means(record.series)[:, np.newaxis])
    series /= row_spreads(series)[:, np.newaxis]
    count = min(3, size - 1)
    ranked = [np.argsort(-(series @ series[station]))[1 : 1 + count] for station in isolated]
    nearest = np.array(ranked, int).ravel()
    edges = np.repeat(isolated, count), nearest
    A = sparse.csr_array((np.ones(len(nearest)), edges), (size, size))
    return A + A.T


def _bisect(affinity: sparse.csr_array, stations: Array, count: int) -> list[Array]:
    """Split `stations` into `count` groups, by recursive bisection in Cuthill-McKee order."""
    if count == 1:
        return [np.sort(stations)]
    order = stations[csgraph.reverse_cuthill_mckee(affinity[stations][:, stations], True)]
    half = count // 2
    first, second = np.split(order, [len(order) * half // count])
    return _bisect(affinity, first, half) + _bisect(affinity, second, count - half)
