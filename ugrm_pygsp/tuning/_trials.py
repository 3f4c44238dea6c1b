"""The record of a search: which parameters were tried, and how they scored."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._linalg.operator import ZeroOperatorError, angle_of
from .._linalg.solvers import SolverError
from .._utils.alerts import AccuracyWarning, warn
from .._utils.parallel import Mapper
from .._utils.typing import Array
from ._objectives import Objective, Outcome
from ._result import TuningResult

Parameters = tuple[float, float]
#: For each choice of parameters, its stage and its outcome.
Records = dict[Parameters, tuple[str, Outcome]]

_HISTORY = [("alpha", float), ("k", float), ("angle", float), ("score", float), ("stage", "U9")]


def earlier_records(earlier: TuningResult, objective: Objective) -> Records:
    """Return the trials of an earlier result, once it is clear that it had the same problem."""
    for name, value in (
        ("objective", objective.name),
        ("method", objective.method),
        ("bandwidth", objective.bandwidth),
        ("vary", objective.vary),
    ):
        if getattr(earlier, name) != value:
            raise ValueError(
                f"resume= was tuned with {name}={getattr(earlier, name)!r}, not {value!r}. Pass "
                "the same, or leave resume= out."
            )
    is_same = earlier._fingerprint in (None, objective.fingerprint)
    # Release 0.1 kept no fingerprint, and a function has none. So one trial must be repeated.
    if is_same and (earlier._fingerprint is None or objective.custom):
        score = objective((earlier.alpha, earlier.k)).score
        is_same = score is not None and math.isclose(score, earlier.score, rel_tol=1e-6)
    if not is_same:
        raise ValueError(
            "resume= was tuned on another graph, signal, sigma or loss, so its scores do not apply."
            " Pass the same, or leave resume= out."
        )
    records = {}
    for alpha, k, _, score, stage, *more in earlier.history.tolist():
        side = more.pop() if "side" in objective.vary else "both"
        records[alpha, k] = stage, Outcome(score, tuple(more) or objective.plain_weights, side)
    return records


class Trials:
    """Runs trials within a budget, and keeps each as soon as it is scored."""

    def __init__(
        self,
        objective: Objective,
        budget: int,
        mapper: Mapper,
        tick: Callable[[], Any],
        earlier: Records,
    ) -> None:
        self.objective, self.budget, self.mapper, self.tick = objective, budget, mapper, tick
        self.records = dict(earlier)

    @property
    def remaining(self) -> int:
        return max(0, self.budget - len(self.records))

    def count(self, stage: str) -> int:
        return sum(name == stage for name, _ in self.records.values())

    @property
    def angles(self) -> Array:
        return np.array([angle_of(*parameters) for parameters in self.records])

    @property
    def losses(self) -> Array:
        return np.array([self.objective.loss(outcome) for _, outcome in self.records.values()])

    def run(self, candidates: Iterable[Parameters], stage: str) -> int:
        """Score the candidates that are new and affordable; return how many those were."""
        new = [p for p in dict.fromkeys(candidates) if p not in self.records][: self.remaining]
        outcomes = (self.mapper if len(new) > 1 else map)(self.objective, new)
        for parameters, outcome in zip(new, outcomes, strict=True):
            self.records[parameters] = stage, outcome
            self.tick()
        return len(new)

    def loss(self, parameters: Parameters) -> float:
        self.run([parameters], "tpe")
        return self.objective.loss(self.records[parameters][1])

    def confirm_best(self) -> None:
        """Score the leader again on the full basis, which is what the user will compute."""
        confirmed = set()
        while (best := self._best()) not in confirmed:
            self.records[best] = self.records[best][0], self.objective(best, full_basis=True)
            confirmed.add(best)

    def result(self, interrupted: bool = False) -> TuningResult:
        vary, count = self.objective.vary, len(self.objective.plain_weights)
        has_weights, has_side = "weights" in vary, "side" in vary
        fields = [(f"weight_{n + 1}", float) for n in range(count)] * has_weights
        rows = [
            (
                *parameters,
                angle_of(*parameters),
                score,
                stage,
                *weights * has_weights,
                *[side] * has_side,
            )
            for parameters, (stage, (score, weights, side)) in self.records.items()
            if score is not None
        ]
        if not rows:
            raise ZeroOperatorError(
                "P is the zero matrix for every (alpha, k): there are no edges."
            )
        history = np.array(rows, dtype=[*_HISTORY, *fields, *[("side", "U5")] * has_side]).view(
            np.recarray
        )
        if (failed := np.isnan(history.score)).any():
            cause = "No solver succeeded" + ", or the loss was NaN," * bool(self.objective.custom)
            message = f"{cause} in {failed.sum()} of {len(history)} trials"
            if failed.all():
                raise SolverError(f"{message}. Try other parameters or another method.")
            warn(f"{message}; their score is NaN in the history.", AccuracyWarning)
        if self.objective.custom and not (self.losses < np.inf).any():
            raise ValueError("The loss is infinite in every trial, so none is the best.")
        alpha, k = self._best()
        score, weights, side = self.records[alpha, k][1]
        assert score is not None
        tried = (
            self.objective.outcomes((alpha, k)) if vary != ("angle",) and not interrupted else []
        )
        return TuningResult(
            alpha=alpha,
            k=k,
            score=score,
            objective=self.objective.name,
            method=self.objective.method,
            bandwidth=self.objective.bandwidth,
            history=history,
            interrupted=interrupted,
            weights=weights,
            side=side,
            vary=vary,
            _tried=[tuple(outcome) for outcome in tried],
            _fingerprint=self.objective.fingerprint,
        )

    def _best(self) -> Parameters:
        return list(self.records)[self.losses.argmin()]
