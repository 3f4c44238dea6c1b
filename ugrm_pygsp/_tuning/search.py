"""The search: the classical operators, a scan, hyperopt's TPE, and a polish."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from .._operator import CLASSICAL, ZeroOperatorError, angle_of, parameters_at
from .._solvers import SolverError
from .._support.alerts import AccuracyWarning, warn
from .._support.parallel import Mapper, blas_threads, parallel_map
from .._support.typing import Array
from .angles import scan_angles, split_promising
from .objectives import OBJECTIVES, Objective
from .result import TuningResult

SEARCHES = ("angle", "square")

Parameters = tuple[float, float]

_HISTORY = [("alpha", float), ("k", float), ("angle", float), ("score", float), ("stage", "U9")]
# Up to this order one BLAS thread is fastest, and a full SVD is cheap enough to confirm a score.
_SMALL_MATRIX = 1000
# TPE slows with the trials that it is told of, so it hears of this many, and adds as many at most.
_TPE_TRIALS = 32
# With seeds it needs no random start; and it counts more of them as good, to narrow its aim.
_SEEDED_TPE = {"n_startup_jobs": 0, "gamma": 1.0}
_SCAN_SHARE, _TPE_SHARE = 0.6, 0.05


def default_budget(objective: Objective, search: str) -> int:
    """Return more trials where each costs less: 1500 for 20 x 20 separable, 48 for joint."""
    if search == "square":
        return 200
    return int(np.clip(7.5e6 / sum(size**2 for size in objective.matrix_sizes), 48, 1500))


def run_search(
    objective: Objective,
    search: str,
    budget: int,
    rng: np.random.Generator,
    progress: bool,
    n_jobs: int | None,
) -> TuningResult:
    from tqdm import tqdm

    is_small = max(objective.matrix_sizes) <= _SMALL_MATRIX
    with (
        blas_threads(1 if is_small else None),
        parallel_map(n_jobs) as mapper,
        tqdm(total=budget, desc="tune", unit="trial", leave=False, disable=not progress) as bar,
    ):
        trials = _Trials(objective, budget, mapper, bar.update)
        try:
            for name, parameters in CLASSICAL.items():
                trials.run([parameters], name)
            (_search_angle if search == "angle" else _search_square)(trials, rng)
            if is_small:
                trials.confirm_best()
        except KeyboardInterrupt:
            if not (trials.losses < np.inf).any():
                raise
            warn(f"The search was interrupted; returning the best of {len(trials.records)} trials.")
            return trials.result(interrupted=True)
        return trials.result()


def _search_angle(trials: _Trials, rng: np.random.Generator) -> None:
    from hyperopt import hp

    budget = trials.remaining
    trials.run(map(parameters_at, scan_angles(round(_SCAN_SHARE * budget)).tolist()), "scan")

    # TPE takes a crowd of trials for a sign of a bad region, so it is shown an even sample.
    even = np.abs(np.subtract.outer(np.linspace(-90, 90, _TPE_TRIALS), trials.angles)).argmin(
        axis=1
    )
    told = np.append(even, trials.losses.argmin())
    seeds = dict(zip(trials.angles[told].tolist(), trials.losses[told].tolist(), strict=True))
    _run_tpe(
        lambda angle: seeds[angle] if angle in seeds else trials.loss(parameters_at(angle)),
        hp.uniform("angle", -90, 90),
        min(_TPE_TRIALS, math.ceil(_TPE_SHARE * budget), trials.remaining),
        rng,
        [{"angle": angle} for angle in seeds],
    )

    while trials.remaining:
        # Short rounds suit a small budget, since each learns from the last.
        angles = split_promising(trials.angles, trials.losses, max(4, trials.remaining // 10))
        if not trials.run(map(parameters_at, angles.tolist()), "polish"):
            break


def _search_square(trials: _Trials, rng: np.random.Generator) -> None:
    from hyperopt import hp

    square = (hp.uniform("alpha", 0, 1), hp.uniform("k", 0, 1))
    _run_tpe(trials.loss, square, trials.remaining, rng)


def _run_tpe(
    loss: Callable[[Any], float],
    space: Any,
    count: int,
    rng: np.random.Generator,
    seeds: list[dict[str, float]] | None = None,
) -> None:
    import hyperopt

    if count:
        hyperopt.fmin(
            lambda point: float(np.nan_to_num(loss(point), nan=np.inf)),
            space,
            algo=partial(hyperopt.tpe.suggest, **_SEEDED_TPE if seeds else {}),
            max_evals=count,
            points_to_evaluate=seeds,
            rstate=rng,
            verbose=False,
            show_progressbar=False,
        )


class _Trials:
    """Runs trials within a budget, and keeps each as soon as it is scored."""

    def __init__(
        self, objective: Objective, budget: int, mapper: Mapper, tick: Callable[[], Any]
    ) -> None:
        self.objective, self.budget, self.mapper, self.tick = objective, budget, mapper, tick
        #: For each choice of parameters, its stage and its score.
        self.records: dict[Parameters, tuple[str, float | None]] = {}

    @property
    def remaining(self) -> int:
        return self.budget - len(self.records)

    @property
    def angles(self) -> Array:
        return np.array([angle_of(*parameters) for parameters in self.records])

    @property
    def losses(self) -> Array:
        scores = np.array([score for _, score in self.records.values()], dtype=float)
        return np.where(np.isnan(scores), np.inf, OBJECTIVES[self.objective.name] * scores)

    def run(self, candidates: Iterable[Parameters], stage: str) -> int:
        """Score the candidates that are new and affordable; return how many those were."""
        new = [p for p in dict.fromkeys(candidates) if p not in self.records][: self.remaining]
        scores = (self.mapper if len(new) > 1 else map)(self.objective, new)
        for parameters, score in zip(new, scores, strict=True):
            self.records[parameters] = stage, score
            self.tick()
        return len(new)

    def loss(self, parameters: Parameters) -> float:
        self.run([parameters], "tpe")
        score = self.records[parameters][1]
        return math.inf if score is None else OBJECTIVES[self.objective.name] * score

    def confirm_best(self) -> None:
        """Score the leader again on the full basis, which is what the user will compute."""
        confirmed = set()
        while (best := self._best()) not in confirmed:
            self.records[best] = self.records[best][0], self.objective(best, full_basis=True)
            confirmed.add(best)

    def result(self, interrupted: bool = False) -> TuningResult:
        rows = [
            (*parameters, angle_of(*parameters), score, stage)
            for parameters, (stage, score) in self.records.items()
            if score is not None
        ]
        if not rows:
            raise ZeroOperatorError(
                "P is the zero matrix for every (alpha, k): there are no edges."
            )
        history = np.array(rows, dtype=_HISTORY).view(np.recarray)
        if (failed := np.isnan(history.score)).any():
            message = f"No solver succeeded in {failed.sum()} of {len(history)} trials"
            if failed.all():
                raise SolverError(f'{message}. Try method="separable".')
            warn(f"{message}; their score is NaN in the history.", AccuracyWarning)
        best, goal = self._best(), self.objective
        score = self.records[best][1]
        assert score is not None
        return TuningResult(
            *best, score, goal.name, goal.method, goal.bandwidth, history, interrupted
        )

    def _best(self) -> Parameters:
        return list(self.records)[self.losses.argmin()]
