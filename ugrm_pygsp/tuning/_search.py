"""The stages of the search: classical operators, a grid scan, TPE, and bisection ("polish").

TPE is hyperopt's tree-structured Parzen estimator (Bergstra et al., NIPS 2011).
"""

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
from ._trials import Trials, resumed_records

SEARCHES = ("angle", "square")

#: Up to this order one BLAS thread is fastest, and a full SVD is cheap enough to confirm a score.
MAX_SMALL_MATRIX = 1000
# TPE's time grows with its history. So it starts from about this many trials, and adds at most as
# many.
_MAX_TPE_TRIALS = 32
# The fractions of the budget for the scan and for TPE (empirical). The bisection gets the rest.
_SCAN_FRACTION, _TPE_FRACTION = 0.6, 0.05


def default_budget(objective: Objective, search: str) -> int:
    """Return the number of trials, which falls as the matrices grow.

    On a 20 x 20 product it is 1500 for the separable method, and 48 for the joint one.
    """
    count = 7.5e6 / sum(size**2 for size in objective.topology.matrix_sizes(objective.method))
    count = 200 if search == "square" else int(np.clip(count, 48, 1500))
    # Each trial then includes a search over the weights.
    return max(24, count // 8) if "weights" in objective.vary else count


def run_search(
    objective: Objective,
    search: str,
    budget: int,
    rng: np.random.Generator,
    progress: bool,
    n_jobs: int | None,
    previous: TuningResult | None,
) -> TuningResult:
    """Run trials until there are `budget`, counting those of `previous`, and return the best."""
    is_small = max(objective.topology.matrix_sizes(objective.method)) <= MAX_SMALL_MATRIX
    records = {} if previous is None else resumed_records(previous, objective)
    with (
        blas_threads(1 if is_small else None),
        parallel_map(n_jobs) as mapper,
        progress_bar("tune", budget - len(records), wanted=progress, unit="trial") as tick,
    ):
        trials = Trials(objective, budget, mapper, tick, dict(records))
        try:
            for name in CLASSICAL if "angle" in objective.vary else ["laplacian"]:
                trials.run([CLASSICAL[name]], name)
            # If the band is null at negative angles, only the others are searched.
            min_angle = 0 if objective.has_null_band(*parameters_at(-1)) else -90
            if "angle" in objective.vary:
                (_search_angle if search == "angle" else _search_square)(trials, min_angle, rng)
            if is_small and len(trials.records) > len(records):
                trials.rescore_best()
        except KeyboardInterrupt:
            if not (trials.losses < np.inf).any():
                raise
            warn(
                f"The search was interrupted; returning the best of {len(trials.records)} trials. "
                "Pass the result as resume= to go on."
            )
            return trials.result(interrupted=True)
        result = trials.result()
    _warn_if_null_band(objective, result, skipped=min_angle == 0 and "angle" in objective.vary)
    return result


def _warn_if_null_band(objective: Objective, result: TuningResult, *, skipped: bool) -> None:
    laplacian = CLASSICAL["laplacian"]
    if skipped:
        what = "at every negative angle, so those were not searched"
    elif objective.has_null_band(*laplacian) and result.angle == angle_of(*laplacian):
        what = "for the best operator, the Laplacian"
    else:
        return
    explanation = explain_null_modes(Operator.of(objective.topology, *laplacian))
    warn(f"The first {objective.bandwidth} modes are all null {what}. {explanation}", DataWarning)


def _search_angle(trials: Trials, min_angle: float, rng: np.random.Generator) -> None:
    """Search the angle by a scan, then TPE, then bisection of the promising intervals."""
    from hyperopt import hp

    budget = trials.budget - len(CLASSICAL)
    n_scanned, n_wanted = trials.count("scan"), round(_SCAN_FRACTION * budget)
    scan = scan_angles(n_wanted, min_angle).tolist()
    if sum(parameters_at(angle) in trials.records for angle in scan) < n_scanned:
        # The resumed search had another budget, and so another grid. Add only the missing number.
        scan = scan_angles(max(0, n_wanted - n_scanned), min_angle).tolist()
    trials.run(map(parameters_at, scan), "scan")

    # TPE avoids regions that are dense in poor trials, so it gets a uniform subsample and the best.
    targets = np.linspace(min_angle, 90, _MAX_TPE_TRIALS)
    nearest = np.abs(np.subtract.outer(targets, trials.angles)).argmin(axis=1)
    shown = np.append(nearest, trials.losses.argmin())
    shown = shown[trials.angles[shown] >= min_angle]
    initial = dict(zip(trials.angles[shown].tolist(), trials.losses[shown].tolist(), strict=True))
    n_tpe = min(_MAX_TPE_TRIALS, math.ceil(_TPE_FRACTION * budget)) - trials.count("tpe")
    _run_tpe(
        lambda angle: initial[angle] if angle in initial else trials.loss(parameters_at(angle)),
        hp.uniform("angle", min_angle, 90),
        min(n_tpe, trials.remaining),
        rng,
        [{"angle": angle} for angle in initial],
        # The initial points replace the random start; a larger gamma counts more of them as good.
        n_startup_jobs=0,
        gamma=1.0,
    )

    while trials.remaining:
        # Short rounds suit a small budget, since each uses the results of the last.
        searched, max_count = trials.angles >= min_angle, max(4, trials.remaining // 10)
        angles = split_promising(trials.angles[searched], trials.losses[searched], max_count)
        if not trials.run(map(parameters_at, angles.tolist()), "polish"):
            break


def _search_square(trials: Trials, min_angle: float, rng: np.random.Generator) -> None:
    """Search (alpha, k) in the unit square by TPE alone, as Xie and Zhang do."""
    from hyperopt import hp

    max_k = 1 if min_angle < 0 else 0.5
    square = (hp.uniform("alpha", 0, 1), hp.uniform("k", 0, max_k))
    initial = [
        {"alpha": alpha, "k": k}
        for (alpha, k), (stage, _) in trials.records.items()
        if stage not in CLASSICAL and k <= max_k
    ]
    if initial:  # the same seed would propose the earlier trials again
        rng = np.random.default_rng([int(rng.integers(2**63)), len(initial)])
    _run_tpe(trials.loss, square, trials.remaining, rng, initial)


def _run_tpe(
    loss: Callable[[Any], float],
    space: Any,
    count: int,
    rng: np.random.Generator,
    initial: list[dict[str, float]],
    **settings: float,
) -> None:
    """Evaluate `loss` at the `initial` points, and then at `count` points that TPE proposes."""
    import hyperopt

    if count <= 0:
        return
    with warnings.catch_warnings():
        # hyperopt calls deprecated parts of NumPy, which users cannot act on.
        warnings.filterwarnings("ignore", category=DeprecationWarning, module=r"hyperopt\.")
        hyperopt.fmin(
            lambda point: float(np.nan_to_num(loss(point), nan=np.inf)),
            space,
            algo=partial(hyperopt.tpe.suggest, **settings),
            max_evals=count,
            points_to_evaluate=initial or None,
            rstate=rng,
            verbose=False,
            show_progressbar=False,
        )
