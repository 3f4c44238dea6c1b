"""The trials of a search: running them within a budget, resuming them, and building the result."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._linalg.operator import ZeroOperatorError, angle_of
from .._linalg.solvers import SolverError
from .._utils.alerts import AccuracyWarning, warn
from .._utils.parallel import Mapper
from .._utils.typing import Array
from ._objectives import Objective, Outcome, Parameters
from ._result import TuningResult

#: For each choice of parameters, its stage and its outcome.
Records = dict[Parameters, tuple[str, Outcome]]

_HISTORY_FIELDS = [
    ("alpha", float),
    ("k", float),
    ("angle", float),
    ("score", float),
    ("stage", "U9"),
]


def resumed_records(previous: TuningResult, objective: Objective) -> Records:
    """Return the trials of an earlier result, or raise if it was tuned on another problem."""
    settings = objective.name, objective.method, objective.bandwidth, objective.vary
    for name, value in zip(("objective", "method", "bandwidth", "vary"), settings, strict=True):
        if getattr(previous, name) != value:
            raise ValueError(
                f"resume= was tuned with {name}={getattr(previous, name)!r}, not {value!r}. Pass "
                "the same, or leave resume= out."
            )
    is_same = previous._fingerprint in (None, objective.fingerprint)
    # Release 0.1 kept no fingerprint, and a function has none. So one trial must be repeated.
    if is_same and (previous._fingerprint is None or objective.custom_loss):
        score = objective((previous.alpha, previous.k)).score
        is_same = score is not None and math.isclose(score, previous.score, rel_tol=1e-6)
    if not is_same:
        raise ValueError(
            "resume= was tuned on another graph, signal, sigma or loss, so its scores do not apply."
            " Pass the same, or leave resume= out."
        )
    records = {}
    for alpha, k, _, score, stage, *more in previous.history.tolist():
        side = more.pop() if "side" in objective.vary else "both"
        records[alpha, k] = stage, Outcome(score, tuple(more) or objective.unit_weights, side)
    return records


@dataclass
class Trials:
    """Runs trials within a budget, and records each as soon as it is scored."""

    objective: Objective
    budget: int
    mapper: Mapper
    tick: Callable[[], Any]
    records: Records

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
        """Score the candidates that are new and within the budget, and return their number."""
        new = [p for p in dict.fromkeys(candidates) if p not in self.records][: self.remaining]
        outcomes = (self.mapper if len(new) > 1 else map)(self.objective, new)
        for parameters, outcome in zip(new, outcomes, strict=True):
            self.records[parameters] = stage, outcome
            self.tick()
        return len(new)

    def loss(self, parameters: Parameters) -> float:
        """Return the loss of a point that TPE proposes, running its trial if it is new."""
        self.run([parameters], "tpe")
        return self.objective.loss(self.records[parameters][1])

    def rescore_best(self) -> None:
        """Rescore the best trial on the full basis, as the user will, until the best is stable."""
        rescored = set()
        while (best := self._best()) not in rescored:
            self.records[best] = self.records[best][0], self.objective(best, full_basis=True)
            rescored.add(best)

    def result(self, interrupted: bool = False) -> TuningResult:
        """Return the best trial and the history. Warn about failed trials, or raise if all are."""
        objective, history = self.objective, self._history()
        if not len(history):
            raise ZeroOperatorError(
                "P is the zero matrix for every (alpha, k): there are no edges."
            )
        if (failed := np.isnan(history.score)).any():
            cause = "No solver succeeded" + ", or the loss was NaN," * bool(objective.custom_loss)
            message = f"{cause} in {failed.sum()} of {len(history)} trials"
            if failed.all():
                raise SolverError(f"{message}. Try other parameters or another method.")
            warn(f"{message}; their score is NaN in the history.", AccuracyWarning)
        if objective.custom_loss and not (self.losses < np.inf).any():
            raise ValueError("The loss is infinite in every trial, so none is the best.")
        alpha, k = self._best()
        score, weights, side = self.records[alpha, k][1]
        assert score is not None
        # Plots show the score against the weights and sides at the best angle.
        is_wanted = objective.vary != ("angle",) and not interrupted
        tried = objective.outcomes((alpha, k)) if is_wanted else []
        return TuningResult(
            alpha=alpha,
            k=k,
            score=score,
            objective=objective.name,
            method=objective.method,
            bandwidth=objective.bandwidth,
            history=history,
            interrupted=interrupted,
            weights=weights,
            side=side,
            vary=objective.vary,
            _tried=[tuple(outcome) for outcome in tried],
            _fingerprint=objective.fingerprint,
        )

    def _history(self) -> np.recarray[Any, Any]:
        """Return a row for each trial whose P is not zero, as `TuningResult.history` describes."""
        has_weights, has_side = "weights" in self.objective.vary, "side" in self.objective.vary
        n_weights = len(self.objective.unit_weights) if has_weights else 0
        fields = _HISTORY_FIELDS + [(f"weight_{n + 1}", float) for n in range(n_weights)]
        rows = [
            (alpha, k, angle_of(alpha, k), score, stage, *weights * has_weights, *[side] * has_side)
            for (alpha, k), (stage, (score, weights, side)) in self.records.items()
            if score is not None
        ]
        return np.array(rows, dtype=fields + [("side", "U5")] * has_side).view(np.recarray)

    def _best(self) -> Parameters:
        return list(self.records)[self.losses.argmin()]
