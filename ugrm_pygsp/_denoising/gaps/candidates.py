"""Which predictors a record gets: those that its size affords and its shape suits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._support.typing import Array
from ..domain import Domain, has_readings
from ..models.frames import Frame, unfold
from ..models.power import PowerTransform
from ..models.travel import LEAST_STEPS
from .lagged import Lagged, Travelling
from .prediction import Harmonic, Linear, Predictor
from .spectral import Folded, Spectral, em_rounds

# Free coefficients need this many steps for each station, and cost the cube of the stations.
_STEPS_PER_STATION, _MOST_FREE_STATIONS = 0.5, 400
# A spectral model takes hundreds of transforms. With a lagged model at hand it gets this many
# readings; else as many as need this many multiplications for one transform.
_MOST_SPECTRAL_READINGS, _MOST_SPECTRAL_WORK = 60_000, 4e8
_MOST_OWN_BASIS = 1000
# The sparse model is left out where the free one has this many steps for each station.
_DATA_RICH = 8
# Days are compared with each other if each has this many readings for each other day.
_READINGS_PER_DAY, _LEAST_DAYS = 8, 4
_DOMINANCE = 30.0


@dataclass(frozen=True, eq=False)
class Setting:
    """What is settled about a record before any predictor is fitted."""

    domain: Domain
    periods: tuple[int, ...]
    transform: PowerTransform
    #: Each station's noise level, if it is known.
    noise: Array | None
    #: These give the graph's bases, and the noise level of a complete record.
    frame: Callable[[], Frame]
    noise_level: Callable[[Array], float]

    @property
    def has_dynamics(self) -> bool:
        return self.domain.n_steps >= LEAST_STEPS

    @cached_property
    def affords_spectra(self) -> bool:
        size, sizes = math.prod(self.domain.shape), self.domain.topology.shape
        if self.has_dynamics:
            return size <= _MOST_SPECTRAL_READINGS and max(sizes) * size <= 3 * _MOST_SPECTRAL_WORK
        return max(sizes) <= 4000 and sum(sizes) * size <= _MOST_SPECTRAL_WORK


def for_gaps(setting: Setting, training: Array) -> dict[str, Predictor]:
    """Predictors for stations that have readings. The first is the baseline."""
    domain, found = setting.domain, dict[str, Predictor]()
    n_stations, n_steps = domain.series(training).shape
    is_free = setting.has_dynamics and n_stations <= min(
        _MOST_FREE_STATIONS, n_steps / _STEPS_PER_STATION
    )
    is_rich = is_free and n_steps >= _DATA_RICH * n_stations and not setting.affords_spectra
    if domain.time_axis is not None:
        found["linear"] = Linear(domain)
    if not is_rich:
        found["harmonic"] = Harmonic(domain.topology, [1.0] * len(domain.topology.factors))
    if is_free:
        found["lagged"] = Lagged(domain, setting.periods, setting.transform)
    if setting.has_dynamics and not is_rich:
        found["travel"] = Travelling(domain, PowerTransform(), setting.noise)
        if not is_free and setting.transform.power != 1:
            found["travel, transformed"] = Travelling(domain, setting.transform, None)
    if setting.periods and n_stations <= _MOST_OWN_BASIS:
        day = setting.periods[0]
        if _LEAST_DAYS <= n_steps / day <= n_stations * day / _READINGS_PER_DAY:
            found["folded"] = Folded(domain, day, setting.transform)
    if setting.affords_spectra:
        found |= _spectral(setting, training, found["harmonic"])
    return found


def for_silent_stations(
    setting: Setting, data: Array, fitted: dict[str, Predictor]
) -> dict[str, Predictor]:
    """Predictors that go by the graph alone. Those already `fitted` are used again."""
    domain = setting.domain
    weights = [1.0 if axis == domain.time_axis else _DOMINANCE for axis in range(data.ndim - 1)]
    found: dict[str, Predictor] = {"harmonic": Harmonic(domain.topology, weights)}
    if setting.has_dynamics:
        found["travel"] = fitted.get("travel") or Travelling(
            domain, PowerTransform(), setting.noise
        )
    if setting.affords_spectra:
        found["spectral"] = (
            fitted.get("spectral") or _spectral(setting, data, found["harmonic"])["spectral"]
        )
    return found


def _spectral(setting: Setting, training: Array, harmonic: Predictor) -> dict[str, Predictor]:
    frame, start = setting.frame(), harmonic.fill(training).mean
    noise = np.random.default_rng(0).standard_normal(start.shape) * np.isnan(training)
    sigma = setting.noise_level(start)
    for _ in range(em_rounds(training)):  # filled entries lack noise, which would bias its estimate
        sigma = setting.noise_level(start + sigma * noise)
    on_graph = Spectral(frame, start + sigma * noise, sigma, setting.noise_level)
    on_graph.learn(training)
    found: dict[str, Predictor] = {"spectral": on_graph}
    axis = next(iter(setting.domain.space_axes), 0)
    # The others learn each station's own ways. Without time, no later stage mends a silent one.
    if setting.domain.time_axis is None and not has_readings(unfold(training, axis)).all():
        return found
    if frame.without(axis).bases:
        found["by station"] = Spectral(frame.without(axis), on_graph.complete, on_graph.sigma)
    if 1 < start.shape[axis] <= min(_MOST_OWN_BASIS, start.size - 1):
        found["correlations"] = Spectral(frame, on_graph.complete, on_graph.sigma, own_axis=axis)
    return found
