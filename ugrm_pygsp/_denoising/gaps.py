"""Fill gaps: learn several predictors, and weigh them on readings that were held out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from .._operator import Topology
from .._support.typing import Array
from .estimators import best_mixture
from .frames import Frame, on_axis, other_axes
from .interpolation import Gaussian, Harmonic

# A Gaussian prediction takes hundreds of transforms. It is left out where one transform needs
# more multiplications than this, or where it would learn the correlations of more stations.
_MOST_WORK, _MOST_STATIONS = 4e8, 1000
_HELD_OUT_SHARE = 0.1
# One station says little about another, so whole slices are held out several times.
_SLICE_FOLDS = 5
# In each further harmonic predictor, one factor outweighs the others by this much.
# The last amounts to interpolation along that factor alone.
_DOMINANCES = (30.0, 1e6)
# Edges below this share of a factor's heaviest carry no information.
_NEGLIGIBLE_EDGE = 1e-8


@dataclass(frozen=True, eq=False)
class Filling:
    """In the units of the data. `mean` + `deviation` is a plausible complete, noisy record."""

    mean: Array
    deviation: Array
    sigma: float
    #: The estimated mean squared error of the filled entries.
    risk: float


def uninformed_entries(topology: Topology, missing: Array) -> Array:
    """Mark the entries that no path of edges, in either direction, joins to a reading."""
    components = []
    for factor in topology.factors:
        weights = abs(factor.links)
        joined = weights > _NEGLIGIBLE_EDGE * weights.max()
        components.append(csgraph.connected_components(joined, connection="weak")[1])
    components.append(np.arange(missing.shape[-1]))
    shape = [labels.max() + 1 for labels in components]
    component = np.arange(math.prod(shape)).reshape(shape)[np.ix_(*components)]
    return np.bincount(component[~missing], minlength=math.prod(shape))[component] == 0


def fill_gaps(
    topology: Topology, frame: Frame, data: Array, noise_level: Callable[[Array], float]
) -> Filling:
    """Fill the NaN in `data`. `noise_level` gives the noise's deviation in a complete array."""
    rng = np.random.default_rng(0)
    missing, n_factors = np.isnan(data), len(topology.factors)
    absent = _absent_slices(missing)
    held_out = _hold_out(missing, absent, rng)
    training = np.where(held_out, np.nan, data)

    weightings = [[1.0] * n_factors]
    for dominance in _DOMINANCES if n_factors > 1 else ():
        weightings += np.where(np.eye(n_factors), dominance, 1.0).tolist()
    harmonics = [Harmonic.weighing(topology, weights) for weights in weightings]
    start, noise = harmonics[0].fill(training), rng.standard_normal(data.shape)
    learner = _Learner(training, rng)
    sigma = noise_level(start)
    for _ in range(learner.rounds):  # filled entries lack noise, which would bias its estimate
        sigma = noise_level(start + sigma * noise * np.isnan(training))

    def affordable(cost: int) -> bool:
        return 0 < cost * data.size <= _MOST_WORK

    linked = {axis for axis, factor in enumerate(topology.factors) if factor.links.nnz}
    on_graph: list[Harmonic | Gaussian] = [*harmonics]
    complete = start + sigma * noise * np.isnan(training)
    deviation = sigma * noise * missing
    if frame.bases.keys() == linked and affordable(frame.cost):
        spectral, complete, sigma = learner.learn(complete, frame, sigma, noise_level)
        on_graph.append(spectral)
        deviation = sigma * spectral.draw(np.where(missing, np.nan, 0), rng)
    # These learn each station's own behaviour, so they cannot predict one without readings.
    by_station: list[Harmonic | Gaussian] = []
    if affordable(frame.without(0).cost):
        by_station.append(learner.learn(complete, frame.without(0), sigma)[0])
    is_matrix = 1 < len(data) <= _MOST_STATIONS and data[0].size > 1
    if is_matrix and affordable(len(data) + frame.without(0).cost):
        by_station.append(learner.learn(complete, frame, sigma, from_correlations=True)[0])

    mean, error = _stack(on_graph + by_station, data / sigma, [held_out], held_out)
    errors = np.full(data.shape, error)
    if absent.any():
        folds = [fold & ~absent for fold in _hold_out_slices(missing, rng)]
        mean, errors[absent] = _stack(on_graph, np.where(absent, np.nan, mean), folds, ~missing)
    # A held-out reading carries noise of variance 1, which is no error of the prediction.
    risk = float(np.maximum(errors[missing] - 1, 0).mean())
    return Filling(sigma * mean, deviation, sigma, sigma**2 * risk)


