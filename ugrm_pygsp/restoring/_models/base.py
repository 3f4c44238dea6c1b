"""What every model is given, and the one loop by which all of them learn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from scipy import sparse

from ..._utils.alerts import AccuracyWarning, warn
from ..._utils.typing import Array
from ...learning._internal import Features

State = TypeVar("State")

#: EM has converged when a round moves the fills by this share of their own uncertainty: roughly,
#: which serves to rank the models, or finely.
ROUGH, FINE = 0.1, 0.05
_FULL_ROUNDS, _MOST_ROUNDS = 25, 200


class Model(Protocol):
    def predict(self, series: Array, steps: Array) -> Array:
        """Return a value for each gap. `steps` has the time of each column."""


class Sites(NamedTuple):
    """What else is known of the stations, with a row for each."""

    features: Features | None = None
    positions: Array | None = None

    def take(self, rows: Array) -> Sites:
        positions = None if self.positions is None else self.positions[rows]
        return Sites(self.features and self.features.take(rows), positions)


@dataclass(frozen=True, eq=False)
class Record:
    """Readings to learn from, and what is known of them beforehand."""

    series: Array
    steps: Array
    #: ``A[i, j]`` is the weight of the edge from station j into station i.
    A: sparse.csr_array
    #: The readings with a first guess in each gap, from which EM starts.
    start: Array
    #: Where the edges change, the links of every step; `A` is then their mean.
    layers: list[sparse.csr_array] = field(default_factory=list)
    sites: Sites = field(default_factory=Sites)

    def at_columns(self, chosen: Array) -> Record:
        series, start = self.series[:, chosen], self.start[:, chosen]
        return replace(self, series=series, steps=self.steps[chosen], start=start)

    def of_stations(self, chosen: Array) -> Record:
        A, *layers = (A[chosen][:, chosen] for A in (self.A, *self.layers))
        return Record(self.series[chosen], self.steps, A, self.start[chosen], layers)


def converge(
    improve: Callable[[State], tuple[State, float]], state: State, name: str, tolerance: float
) -> State:
    """Repeat a round, which returns the new state and its change in units of the uncertainty."""
    for _ in range(_MOST_ROUNDS):
        state, change = improve(state)
        if change <= tolerance:
            return state
    warn(
        f"The {name} model had not converged after {_MOST_ROUNDS} rounds. Its weight and the error "
        "bars follow its errors as it is; more complete readings would settle it.",
        AccuracyWarning,
    )
    return state


def expectation_maximisation(
    series: Array,
    start: Array,
    maximise: Callable[[Array, Array, State | None], State],
    expect: Callable[[State, Array, Array], tuple[Array, Array]],
    name: str,
    model: State | None = None,
    tolerance: float | None = None,
) -> tuple[State, Array]:
    """Fit a model to `series` with gaps, from a complete `start`. Also return the fills.

    `expect` gives the mean of each gap, and a deviation from it that is drawn from the same white
    noise in every round, so that the rounds settle. `maximise` fits a model to the two. By
    default a first fit is rough, and one that goes on from an earlier `model` is fine.
    """
    gaps = np.isnan(series)
    white = np.random.default_rng(0).standard_normal(gaps.shape)
    # Fills that are all but exact need not settle further than this.
    least = 1e-3 * np.linalg.norm(gaps * start.std(axis=-1, keepdims=True)) + 1e-300

    mean, deviation, changes = start, np.zeros(gaps.shape), [np.inf]
    if model is not None and gaps.any():
        mean, deviation = expect(model, mean, white)

    def improve(earlier: State | None) -> tuple[State, float]:
        nonlocal mean, deviation
        model = maximise(mean, deviation, earlier)
        if not gaps.any():
            return model, float(earlier is None)
        new, drawn = expect(model, mean, white)
        changes.append(np.linalg.norm((new - mean)[gaps]) / (np.linalg.norm(drawn[gaps]) + least))
        # One draw can send the rounds back and forth, or on and on along a ridge of the likelihood.
        # As in stochastic approximation EM, they shorten at each setback, and once they are many.
        step = 1 / (1 + np.count_nonzero(np.diff(changes[2:]) > 0) + len(changes) // _FULL_ROUNDS)
        mean, deviation = mean + step * (new - mean), deviation + step * (drawn - deviation)
        return model, step * changes[-1]

    fitted = converge(improve, model, name, tolerance or (ROUGH if model is None else FINE))
    assert fitted is not None
    return fitted, mean
