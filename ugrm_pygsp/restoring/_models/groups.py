"""Cap the cost of a dense model on a large network, by fitting it to overlapping groups."""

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
from .base import Model, Record

# A group also sees this share more of stations, so that those at its edge keep their neighbours.
_HALO = 0.2


@stored
@dataclass(frozen=True, eq=False)
class Grouped:
    """Each of `members` lists the `n_own` stations that its model fills, and then its halo."""

    members: list[Array]
    n_own: list[int]
    models: list[Model]
    levels: Array

    @classmethod
    def fit(
        cls, record: Record, fit: Callable[[Record, Any], Model], most: int, earlier: Grouped | None
    ) -> Grouped:
        """Stations that never vary are left out, as they would pass for certain.

        An `earlier` fit gives the groups, and a start for each.
        """
        members, n_own = (earlier.members, earlier.n_own) if earlier else _groups(record, most)
        starts = earlier.models if earlier else [None] * len(members)
        pairs = zip(members, starts, strict=True)
        models = [fit(record.of_stations(group), start) for group, start in pairs]
        return cls(members, n_own, models, np.nan_to_num(row_means(record.series))[:, np.newaxis])

    def predict(self, series: Array, steps: Array) -> Array:
        filled = interpolate(series - self.levels, steps) + self.levels
        for members, count, model in zip(self.members, self.n_own, self.models, strict=True):
            if np.isnan(series[members[:count]]).any():
                filled[members[:count]] = model.predict(series[members], steps)[:count]
        return filled


def _groups(record: Record, most: int) -> tuple[list[Array], list[int]]:
    heard = np.flatnonzero(np.less(*row_quantiles(record.series, [0, 1])))
    if len(heard) <= most:
        return ([heard], [len(heard)]) if len(heard) else ([], [])
    record = record.of_stations(heard)
    closeness = record.A + record.A.T + 1e-3 * _likeness(record)
    members, n_own = [], []
    for core in _bisect(closeness, np.arange(len(heard)), math.ceil(len(heard) / most)):
        pull = closeness[core].sum(axis=0)
        pull[core] = 0
        halo = np.argsort(-pull, kind="stable")[
            : min(np.count_nonzero(pull), int(_HALO * len(core)))
        ]
        members.append(heard[np.append(core, halo)])
        n_own.append(len(core))
    return members, n_own


def _likeness(record: Record) -> sparse.csr_array:
    """Link each station that has no edges to the three whose readings are most like its own."""
    size = len(record.series)
    alone = np.flatnonzero((record.A + record.A.T).sum(axis=1) == 0)
    series = np.nan_to_num(record.series - row_means(record.series)[:, np.newaxis])
    series /= row_spreads(series)[:, np.newaxis]
    count = min(3, size - 1)
    alike = np.array(
        [np.argsort(-(series @ series[station]))[1 : 1 + count] for station in alone], int
    ).ravel()
    A = sparse.csr_array((np.ones(len(alike)), (np.repeat(alone, count), alike)), (size, size))
    return A + A.T


def _bisect(closeness: sparse.csr_array, stations: Array, count: int) -> list[Array]:
    """Cut across the length of the graph, again and again."""
    if count == 1:
        return [np.sort(stations)]
    order = stations[csgraph.reverse_cuthill_mckee(closeness[stations][:, stations], True)]
    half = count // 2
    first, second = np.split(order, [len(order) * half // count])
    return _bisect(closeness, first, half) + _bisect(closeness, second, count - half)
