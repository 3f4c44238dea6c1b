"""The models that compete. A new one is a line here, and must earn it on the scoreboard."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from scipy import sparse

from ..._linalg.operator import absolute_undirected, laplacian
from ..._utils.typing import Array
from .._models.base import Model, Record
from .._models.baselines import Lines, Neighbours, Regression, Usual
from .._models.box_cox import PowerTransform
from .._models.changing_edges import Layered
from .._models.direct_forecast import LastDay
from .._models.far_future import LastCycles, Trend
from .._models.groups import Grouped
from .._models.lagged import Lagged
from .._models.like_days import LikeDays
from .._models.spectral import Spectral
from .._models.surfaces import Around, Balance, Surface
from .._models.travel import LEAST_STEPS
from .._models.travel_em import Travelling

#: Fits a model to a record; from an earlier fit, if it is given one.
Recipe = Callable[[Record, Any], Model]

# The most stations that share one dense matrix.
_LAGGED_GROUP, _SPECTRAL_GROUP = 80, 320
_LONGEST_DAY, _MOST_REGRESSORS, _FEW_STEPS = 100, 600, 250
# In short forecasts of loads, rides, speeds and air quality, the seasonal models added 5% to the
# error with 4 to 8 cycles of history, and under 1% with 10 to 20.
_LEAST_CYCLES = 10


@dataclass(frozen=True, eq=False)
class Hints:
    """What is settled about a record before any model is fitted."""

    periods: tuple[int, ...]
    power: PowerTransform
    #: Each station's noise level, if it is known.
    noise: Array | None
    tick: Callable[[], object]
    travels: bool = False


def simple_recipes(hints: Hints) -> dict[str, Recipe]:
    """These need no first guess, and their mixture gives the others theirs."""
    day = hints.periods[0] if hints.periods else 1
    return {
        "linear": lambda record, _: Lines.fit(record),
        "neighbours": lambda record, _: Neighbours.fit(record),
        "usual": lambda record, _: Usual.fit(record, day),
        "regression": _in_groups(lambda r, _: Regression.fit(r, on_changes=False), _SPECTRAL_GROUP),
        "changes": _in_groups(lambda r, _: Regression.fit(r, on_changes=True), _SPECTRAL_GROUP),
    }


def learned_recipes(hints: Hints, record: Record) -> dict[str, Recipe]:
    def lagged(**structure: Any) -> Recipe:
        return _in_groups(partial(Lagged.fit, **structure), _LAGGED_GROUP)

    def spectral(**structure: Any) -> Recipe:
        return _in_groups(partial(Spectral.fit, **structure), _SPECTRAL_GROUP)

    recipes, n_steps, day = {}, len(record.steps), hints.periods[:1]
    if n_steps >= LEAST_STEPS:
        recipes["same step"] = lagged(n_lags=0)
        recipes["lagged"] = lagged(n_lags=2, power=hints.power, periods=hints.periods, drifts=True)
        recipes["patterns"] = spectral(on_graph=False)
        if day and n_steps >= 4 * day[0]:
            recipes["like days"] = _in_groups(
                partial(LikeDays.fit, power=hints.power, day=day[0]),
                min(_SPECTRAL_GROUP, n_steps // 3),
            )
        # The models with few parameters earn their time where the steps are few.
        if is_short := n_steps <= _FEW_STEPS:
            recipes["plain"] = lagged(n_lags=1)
        if hints.travels or (is_short and record.A.nnz):
            recipes["travel"] = partial(Travelling.fit, noise=hints.noise)
        if record.layers:
            recipes["layers"] = _in_groups(Layered.fit, _LAGGED_GROUP)
    if record.A.nnz:
        recipes["spectral"] = spectral(on_graph=True)
    return recipes


def forecast_recipes(hints: Hints, record: Record) -> dict[str, Recipe]:
    """Of the others, only those that have dynamics and predict quickly."""
    learned = learned_recipes(hints, record)
    recipes = {name: fit for name, fit in learned.items() if name in ("lagged", "travel", "layers")}
    if len(record.steps) >= 2 * LEAST_STEPS:
        # Each cycle is one test of these. In two or three, they may win by the luck of the weather.
        if len(record.steps) >= _LEAST_CYCLES * min(hints.periods, default=1):
            recipes |= far_recipes(hints, record)
        day = min(hints.periods[0], _LONGEST_DAY) if hints.periods else LEAST_STEPS
        single, joint = (partial(LastDay.fit, day=day, periods=p) for p in (hints.periods, ()))
        recipes["own last day"] = _in_groups(single, 1)
        recipes["last day"] = _in_groups(joint, _MOST_REGRESSORS // day)
    return recipes


def far_recipes(hints: Hints, record: Record) -> dict[str, Recipe]:
    recipes: dict[str, Recipe] = {"trend": lambda data, _: Trend.fit(data, hints.periods)}
    if hints.periods:
        recipes["last cycles"] = lambda data, _: LastCycles(Usual.fit(data, hints.periods[-1]))
    return recipes


def graph_baselines(A: sparse.csr_array) -> dict[str, Model]:
    """What competes with kriging, for stations without any reading."""
    nobody = sparse.csr_array(A.shape)
    models: dict[str, Model] = {"around": Around(A), "median": Around(nobody, is_median=True)}
    if A.nnz:
        models["harmonic"] = Surface(laplacian(absolute_undirected(A)), 0)
        if not (A * A.T).nnz:  # nothing flows both ways
            models["balance"] = Balance.of(A)
    return models


def _in_groups(fit: Recipe, most: int) -> Recipe:
    return lambda record, earlier: Grouped.fit(record, fit, most, earlier)
