"""The search: the classical operators, a scan, hyperopt's TPE, and a polish."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._linalg.operator import CLASSICAL, Operator, angle_of, explain_null_modes, parameters_at
from .._utils.alerts import DataWarning, warn
from .._utils.parallel import blas_threads, parallel_map
from .._utils.progress import progress_bar
from ._angles import scan_angles, split_promising
from ._objectives import Objective
from ._result import TuningResult
from ._trials import Trials, earlier_records

SEARCHES = ("angle", "square")

#: Up to this order one BLAS thread is fastest, and a full SVD is cheap enough to confirm a score.
SMALL_MATRIX = 1000
# TPE slows with the trials that it is told of, so it hears of this many, and adds as many at most.
_TPE_TRIALS = 32
# With seeds it needs no random start; and it counts more of them as good, to narrow its aim.
_AIMED_TPE = {"n_startup_jobs": 0, "gamma": 1.0}
_SCAN_SHARE, _TPE_SHARE = 0.6, 0.05


def default_budget(objective: Objective, search: str) -> int:
    """Return more trials where each costs less: 1500 for 20 x 20 separable, 48 for joint."""
    count = 7.5e6 / sum(size**2 for size in objective.matrix_sizes)
    count = 200 if search == "square" else int(np.clip(count, 48, 1500))
    # A trial then holds a search of its own.
    return max(24, count // 8) if "weights" in objective.vary else count


def run_search(
    objective: Objective,
    search: str,
    budget: int,
    rng: np.random.Generator,
    progress: bool,
    n_jobs: int | None,
    earlier: TuningResult | None,
) -> TuningResult:
    is_small = max(objective.matrix_sizes) <= SMALL_MATRIX
    records = {} if earlier is None else earlier_records(earlier, objective)
    with (
        blas_threads(1 if is_small else None),
        parallel_map(n_jobs) as mapper,
        progress_bar("tune", budget - len(records), wanted=progress, unit="trial") as tick,
    ):
        trials = Trials(objective, budget, mapper, tick, records)
        try:
            for name in CLASSICAL if "angle" in objective.vary else ["laplacian"]:
                trials.run([CLASSICAL[name]], name)
            # Every ascending band would be null, so only the descending ones are worth a trial.
            lowest = 0 if objective.is_null_at(*parameters_at(-1)) else -90
            if "angle" in objective.vary:
                (_search_angle if search == "angle" else _search_square)(trials, lowest, rng)
            if is_small and len(trials.records) > len(records):
                trials.confirm_best()
        except KeyboardInterrupt:
            if not (trials.losses < np.inf).any():
                raise
            warn(
                f"The search was interrupted; returning the best of {len(trials.records)} trials. "
                "Pass the result as resume= to go on."
            )
            return trials.result(interrupted=True)
        result = trials.result()
    _warn_of_null_bands(objective, result, skipped=lowest == 0 and "angle" in objective.vary)
    return result


def _warn_of_null_bands(objective: Objective, result: TuningResult, *, skipped: bool) -> None:
    laplacian = CLASSICAL["laplacian"]
    if skipped:
        what = "at every negative angle, so those were not searched"
    elif objective.is_null_at(*laplacian) and result.angle == angle_of(*laplacian):
        what = "for the best operator, the Laplacian"
    else:
        return
    explanation = explain_null_modes(Operator.of(objective.topology, *laplacian))
    warn(f"The first {objective.bandwidth} modes are all null {what}. {explanation}", DataWarning)


def _search_angle(trials: Trials, lowest: float, rng: np.random.Generator) -> None:
    from hyperopt import hp

    budget = trials.budget - len(CLASSICAL)
    n_scanned, n_wanted = trials.count("scan"), round(_SCAN_SHARE * budget)
    scan = [parameters_at(angle) for angle in scan_angles(n_wanted, lowest).tolist()]
    if sum(parameters in trials.records for parameters in scan) < n_scanned:
        # An earlier search had another budget, so its scan is topped up and not continued.
        scan = [
            parameters_at(a) for a in scan_angles(max(0, n_wanted - n_scanned), lowest).tolist()
        ]
    trials.run(scan, "scan")

    # TPE takes a crowd of trials for a sign of a bad region, so it is shown an even sample.
    targets = np.linspace(lowest, 90, _TPE_TRIALS)
    nearest = np.abs(np.subtract.outer(targets, trials.angles)).argmin(axis=1)
    told = np.append(nearest, trials.losses.argmin())
    told = told[trials.angles[told] >= lowest]
    seeds = dict(zip(trials.angles[told].tolist(), trials.losses[told].tolist(), strict=True))
    n_tpe = min(_TPE_TRIALS, math.ceil(_TPE_SHARE * budget)) - trials.count("tpe")
    _run_tpe(
        lambda angle: seeds[angle] if angle in seeds else trials.loss(parameters_at(angle)),
        hp.uniform("angle", lowest, 90),
        min(n_tpe, trials.remaining),
        rng,
        [{"angle": angle} for angle in seeds],
        _AIMED_TPE,
    )

    while trials.remaining:
        # Short rounds suit a small budget, since each learns from the last.
        searched, most = trials.angles >= lowest, max(4, trials.remaining // 10)
        angles = split_promising(trials.angles[searched], trials.losses[searched], most)
        if not trials.run(map(parameters_at, angles.tolist()), "polish"):
            break


def _search_square(trials: Trials, lowest: float, rng: np.random.Generator) -> None:
    from hyperopt import hp

    highest_k = 1 if lowest < 0 else 0.5
    square = (hp.uniform("alpha", 0, 1), hp.uniform("k", 0, highest_k))
    seeds = [
        {"alpha": alpha, "k": k}
        for (alpha, k), (stage, _) in trials.records.items()
        if stage not in CLASSICAL and k <= highest_k
    ]
    if seeds:  # the same seed would propose the earlier trials again
        rng = np.random.default_rng([int(rng.integers(2**63)), len(seeds)])
    _run_tpe(trials.loss, square, trials.remaining, rng, seeds, {})


def _run_tpe(
    loss: Callable[[Any], float],
    space: Any,
    count: int,
    rng: np.random.Generator,
    seeds: list[dict[str, float]],
    settings: dict[str, float],
) -> None:
    import hyperopt

    if count <= 0:
        return
    with warnings.catch_warnings():
        # It uses parts of NumPy that are on their way out, which our users can do nothing about.
        warnings.filterwarnings("ignore", category=DeprecationWarning, module=r"hyperopt\.")
        hyperopt.fmin(
            lambda point: float(np.nan_to_num(loss(point), nan=np.inf)),
            space,
            algo=partial(hyperopt.tpe.suggest, **settings),
            max_evals=count,
            points_to_evaluate=seeds or None,
            rstate=rng,
            verbose=False,
            show_progressbar=False,
        )
