"""Cross-validation: fit the models for each kind of gap, and stack them by their errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph

from ..._utils.parallel import thread_map
from ..._utils.series import has_readings, neighbour_means
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._models.base import Model, Record
from .._models.baselines import Curves, Lines
from .._models.kriging import Kriging
from .._models.surfaces import Around
from .._models.travel import LEAST_STEPS
from .._models.travel_em import Carried, Travelling
from .candidates import (
    Hints,
    far_recipes,
    forecast_recipes,
    graph_baselines,
    learned_recipes,
    simple_recipes,
)
from .conformal import NORMAL_WIDTHS
from .covariates import InTime, OnGraph
from .holdout import hold_out_holes
from .stacking import SAFE_MODELS, BasePredictions, Fill, Stack

# A record is tested again until this many independent readings were hidden; but all its folds
# together fit about this many entries at most.
_ENOUGH_TESTS, _MOST_FOLDS, _MOST_WORK = 300, 6, 100_000
_CLOSE = 1.3
_FIRST_TESTS, _ORIGINS = 3000, 37
_GRAPH_FOLDS = 10
#: The models with dynamics are tested so many steps ahead. Further on, they fade away.
NEAR = 24


@stored
@dataclass(frozen=True, eq=False)
class Ensemble:
    """The models for one kind of gap. Without a `stack`, there was too little to test them on."""

    models: dict[str, Model]
    describer: InTime | OnGraph
    stack: Stack | None

    @property
    def widths(self) -> Array:
        return self.stack.intervals.widths if self.stack else NORMAL_WIDTHS

    def fill(self, series: Array, steps: Array, wanted: Array) -> Fill:
        held_out = BasePredictions.of(self.models, self.describer, series, steps, wanted)
        if stack := self.stack:
            return stack.beside(series).predict(held_out)
        ((name, values),) = held_out.predictions.items()
        return Fill(values, np.full(len(values), np.nanstd(series)), {name: len(values)})


def fit_in_time(
    record: Record, hints: Hints, point: str, hide: Callable[[], Array], horizon: int = 0
) -> Ensemble:
    """For stations that have readings. Each call of `hide` gives the readings for one fold.

    With a `horizon`, the tests are forecasts of so many steps, from within the hidden ones.
    """
    series, steps = record.series, record.steps
    describer, simple = InTime.fit(series), simple_recipes(hints)
    kind = far_recipes if horizon > NEAR else forecast_recipes if horizon else learned_recipes
    recipes = {n: fit for n, fit in simple.items() if n in SAFE_MODELS or horizon <= NEAR}
    recipes |= kind(hints, record)
    simple_folds: list[BasePredictions] = []
    folds: list[BasePredictions] = []
    models: dict[str, Model] = {}
    stack = None

    def test(names: list[str], held: Array) -> BasePredictions:
        chosen = {name: models[name] for name in names}
        if horizon:
            return BasePredictions.join(list(_forecasts(chosen, describer, record, held, horizon)))
        return BasePredictions.of(chosen, describer, series, steps, held)

    def fitted(names: list[str], record: Record, earlier: dict[str, Model]) -> dict[str, Model]:
        def fit(name: str) -> Model:
            model = recipes[name](record, earlier.get(name))
            hints.tick()
            return model

        return dict(zip(names, thread_map(fit, names, series.size), strict=True))

    def started(training: Array, stack: Stack) -> Record:
        ensemble = Ensemble({name: models[name] for name in stack.names}, describer, stack)
        return replace(record, series=training, start=_completed(ensemble, record, training))

    for _ in range(1 if horizon else int(np.clip(_MOST_WORK // series.size, 1, _MOST_FOLDS))):
        if not (held := hide()).any():
            continue
        training = replace(record, series=np.where(held, np.nan, series))
        models = {name: recipe(training, None) for name, recipe in simple.items()}
        simple_folds.append(BasePredictions.of(models, describer, series, steps, held))
        training = started(
            training.series,
            Stack.fit(BasePredictions.join(simple_folds, _FIRST_TESTS), len(series), "mean"),
        )
        models |= fitted([name for name in recipes if name not in simple], training, {})
        folds.append(test(list(recipes), held))
        stack = Stack.fit(held_out := BasePredictions.join(folds), len(series), point)
        # Any model passes at the floor, as in dry weather, so only the readings above it count.
        tests = held_out.covariates
        if tests.sample_weight @ (held_out.truth > tests.origin) >= _ENOUGH_TESTS:
            break
        # Later folds spare the slow models that have clearly lost.
        errors = {
            name: np.abs(p - held_out.truth).mean() for name, p in held_out.predictions.items()
        }
        close = [name for name in errors if errors[name] < _CLOSE * min(errors.values())]
        recipes = {n: fit for n, fit in recipes.items() if n in (*simple, *stack.names, *close)}
    if stack is None:
        return Ensemble({"linear": Lines.fit(record)}, describer, None)
    if np.count_nonzero(series == stack.floor) == 1:  # forecasts test one reading many times
        stack = replace(stack, snap=-np.inf)
    record = replace(record, start=np.where(np.isnan(series), training.start, series))
    return Ensemble(fitted(stack.names, record, models), describer, stack)


def _completed(ensemble: Ensemble, record: Record, series: Array) -> Array:
    heard = has_readings(series)
    filled, wanted = series.copy(), np.isnan(series) & heard[:, np.newaxis]
    filled[wanted] = ensemble.fill(series, record.steps, wanted).values
    filled[~heard] = neighbour_means(record.A, filled)[~heard]
    return filled


def _forecasts(
    models: dict[str, Model], describer: InTime, record: Record, held: Array, horizon: int
) -> Iterator[BasePredictions]:
    first, n_steps = int(held.any(axis=0).argmax()), len(record.steps)
    context = max(4 * horizon, 200)
    for origin in np.unique(np.linspace(first, max(first, n_steps - horizon), _ORIGINS, dtype=int)):
        window = slice(max(0, origin - context), origin + horizon)
        wanted = held[:, window] & (np.arange(n_steps)[window] >= origin)
        if wanted.any():
            series, steps = np.where(wanted, np.nan, record.series[:, window]), record.steps[window]
            wanted &= (horizon <= NEAR) | (np.arange(n_steps)[window] >= origin + NEAR)
            series[wanted] = record.series[:, window][wanted]
            yield BasePredictions.of(models, describer, series, steps, wanted)


def fit_between(record: Record, point: str) -> tuple[Ensemble, float]:
    """For the steps between those of a coarse grid, which no reading can test.

    Every other step of that grid is hidden instead, and then every other of the rest. Also returns
    how the error shrinks when the spacing is halved.
    """
    models: dict[str, Model] = {"linear": Lines.fit(record), "curves": Curves()}
    describer, folds = InTime.fit(record.series), []
    for spacing, parity in ((1, 0), (1, 1), (2, 0), (2, 1)):
        series = record.series[:, ::spacing]
        steps = np.arange(series.shape[1])
        held = ~np.isnan(series) & (steps % 2 == parity) & (steps > 0) & (steps < steps[-1])
        held &= has_readings(np.where(held, np.nan, series))[:, np.newaxis]
        if not held.any():
            return Ensemble({"linear": models["linear"]}, describer, None), 1.0
        folds.append(BasePredictions.of(models, describer, series, steps, held))
    tests = BasePredictions.join(folds[:2]), BasePredictions.join(folds[2:])
    stack, (_, tested, truth) = Stack.fit(tests[0], len(record.series), point), tests[0]
    # Tests twice as wide as the gaps cannot tell where in those the floor is left. So a fill goes
    # to the floor only if that is nearer than any other reading.
    heights = ((truth - stack.floor) / tested.scale)[truth > tested.origin]
    stack = replace(stack, nearest=0, snap=np.min(heights / 2, initial=stack.snap))
    near, far = (np.abs(t.predictions["linear"] - t.truth).mean() + 1e-300 for t in tests)
    # Nothing shows what happens between readings, so the smoothest outcome is not assumed.
    ratio = float(np.clip(near / far, 0.3, 1) ** 0.75)
    return Ensemble({name: models[name] for name in stack.names}, describer, stack), ratio


def fit_on_graph(record: Record, hints: Hints, point: str, earlier: Travelling | None) -> Ensemble:
    """For stations without readings. `record.start` has the others' gaps filled."""
    heard, A, rng = has_readings(record.series), record.A, np.random.default_rng(0)
    complete = np.where(heard[:, np.newaxis], record.start, np.nan)
    describer = OnGraph.fit(A, complete)
    if heard.sum() < 2:
        return Ensemble({"around": Around(A)}, describer, None)
    kriging = Kriging.fit(record, complete)
    models = graph_baselines(A) | {"kriging": kriging}
    describer = replace(describer, process=kriging.processes[0])
    parts = np.array_split(rng.permutation(np.flatnonzero(heard)), min(heard.sum(), _GRAPH_FOLDS))
    masks, n_holes = [], 0
    for part in parts:
        masks.append(held := hold_out_holes(A, heard, part, rng))
        # However many stations a hole has, it is one test.
        n_holes += csgraph.connected_components(A[held][:, held], directed=False)[0]
        if n_holes >= _ENOUGH_TESTS / 2:
            break

    def test(chosen: dict[str, Model]) -> BasePredictions:
        folds = []
        for held in masks:
            series = np.where(held[:, np.newaxis], record.series, complete)
            wanted = held[:, np.newaxis] & ~np.isnan(series)
            # So few stations flatter the kernels' weights, unless those are fitted without them.
            if "kriging" in chosen and heard.sum() <= _GRAPH_FOLDS:
                rest = np.where(held[:, np.newaxis], np.nan, complete)
                chosen = chosen | {"kriging": Kriging.fit(record, rest)}
            folds.append(BasePredictions.of(chosen, describer, series, record.steps, wanted))
        return BasePredictions.join(folds)

    held_out = test(models)
    if A.nnz and len(record.steps) >= LEAST_STEPS:
        start = np.where(np.isnan(complete), neighbour_means(A, complete), complete)
        travel = Travelling.fit(replace(record, start=start), earlier, hints.noise)
        best = min(
            models, key=lambda name: np.abs(held_out.predictions[name] - held_out.truth).mean()
        )
        models["travel"] = Carried(A, travel, models[best])
        # Where the levels travel too, they need no model of their own.
        flat = replace(travel, levels=np.full_like(travel.levels, np.nanmean(complete)))
        models["travel, one level"] = Carried(A, flat, Around(0 * A))
        held_out.predictions.update(
            test({name: models[name] for name in list(models)[-2:]}).predictions
        )
    # A hole may be wider than any that was tested, and no model here runs on by itself.
    stack = Stack.fit(held_out, 1, point)
    stack = replace(stack, reaches=np.full(len(stack.names), np.inf))
    if (record.series == stack.floor).any(axis=1).sum() == 1:  # one steady station makes no floor
        stack = replace(stack, snap=-np.inf)
    return Ensemble({name: models[name] for name in stack.names}, describer, stack)
