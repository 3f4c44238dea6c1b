"""Fit one stacked ensemble by cross-validation: for gaps in time, a finer grid, or whole stations.

Each fold holds out some observations and predicts them with the base models. A `Stack` is fitted
to the pooled predictions of all folds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph

from ..._utils.parallel import thread_map
from ..._utils.series import has_readings, neighbour_means
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._models.base import Model, Record
from .._models.baselines import LinearInterpolation, SplineInterpolation
from .._models.kriging import Kriging
from .._models.spatial import NeighbourAverage
from .._models.travel import MIN_VAR_STEPS
from .._models.travel_em import TravelModel, TravelWithLevels
from . import candidates
from .candidates import FitContext
from .conformal import NORMAL_HALF_WIDTHS
from .covariates import SpatialFeaturizer, TemporalFeaturizer
from .holdout import hold_out_stations
from .stacking import BOUNDING_MODELS, BasePredictions, Featurizer, Imputation, Stack

# Folds are added until the held-out entries reach this effective sample size (empirical).
_TARGET_SAMPLE_SIZE = 300
# Limits on the cost (empirical): the number of folds, and the entries of all folds together.
_MAX_FOLDS, _MAX_FOLD_ENTRIES = 6, 100_000
# The observed stations are split into the customary ten folds, or one each if they are fewer.
_N_STATION_FOLDS = 10
#: The autoregressive models are validated, and used alone, up to this many steps ahead (empirical).
SHORT_HORIZON = 24


@stored
@dataclass(frozen=True, eq=False)
class Ensemble:
    """The base models and their stack, for one type of gap."""

    models: dict[str, Model]
    featurizer: Featurizer
    #: None if there were too few observations to hold any out. There is then a single model.
    stack: Stack | None

    @property
    def half_widths(self) -> Array:
        """The half-widths of the intervals at the calibrated levels, in standard errors."""
        return self.stack.intervals.half_widths if self.stack else NORMAL_HALF_WIDTHS

    def impute(self, series: Array, steps: Array, target: Array) -> Imputation:
        """Predict the entries in the mask `target`."""
        base = BasePredictions.compute(self.models, self.featurizer, series, steps, target)
        if self.stack:
            return self.stack.adapted_to(series).predict(base)
        ((name, values),) = base.predictions.items()
        return Imputation(values, np.full(len(values), np.nanstd(series)), {name: len(values)})


def fit_temporal_ensemble(
    record: Record, context: FitContext, draw_mask: Callable[[], Array], horizon: int = 0
) -> Ensemble:
    """Fit the ensemble for gaps at observed stations, and refit its models to all observations.

    Each call of `draw_mask` returns the entries to hold out in one fold. With a `horizon` there is
    one fold, in which forecasts of that many steps are validated.
    """
    series, steps = record.series, record.steps
    featurizer, baselines = TemporalFeaturizer.fit(series), candidates.baseline_fitters(context)
    if horizon > SHORT_HORIZON:
        fitters = {name: fit for name, fit in baselines.items() if name in BOUNDING_MODELS}
        fitters |= candidates.long_term_fitters(context, record)
    else:
        others = candidates.short_term_fitters if horizon else candidates.iterative_fitters
        fitters = baselines | others(context, record)
    baseline_folds, folds, stack = [], [], None

    def fit_models(names: list[str], data: Record, earlier: dict[str, Model]) -> dict[str, Model]:
        def fit(name: str) -> Model:
            model = fitters[name](data, earlier.get(name))
            context.tick()
            return model

        return dict(zip(names, thread_map(fit, names, series.size), strict=True))

    n_folds = int(np.clip(_MAX_FOLD_ENTRIES // series.size, 1, _MAX_FOLDS))
    for _ in range(1 if horizon else n_folds):
        if not (held := draw_mask()).any():
            continue
        training = replace(record, series=np.where(held, np.nan, series))
        # A stack of the baselines, fitted to a small sample, initialises the other models.
        models = {name: fit(training, None) for name, fit in baselines.items()}
        baseline_folds.append(BasePredictions.compute(models, featurizer, series, steps, held))
        initial = Stack.fit(BasePredictions.concatenate(baseline_folds, 3000), len(series), "mean")
        training = _initialised(training, Ensemble(_select(models, initial), featurizer, initial))
        models |= fit_models([name for name in fitters if name not in baselines], training, {})
        active = {name: models[name] for name in fitters}
        if horizon:
            folds.append(_rolling_forecasts(active, featurizer, record, held, horizon))
        else:
            folds.append(BasePredictions.compute(active, featurizer, series, steps, held))
        stack = Stack.fit(pooled := BasePredictions.concatenate(folds), len(series), context.point)
        # Values at a station's minimum, such as zero rainfall, do not tell the models apart.
        is_informative = pooled.truth > pooled.covariates.minimum
        if pooled.covariates.sample_weight @ is_informative >= _TARGET_SAMPLE_SIZE:
            break
        # Later folds skip the unselected slow models whose error is 30% above the best (empirical).
        errors = {name: pooled.mean_absolute_error(name) for name in pooled.predictions}
        close = [name for name in errors if errors[name] < 1.3 * min(errors.values())]
        fitters = {n: fit for n, fit in fitters.items() if n in (*baselines, *stack.names, *close)}
    if stack is None:
        return Ensemble({"linear": LinearInterpolation.fit(record)}, featurizer, None)
    # Overlapping forecasts can make a single observation look like a point mass.
    if np.count_nonzero(series == stack.floor) == 1:
        stack = stack.without_floor()
    record = replace(record, start=np.where(np.isnan(series), training.start, series))
    return Ensemble(fit_models(stack.names, record, models), featurizer, stack)


def _select(models: dict[str, Model], stack: Stack) -> dict[str, Model]:
    """The models that `stack` uses, in its order."""
    return {name: models[name] for name in stack.names}


def _initialised(record: Record, ensemble: Ensemble) -> Record:
    """Set the initial imputation: by `ensemble`, and by neighbour means at unobserved stations."""
    series, observed = record.series, has_readings(record.series)
    filled, target = series.copy(), np.isnan(series) & observed[:, np.newaxis]
    filled[target] = ensemble.impute(series, record.steps, target).values
    filled[~observed] = neighbour_means(record.A, filled)[~observed]
    return replace(record, start=filled)


def _rolling_forecasts(
    models: dict[str, Model], featurizer: Featurizer, record: Record, held: Array, horizon: int
) -> BasePredictions:
    """Rolling-origin evaluation, from up to 37 evenly spaced origins among the `held` steps.

    For a `horizon` above `SHORT_HORIZON`, only the steps beyond `SHORT_HORIZON` are scored.
    """
    first, n_steps = int(held.any(axis=0).argmax()), len(record.steps)
    n_history, folds = max(4 * horizon, 200), []
    for origin in np.unique(np.linspace(first, max(first, n_steps - horizon), 37, dtype=int)):
        window = slice(max(0, origin - n_history), origin + horizon)
        lead = np.arange(n_steps)[window] - origin
        if (future := held[:, window] & (lead >= 0)).any():
            target = future & ((horizon <= SHORT_HORIZON) | (lead >= SHORT_HORIZON))
            series = np.where(future & ~target, np.nan, record.series[:, window])
            steps = record.steps[window]
            folds.append(BasePredictions.compute(models, featurizer, series, steps, target))
    return BasePredictions.concatenate(folds)


def fit_subgrid_ensemble(record: Record, point: str) -> tuple[Ensemble, float]:
    """Fit the ensemble that interpolates between the steps of the coarse grid of `record`.

    No observation lies there, so every other coarse step is held out instead. Repeating that at
    twice the spacing estimates the factor by which the error falls when the spacing is halved,
    which is returned too.
    """
    models: dict[str, Model] = {
        "linear": LinearInterpolation.fit(record),
        "curves": SplineInterpolation(),
    }
    featurizer, folds = TemporalFeaturizer.fit(record.series), []
    for spacing, parity in ((1, 0), (1, 1), (2, 0), (2, 1)):
        series = record.series[:, ::spacing]
        steps = np.arange(series.shape[1])
        held = ~np.isnan(series) & (steps % 2 == parity) & (steps > 0) & (steps < steps[-1])
        held &= has_readings(np.where(held, np.nan, series))[:, np.newaxis]
        if not held.any():
            return Ensemble({"linear": models["linear"]}, featurizer, None), 1.0
        folds.append(BasePredictions.compute(models, featurizer, series, steps, held))
    fine, coarse = BasePredictions.concatenate(folds[:2]), BasePredictions.concatenate(folds[2:])
    stack, (_, covariates, truth) = Stack.fit(fine, len(record.series), point), fine
    # The held-out gaps are twice as wide as the true ones, and cannot locate where a series leaves
    # its floor. So a value is set to the floor only if that is nearer than any other observation.
    heights = ((truth - stack.floor) / covariates.scale)[truth > covariates.minimum]
    threshold = np.min(heights / 2, initial=stack.floor_threshold)
    stack = replace(stack, min_distance=0, floor_threshold=threshold)
    fine_error, coarse_error = (x.mean_absolute_error("linear") + 1e-300 for x in (fine, coarse))
    # The ratio is an extrapolation, so it is moved towards 1 (an empirical limit and power).
    ratio = float(np.clip(fine_error / coarse_error, 0.3, 1) ** 0.75)
    return Ensemble(_select(models, stack), featurizer, stack), ratio


def fit_spatial_ensemble(record: Record, context: FitContext, earlier: Model | None) -> Ensemble:
    """Fit the ensemble for unobserved stations, by holding out whole stations.

    `record.start` has the gaps of the observed stations filled. `earlier` is a warm start for the
    model "travel".
    """
    observed, A, rng = has_readings(record.series), record.A, np.random.default_rng(0)
    complete = np.where(observed[:, np.newaxis], record.start, np.nan)
    featurizer = SpatialFeaturizer.fit(A, complete)
    if observed.sum() < 2:
        return Ensemble({"around": NeighbourAverage(A)}, featurizer, None)
    kriging = Kriging.fit(record, complete)
    models = candidates.graph_baselines(A) | {"kriging": kriging}
    featurizer = replace(featurizer, process=kriging.processes[0])
    shuffled, masks, n_clusters = rng.permutation(np.flatnonzero(observed)), [], 0
    for fold in np.array_split(shuffled, min(len(shuffled), _N_STATION_FOLDS)):
        masks.append(held := hold_out_stations(A, observed, fold, rng))
        # A connected cluster of held-out stations counts as one sample, whatever its size.
        n_clusters += csgraph.connected_components(A[held][:, held], directed=False)[0]
        if n_clusters >= _TARGET_SAMPLE_SIZE / 2:
            break

    def cross_predict(chosen: dict[str, Model]) -> BasePredictions:
        folds = []
        for held in masks:
            series = np.where(held[:, np.newaxis], record.series, complete)
            target = held[:, np.newaxis] & ~np.isnan(series)
            # With few stations, kernel weights that were fitted to all make the error optimistic.
            if "kriging" in chosen and observed.sum() <= _N_STATION_FOLDS:
                rest = np.where(held[:, np.newaxis], np.nan, complete)
                chosen = chosen | {"kriging": Kriging.fit(record, rest)}
            folds.append(BasePredictions.compute(chosen, featurizer, series, record.steps, target))
        return BasePredictions.concatenate(folds)

    pooled = cross_predict(models)
    if A.nnz and len(record.steps) >= MIN_VAR_STEPS:
        start = np.where(np.isnan(complete), neighbour_means(A, complete), complete)
        assert isinstance(earlier, TravelModel | None)
        travel = TravelModel.fit(replace(record, start=start), earlier, context.noise)
        # The stations' means come from the best model so far, or else are one common mean.
        flat = replace(travel, levels=np.full_like(travel.levels, np.nanmean(complete)))
        dynamic: dict[str, Model] = {
            "travel": TravelWithLevels(
                A, travel, models[min(models, key=pooled.mean_absolute_error)]
            ),
            "travel, one level": TravelWithLevels(A, flat, NeighbourAverage(0 * A)),
        }
        models |= dynamic
        pooled.predictions.update(cross_predict(dynamic).predictions)
    # A true cluster may be wider than any held-out one, and none of these models can diverge.
    stack = Stack.fit(pooled, 1, context.point)
    stack = replace(stack, trust_radii=np.full(len(stack.names), np.inf))
    if (record.series == stack.floor).any(axis=1).sum() == 1:  # one constant station is no floor
        stack = stack.without_floor()
    return Ensemble(_select(models, stack), featurizer, stack)