class _Learner:
    """Stochastic EM: fit a model to the completed data, redraw the gaps from it, and repeat."""

    def __init__(self, training: Array, rng: np.random.Generator) -> None:
        self.training, self.rng = training, rng
        # Each round leaves about the missing share of the start's influence.
        share = np.isnan(training).mean()
        self.rounds = int(np.clip(math.ceil(math.log(0.01) / math.log(share)), 3, 15))

    def learn(
        self,
        complete: Array,
        frame: Frame,
        sigma: float,
        noise_level: Callable[[Array], float] | None = None,
        *,
        from_correlations: bool = False,
    ) -> tuple[Gaussian, Array, float]:
        """Return the model, the last completed data, and the noise level."""
        model = Gaussian.learn(complete / sigma, frame, from_correlations=from_correlations)
        for _ in range(self.rounds):
            complete = sigma * model.draw(self.training / sigma, self.rng)
            sigma = noise_level(complete) if noise_level else sigma
            model = Gaussian.learn(complete / sigma, frame, from_correlations=from_correlations)
        return model, complete, sigma


def _stack(
    predictors: list[Harmonic | Gaussian], data: Array, folds: list[Array], scored: Array
) -> tuple[Array, float]:
    """Fill by the mixture that best predicts each fold when it is hidden.

    Also returns that mixture's mean squared error, on the entries that are `scored`.
    """
    if not any((fold & scored).any() for fold in folds):  # too few readings to hide any
        return predictors[0].fill(data), 1 + float(np.nanvar(data))
    errors = np.hstack(
        [
            [(p.fill(np.where(fold, np.nan, data)) - data)[fold & scored] for p in predictors]
            for fold in folds
        ]
    )
    weights = best_mixture(errors)
    filled = sum(w * p.fill(data) for w, p in zip(weights, predictors, strict=True) if w)
    return np.asarray(filled), float(np.mean((weights @ errors) ** 2))


def _absent_slices(missing: Array) -> Array:
    """Mark the stations, steps and other slices that have no reading at all."""
    absent = np.zeros(missing.shape, bool)
    for axis in range(missing.ndim):
        if missing.size > missing.shape[axis]:
            absent |= missing.all(other_axes(axis, missing.ndim), keepdims=True)
    return absent


def _hold_out(missing: Array, absent: Array, rng: np.random.Generator) -> Array:
    """Choose readings in the pattern of the true gaps, so that outages are tested as outages."""
    pattern, held_out = missing & ~absent, np.zeros(missing.shape, bool)
    wanted = math.ceil(_HELD_OUT_SHARE * np.count_nonzero(~missing))
    if np.count_nonzero(~missing) < 4:
        return held_out
    for _ in range(8):
        shifts = tuple(rng.integers(missing.shape))
        moved = np.roll(pattern, shifts, range(missing.ndim)) & ~missing & ~held_out
        # Whole rows of it, in random order, while they are needed.
        rows = rng.permutation(len(moved))
        counts = moved.reshape(len(moved), -1).sum(axis=1)[rows]
        rows = rows[held_out.sum() + np.cumsum(counts) <= wanted]
        held_out[rows] |= moved[rows]
    # A few gaps give too little of a pattern; scattered readings make up for it.
    if (lacking := wanted // 2 + 1 - held_out.sum()) > 0:
        held_out.flat[rng.choice(np.flatnonzero(~missing & ~held_out), lacking, replace=False)] = (
            True
        )
    return held_out


def _hold_out_slices(missing: Array, rng: np.random.Generator) -> list[Array]:
    """Choose folds of whole slices, along each axis on which some have no reading."""
    folds = [np.zeros(missing.shape, bool) for _ in range(_SLICE_FOLDS)]
    for axis, size in enumerate(missing.shape):
        is_empty = missing.all(other_axes(axis, missing.ndim))
        if is_empty.any() and len(present := np.flatnonzero(~is_empty)) > 1:
            parts = np.array_split(rng.permutation(present), round(1 / _HELD_OUT_SHARE))
            for fold, part in zip(folds, parts, strict=False):
                fold |= on_axis(np.isin(np.arange(size), part), axis, missing.ndim)
    return folds
