"""The score of one choice of parameters."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import metrics
from .._operator import Operator, Topology, ZeroOperatorError, source_groups
from .._solvers import Modes, SolverError, find_modes
from .._support.norms import norm
from .._support.typing import Array

#: The sign that turns each objective's score into a loss.
OBJECTIVES = {"snr": -1, "bae": 1, "energy": -1, "sure": 1}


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
            links = factor.links.sorted_indices()
            arrays += [factor.loops, links.data, links.indices, links.indptr]
        digest = hashlib.sha256()
        for array in arrays:
            digest.update(np.ascontiguousarray(array, np.result_type(array, float)).data)
        return digest.hexdigest()

    def is_null_at(self, alpha: float, k: float) -> bool:
        """Whether the graph's sources alone fill the band with null modes, at a negative angle."""
        nullity = source_groups(Operator.of(self.topology, alpha, k))[0]
        return nullity >= max(2, self.bandwidth)

    def __call__(self, parameters: tuple[float, float], full_basis: bool = False) -> float | None:
        """Return the score; None where P is zero, and NaN where no solver succeeds."""
        try:
            operator = Operator.nonzero(self.topology, *parameters)
            modes = find_modes(operator, self.method, None if full_basis else self.bandwidth)
        except ZeroOperatorError:
            return None
        except SolverError:
            return math.nan
        return self._score(modes.head(self.bandwidth))

    def _score(self, band: Modes) -> float:
        if self.name == "energy":
            target = self.signal if self.clean is None else self.clean
            kept = math.hypot(*map(norm, band.analyse(target)))
            return float(kept / (math.sqrt(2) * norm(target)))
        estimate = band.project(self.signal)
        if self.name == "sure":
            # Band-limiting is a linear map whose trace is the bandwidth.
            n_vertices, n_signals = self.signal.shape
            offset = self.sigma**2 * n_signals * (2 * self.bandwidth - n_vertices)
            return float(norm(self.signal - estimate) ** 2 + offset)
        return (metrics.snr if self.name == "snr" else metrics.bae)(estimate, self.clean)
