"""The objectives of tuning: SNR, bandlimiting error, energy ratio, SURE, or a custom loss."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .. import metrics
from .._linalg.operator import Operator, Topology, ZeroOperatorError, source_components
from .._linalg.solvers import SIDES, FactorModes, Modes, SolverError, find_modes
from .._utils.norms import norm
from .._utils.typing import Array
from ._factor_weights import Weights, balanced_weights, search_weights

#: (alpha, k).
Parameters = tuple[float, float]

OBJECTIVES = ("snr", "bae", "energy", "sure")
VARIABLES = ("angle", "weights", "side")


class Outcome(NamedTuple):
    """One evaluation. Its score is None where P is zero, and NaN where no solver succeeds."""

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
    #: The user's loss, of (alpha, k) and their operator. It replaces the score of the band-limit.
    custom_loss: Callable[[Parameters, Operator], float] | None = None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the graph and the data, to check that a resumed search has the same ones."""
        clean = np.zeros(0) if self.clean is None else self.clean
        arrays = [self.signal, np.array([self.sigma]), clean]
        for factor in self.topology.factors:
            A = factor.A.sorted_indices()
            arrays += [factor.loops, A.data, A.indices, A.indptr]
        digest = hashlib.sha256()
        for array in arrays:
            digest.update(np.ascontiguousarray(array, np.result_type(array, float)).data)
        return digest.hexdigest()

    def has_null_band(self, alpha: float, k: float) -> bool:
        """Whether, at a negative angle, the graph's sources make every mode in the band null."""
        nullity = source_components(Operator.of(self.topology, alpha, k))[0]
        return nullity >= max(2, self.bandwidth)

    @property
    def unit_weights(self) -> Weights:
        return (1.0,) * len(self.topology.parts)

    def __call__(self, parameters: Parameters, full_basis: bool = False) -> Outcome:
        """Return the best outcome at these parameters, over the weights and sides that vary.

        With `full_basis`, its score is recomputed from all modes, and not only the band's.
        """
        best = Outcome(math.nan, self.unit_weights, "both")
        try:
            best = min(self.outcomes(parameters), key=self.loss)
            if full_basis and not self.custom_loss:
                modes = find_modes(self._operator(parameters, best.weights), self.method, None)
                return best._replace(score=self._score(modes.head(self.bandwidth), best.side))
        except ZeroOperatorError:
            return best._replace(score=None)
        except SolverError:
            return best._replace(score=math.nan)
        return best

    def loss(self, outcome: Outcome) -> float:
        """Return the score with the sign at which lower is better; ``inf`` if there is none."""
        if outcome.score is None or math.isnan(outcome.score):
            return math.inf
        return -outcome.score if self.name in ("snr", "energy") else outcome.score

    def outcomes(self, parameters: Parameters) -> list[Outcome]:
        """Search the weights and sides at these parameters, and return every evaluation."""
        operator, evaluated = Operator.nonzero(self.topology, *parameters), list[Outcome]()
        is_separable = self.method == "separable" and operator.is_product and not self.custom_loss
        factor_modes = cache(lambda: FactorModes.of(operator, self.bandwidth))
        scores: dict[bytes, list[float]] = {}

        @cache
        def loss(weights: Weights) -> float:
            sides = SIDES if "side" in self.vary else SIDES[:1]
            try:
                if self.custom_loss:
                    by_side = [self.custom_loss(parameters, self._operator(parameters, weights))]
                elif is_separable:
                    band = factor_modes().modes(weights)
                    # Many weights choose the same modes.
                    key = hashlib.sha256(np.sort(band.order).data).digest()
                    by_side = scores[key] = scores.get(key) or [self._score(band, s) for s in sides]
                else:
                    weighted = self._operator(parameters, weights)
                    band = find_modes(weighted, self.method, self.bandwidth).head(self.bandwidth)
                    by_side = [self._score(band, side) for side in sides]
            except SolverError:
                by_side = [math.nan] * len(sides)
            new = [Outcome(s, weights, side) for s, side in zip(by_side, sides, strict=True)]
            evaluated.extend(new)
            return min(map(self.loss, new))

        loss(self.unit_weights)
        if "weights" in self.vary:
            search_weights(loss, balanced_weights(self.topology), is_cheap=is_separable)
        return evaluated

    def _operator(self, parameters: Parameters, weights: Weights) -> Operator:
        if weights == self.unit_weights:
            return Operator.of(self.topology, *parameters)
        return Operator.of(self.topology.weighted(weights), *parameters)

    def _score(self, band: Modes, side: str) -> float:
        """Evaluate the objective on one band, for the batch of signals as a whole."""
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
