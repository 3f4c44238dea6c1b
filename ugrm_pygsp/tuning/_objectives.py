"""The score of one choice of parameters."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .. import metrics
from .._linalg.operator import Operator, Topology, ZeroOperatorError, source_groups
from .._linalg.solvers import SIDES, FactorModes, Modes, SolverError, find_modes
from .._utils.norms import norm
from .._utils.typing import Array
from ._factor_weights import Weights, balanced_weights, search_weights

OBJECTIVES = ("snr", "bae", "energy", "sure")
_MAXIMISED = ("snr", "energy")
VARIABLES = ("angle", "weights", "side")


class Outcome(NamedTuple):
    """The score at one angle: None where P is zero, and NaN where no solver succeeds."""

    score: float | None
    weights: Weights
    side: str


@dataclass(frozen=True, eq=False)
class Objective:
    """Scores the band-limit of `signal`. It pickles, so that other processes can call it."""

    name: str
    topology: Topology
    method: str
    bandwidth: int
    signal: Array
    clean: Array | None = None
    sigma: float = 0.0
    vary: tuple[str, ...] = ("angle",)
    #: A loss of the user's own, at some parameters and weights. It takes the band-limit's place.
    custom: Callable[[tuple[float, float], Weights], float] | None = None

    @property
    def matrix_sizes(self) -> tuple[int, ...]:
        """The orders of the matrices that one trial decomposes."""
        return self.topology.matrix_sizes(self.method)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the graph and the data, by which a search knows its own problem again."""
        arrays = [
            self.signal,
            np.array([self.sigma]),
            np.zeros(0) if self.clean is None else self.clean,
        ]
        for factor in self.topology.factors:
            A = factor.A.sorted_indices()
            arrays += [factor.loops, A.data, A.indices, A.indptr]
        digest = hashlib.sha256()
        for array in arrays:
            digest.update(np.ascontiguousarray(array, np.result_type(array, float)).data)
        return digest.hexdigest()

    def is_null_at(self, alpha: float, k: float) -> bool:
        """Whether the graph's sources alone fill the band with null modes, at a negative angle."""
        nullity = source_groups(Operator.of(self.topology, alpha, k))[0]
        return nullity >= max(2, self.bandwidth)

    @property
    def plain_weights(self) -> Weights:
        return (1.0,) * len(self.topology.parts)

    def __call__(self, parameters: tuple[float, float], full_basis: bool = False) -> Outcome:
        """Return the best that the weights and the side can do with these parameters."""
        best = Outcome(math.nan, self.plain_weights, "both")
        try:
            best = min(self.outcomes(parameters), key=self.loss)
            if full_basis and not self.custom:
                score = self._score(self._band(parameters, best.weights, None), best.side)
                return best._replace(score=score)
        except ZeroOperatorError:
            return best._replace(score=None)
        except SolverError:
            return best._replace(score=math.nan)
        return best

    def loss(self, outcome: Outcome) -> float:
        is_scored = outcome.score is not None and not math.isnan(outcome.score)
        sign = -1 if self.name in _MAXIMISED else 1
        return sign * (outcome.score or 0) if is_scored else math.inf

    def outcomes(self, parameters: tuple[float, float]) -> list[Outcome]:
        """Score each of the weights and sides that are worth a try."""
        operator, found = Operator.nonzero(self.topology, *parameters), list[Outcome]()
        is_separable = self.method == "separable" and operator.is_product and not self.custom
        factor_modes = cache(lambda: FactorModes.of(operator, self.bandwidth))
        scores: dict[bytes, list[float]] = {}

        @cache
        def loss(weights: Weights) -> float:
            sides = SIDES if "side" in self.vary else SIDES[:1]
            try:
                if self.custom:
                    by_side = [self.custom(parameters, weights)]
                elif is_separable:
                    band = factor_modes().modes(weights)
                    # Many weights choose the same modes.
                    key = hashlib.sha256(np.sort(band.order).data).digest()
                    by_side = scores[key] = scores.get(key) or [self._score(band, s) for s in sides]
                else:
                    band = self._band(parameters, weights, self.bandwidth)
                    by_side = [self._score(band, side) for side in sides]
            except SolverError:
                by_side = [math.nan] * len(sides)
            found.extend(
                Outcome(score, weights, side) for score, side in zip(by_side, sides, strict=True)
            )
            return min(map(self.loss, found[-len(sides) :]))

        loss(self.plain_weights)
        if "weights" in self.vary:
            search_weights(loss, balanced_weights(self.topology), is_cheap=is_separable)
        return found

    def _band(
        self, parameters: tuple[float, float], weights: Weights, n_modes: int | None
    ) -> Modes:
        topology = (
            self.topology if weights == self.plain_weights else self.topology.weighted(weights)
        )
        return find_modes(Operator.of(topology, *parameters), self.method, n_modes).head(
            self.bandwidth
        )

    def _score(self, band: Modes, side: str) -> float:
        if self.name == "energy":
            target = self.signal if self.clean is None else self.clean
            sides = band.coefficients(target, side)
            return float(math.hypot(*map(norm, sides)) / (math.sqrt(len(sides)) * norm(target)))
        estimate = band.project(self.signal, side)
        if self.name == "sure":
            # Band-limiting is a linear map whose trace is the bandwidth.
            n_vertices, n_signals = self.signal.shape
            offset = self.sigma**2 * n_signals * (2 * self.bandwidth - n_vertices)
            return float(norm(self.signal - estimate) ** 2 + offset)
        return (metrics.snr if self.name == "snr" else metrics.bae)(estimate, self.clean)
