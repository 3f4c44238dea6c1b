"""The training data of the models, and the expectation-maximisation (EM) loop that they share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from scipy import sparse

from ..._utils.alerts import AccuracyWarning, warn
from ..._utils.series import row_means, row_spreads
from ..._utils.typing import Array
from ...learning._internal import Features

State = TypeVar("State")

#: EM stops when the imputed values change by less than this fraction of their posterior standard
#: deviation. The coarse tolerance suffices to rank the models, and the fine one is for the final
#: fit.
COARSE_TOLERANCE, FINE_TOLERANCE = 0.1, 0.05
# Bounds the time spent on a fit that does not converge.
_MAX_ITER = 200


class Model(Protocol):
    def predict(self, series: Array, steps: Array) -> Array:
        """Return `series` with its missing values imputed. `steps` is each column's time."""


class Sites(NamedTuple):
    """Optional features and coordinates, with one row for each station."""

    features: Features | None = None
    positions: Array | None = None

    def take(self, rows: Array) -> Sites:
        positions = None if self.positions is None else self.positions[rows]
        return Sites(self.features and self.features.take(rows), positions)


@dataclass(frozen=True, eq=False)
class Record:
    """The observations to which a model is fitted, and the graph of their stations."""

    series: Array
    steps: Array
    #: ``A[i, j]`` is the weight of the edge from station j into station i.
    A: sparse.csr_array
    #: `series` with an initial imputation of each missing value, from which EM starts.
    start: Array
    #: For a time-varying graph, the matrix `A` of every step. `A` itself is then their mean.
    layers: list[sparse.csr_array] = field(default_factory=list)
    sites: Sites = field(default_factory=Sites)

    def at_columns(self, indices: Array) -> Record:
        series, start = self.series[:, indices], self.start[:, indices]
        return replace(self, series=series, steps=self.steps[indices], start=start)

    def of_stations(self, indices: Array) -> Record:
        A, *layers = (A[indices][:, indices] for A in (self.A, *self.layers))
        return Record(self.series[indices], self.steps, A, self.start[indices], layers)


def station_means(series: Array) -> Array:
    """Return each station's mean as a column, with 0 for a station without observations."""
    return np.nan_to_num(row_means(series))[:, np.newaxis]


def partial_scales(series: Array) -> Array:
    """Return a column of scales, proportional to the root of each station's standard deviation.

    Dividing by them is a compromise: large stations still dominate the fit, and noise of equal
    variance stays nearly equal.
    """
    stds = row_spreads(series)[:, np.newaxis]
    return np.sqrt(stds * np.median(stds))


def iterate_to_convergence(
    update: Callable[[State], tuple[State, float]], state: State, name: str, tolerance: float
) -> State:
    """Repeat ``state, change = update(state)`` until ``change <= tolerance``, or else warn."""
    for _ in range(_MAX_ITER):
        state, change = update(state)
        if change <= tolerance:
            return state
    warn(
        f"The {name} model had not converged after {_MAX_ITER} rounds. Its weight and the error "
        "bars follow its errors as it is; more complete readings would settle it.",
        AccuracyWarning,
    )
    return state


def fit_by_em(
    series: Array,
    start: Array,
    m_step: Callable[[Array, Array, State | None], State],
    e_step: Callable[[State, Array, Array], tuple[Array, Array]],
    name: str,
    model: State | None = None,
    tolerance: float | None = None,
) -> tuple[State, Array]:
    """Fit a model by stochastic EM, from the imputation `start`. Return it and the imputed series.

    ``e_step(model, mean, white)`` returns the posterior mean of the series, and a posterior sample
    minus that mean (the "deviation"). The sample is generated from the same white noise in every
    iteration, so that the iteration is deterministic and can converge. ``m_step(mean, deviation,
    previous)`` fits a model to the second moments of both.

    The default tolerance is coarse for a first fit, and fine for a warm start from `model`.
    """
    missing = np.isnan(series)
    white = np.random.default_rng(0).standard_normal(missing.shape)
    # A floor under the posterior standard deviation, so that nearly exact imputations converge too.
    floor = 1e-3 * np.linalg.norm(missing * start.std(axis=-1, keepdims=True)) + 1e-300

    mean, deviation, changes = start, np.zeros(missing.shape), [np.inf]
    if model is not None and missing.any():
        mean, deviation = e_step(model, mean, white)

    def update(previous: State | None) -> tuple[State, float]:
        nonlocal mean, deviation
        model = m_step(mean, deviation, previous)
        if not missing.any():
            return model, float(previous is None)
        new_mean, new_deviation = e_step(model, mean, white)
        uncertainty = np.linalg.norm(new_deviation[missing]) + floor
        changes.append(np.linalg.norm((new_mean - mean)[missing]) / uncertainty)
        # With a single sample, EM can oscillate, or creep along a ridge of the likelihood. As in
        # stochastic approximation EM, the step size decreases: whenever the change grows, and after
        # every 25 iterations.
        step = 1 / (1 + np.count_nonzero(np.diff(changes[2:]) > 0) + len(changes) // 25)
        mean = mean + step * (new_mean - mean)
        deviation = deviation + step * (new_deviation - deviation)
        return model, step * changes[-1]

    tolerance = tolerance or (COARSE_TOLERANCE if model is None else FINE_TOLERANCE)
    fitted = iterate_to_convergence(update, model, name, tolerance)
    assert fitted is not None
    return fitted, mean
