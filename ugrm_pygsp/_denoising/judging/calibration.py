"""Error bars that are fitted to the errors on held-out readings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._support.typing import Array

#: Intervals are calibrated at these levels, and interpolated between them.
LEVELS = np.array([0.5, 0.8, 0.9, 0.95, 0.99])
NORMAL_WIDTHS = special.ndtri((1 + LEVELS) / 2)

# What a model says of itself counts as much as this many independent held-out readings.
_FEATURE_PRIOR, _KIND_PRIOR, _STATION_PRIOR, _SHAPE_PRIOR = 30, 2, 10, 30


class Entries(NamedTuple):
    """What is known of some predictions, without their truth."""

    #: A guess at each one's standard error, right up to a factor.
    guess: Array
    #: Further columns of which the error's logarithm may be a linear function.
    features: Array
    kind: Array
    station: Array


class Calibration(NamedTuple):
    std: Array
    #: For each of `LEVELS`, an interval's half-width in standard errors.
    widths: Array


def calibrate(tested: Entries, errors: Array, say: Array, wanted: Entries) -> Calibration:
    """Carry the `errors` of the `tested` entries over to the `wanted` ones.

    `say` is below 1 for errors that move together, as those within one outage do.
    """
    sizes = np.abs(errors) / tested.guess
    overall = np.average(sizes, weights=say)
    if overall < 1e-12:
        return Calibration(np.zeros(len(wanted.guess)), NORMAL_WIDTHS)
    tested_scale, wanted_scale = _typical_sizes(tested, sizes / overall, say, wanted)
    tested_scale, wanted_scale = tested_scale * tested.guess, wanted_scale * wanted.guess

    # Heavy tails put the standard error well above the typical error.
    ratios = np.abs(errors) / tested_scale
    pooled = np.sqrt(np.sum(errors**2) / np.sum(tested_scale**2))
    pooled = np.sqrt(pooled * np.sqrt(np.mean(ratios**2)))
    order = np.argsort(ratios)
    shares = (np.cumsum(say[order]) - say[order] / 2) / say.sum()
    widths = np.interp(LEVELS, shares, ratios[order]) / pooled
    trust = say.sum() / (say.sum() + _SHAPE_PRIOR)
    return Calibration(pooled * wanted_scale, trust * widths + (1 - trust) * NORMAL_WIDTHS)


def _typical_sizes(tested: Entries, sizes: Array, say: Array, wanted: Entries) -> list[Array]:
    """A gamma regression of the errors' sizes, whose mean is 1, with a ridge on every term."""
    n_kinds = max(tested.kind.max(), wanted.kind.max()) + 1
    columns = [np.column_stack([np.log(e.guess), e.features]) for e in (tested, wanted)]
    centre = np.average(columns[0], axis=0, weights=say)
    # Beyond the range that was tested, only the guess itself goes on growing.
    low, high = columns[0].min(axis=0), columns[0].max(axis=0)
    designs = [
        np.column_stack([np.ones(len(own)), np.eye(n_kinds)[e.kind], own.clip(low, high) - centre])
        for own, e in zip(columns, (tested, wanted), strict=True)
    ]
    ridge = np.diag([1e-6, *[_KIND_PRIOR] * n_kinds, *[_FEATURE_PRIOR] * len(centre)])
    information = designs[0].T * say @ designs[0] + ridge
    weights = np.zeros(len(ridge))
    for _ in range(12):
        misses = np.minimum(sizes * np.exp(-designs[0] @ weights), 10) - 1
        weights += 0.7 * np.linalg.solve(information, (say * misses) @ designs[0] - ridge @ weights)
    scales = [np.exp(design @ weights) for design in designs]

    n_stations = max(tested.station.max(), wanted.station.max()) + 1
    excess = np.bincount(tested.station, say * (np.minimum(sizes / scales[0], 10) - 1), n_stations)
    own = 1 + excess / (np.bincount(tested.station, say, n_stations) + _STATION_PRIOR)
    return [scale * own[e.station] for scale, e in zip(scales, (tested, wanted), strict=True)]
