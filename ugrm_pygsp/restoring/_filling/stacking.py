"""Stacking: mix the base models by their cross-validated errors, and keep them within reason."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._linalg.solvers import softmax
from ..._utils.parallel import thread_map
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._models.base import Model
from .conformal import ConformalIntervals
from .covariates import Covariates, InTime, OnGraph
from .linear_predictor import LinearPredictor
from .stacking_weights import fit_weights

# A model is dropped if the mixture's error grows by less than this share without it.
_NEGLIGIBLE = 0.004
_MOST_TESTS = 12_000
#: The models that stay among the readings, and so bound the rest. The first two are never dropped.
SAFE_MODELS = ("linear", "neighbours", "curves", "around", "median", "harmonic")


class BasePredictions(NamedTuple):
    """What each model says of some entries, what is known of those, and their truth."""

    predictions: dict[str, Array]
    covariates: Covariates
    truth: Array

    @classmethod
    def of(
        cls,
        models: dict[str, Model],
        describer: InTime | OnGraph,
        series: Array,
        steps: Array,
        wanted: Array,
    ) -> BasePredictions:
        """Predict the `wanted` entries without seeing them."""
        hidden = np.where(wanted, np.nan, series)
        found = thread_map(
            lambda model: model.predict(hidden, steps)[wanted], models.values(), series.size
        )
        predictions = dict(zip(models, found, strict=True))
        return cls(predictions, describer.describe(hidden, steps, wanted), series[wanted])

    @classmethod
    def join(cls, folds: list[BasePredictions], most: int = _MOST_TESTS) -> BasePredictions:
        """Keep the models that took part in all, and a sample of the entries if there are many."""
        truth = np.concatenate([base.truth for base in folds])
        kept = np.random.default_rng(0).permutation(len(truth))[:most]
        covariates = Covariates(
            *map(np.concatenate, zip(*(t.covariates for t in folds), strict=True))
        )
        covariates = covariates._replace(
            sample_weight=np.minimum(1, covariates.sample_weight * len(truth) / len(kept))
        )
        predictions = {
            name: np.concatenate([base.predictions[name] for base in folds])[kept]
            for name in folds[-1].predictions
        }
        return cls(predictions, covariates.take(kept), truth[kept])

    def strays(self, names: list[str]) -> tuple[Array, Array, Array]:
        """For each model: the nearest value between the safe ones, its stray, and the unit."""
        table = np.column_stack([self.predictions[name] for name in names])
        safe = np.sort(table[:, np.isin(names, SAFE_MODELS)])
        within = table.clip(safe[:, :1], safe[:, -1:])
        return within, table - within, self.covariates.scale[:, np.newaxis]

    def limits(self, names: list[str]) -> tuple[float, Array]:
        """The margin and the reaches, as in `Stack`."""
        within, strays, scale = self.strays(names)
        strays, misses = strays / scale, (self.truth[:, np.newaxis] - within) / scale
        weight = self.covariates.sample_weight
        # The error that straying saved, over the typical one: about a log-likelihood ratio.
        gains = weight @ (np.abs(misses) - np.abs(misses - strays))
        gains /= np.average(np.sqrt(np.abs(misses)), 0, weight) ** 2 + 1e-12
        borne_out = np.median([0 * strays, strays, misses], axis=0)
        widest = 2 * np.quantile(np.abs([misses, borne_out]), 0.999, axis=1)
        return np.sinh(min(gains.max(), np.arcsinh(widest[0, 0]))), 1 + widest[1]

    def table(self, names: list[str], margin: float, reaches: Array | None = None) -> Array:
        """A column for each model. The further beyond its reach, the more it is drawn back."""
        within, strays, scale = self.strays(names)
        if reaches is not None:
            strays = strays / np.maximum(1, np.abs(strays) / (reaches * scale + 1e-100)) ** 2
        return within + strays.clip(-margin * scale, margin * scale)


class Fill(NamedTuple):
    """For some entries: the value, its standard error, and the models' total weights in them."""

    values: Array
    std: Array
    weights: dict[str, float]


@stored
@dataclass(frozen=True, eq=False)
class Stack:
    """What held-out readings say of some models."""

    names: list[str]
    #: The best by itself, which tells how high an entry lies.
    best_model: str
    #: In scales. It grows with the odds that straying won in the tests, so a few tests earn little;
    #: but only to twice as far as the truth strayed from the first model, bar one in 1000.
    margin: float
    log_weights: LinearPredictor
    intervals: ConformalIntervals
    #: Entries that are closer to a reading than any test was get the first model.
    nearest: float
    #: A fill below `floor` plus this many scales is that floor.
    floor: float
    snap: float
    #: What is added to a fill, in standard errors, to make sums unbiased.
    lift: float
    #: How far each model may stray, by how far the truth went with it. None for format 1.
    reaches: Array | None = None

    @classmethod
    def fit(cls, base: BasePredictions, n_stations: int, point: str) -> Stack:
        truth = base.truth
        names = sorted(base.predictions, key=lambda name: name not in SAFE_MODELS)
        margin, reaches = base.limits(names)
        errors = base.table(names, margin) - truth[:, np.newaxis]
        best = int(np.argmin(np.abs(errors).T @ (1 / base.covariates.scale)))
        tests = base.covariates.at_level(base.predictions[best_model := names[best]])
        scores = fit_weights(tests, errors, n_stations, point)
        kept = _needed(scores(tests), errors, best, point)
        names, log_weights = (
            [names[i] for i in kept],
            LinearPredictor(scores.ranges, scores.coefficients[:, kept]),
        )

        values, _, described = _mix(base.table(names, margin), softmax(log_weights(tests)), tests)
        floor = float(truth.min())
        snap = _best_snap((values - floor) / tests.scale, values - truth, truth - floor, point)
        is_free = values - floor >= snap * tests.scale
        errors = np.where(is_free, values, floor) - truth
        intervals = ConformalIntervals.fit(described, errors, n_stations)
        lift = 0.0
        if point == "mean" and is_free.any():
            lift = float(-errors.sum() / intervals.std(described)[is_free].sum())
        nearest, reaches = tests.distance.min(), reaches[kept]
        return cls(
            names, best_model, margin, log_weights, intervals, nearest, floor, snap, lift, reaches
        )

    def beside(self, series: Array) -> Stack:
        """Drop a floor that `series` falls below. A filler of format 1 fills as it did."""
        is_kept = self.reaches is None or not (series < self.floor - 1e-6).any()
        return self if is_kept else replace(self, snap=-np.inf)

    def predict(self, base: BasePredictions) -> Fill:
        covariates = base.covariates.at_level(base.predictions[self.best_model])
        weights = softmax(self.log_weights(covariates))
        weights[weights < 1e-3] = 0  # a trace of a poor model would spoil an exact one
        weights /= weights.sum(axis=1, keepdims=True)
        weights[covariates.distance < self.nearest] = np.eye(len(self.names))[0]
        values, spread, described = _mix(
            base.table(self.names, self.margin, self.reaches), weights, covariates
        )
        # Where the models disagree more than they did in any test, the bars must still show it.
        std = np.maximum(self.intervals.std(described), spread)
        is_free = values - self.floor >= self.snap * covariates.scale
        values = np.where(is_free, values + self.lift * std, self.floor)
        return Fill(values, std, dict(zip(self.names, weights.sum(axis=0).tolist(), strict=True)))


def _needed(scores: Array, errors: Array, best: int, point: str) -> list[int]:
    """Drop the models that add least, but never the safe ones or the best."""

    def loss(kept: list[int]) -> float:
        error = np.sum(softmax(scores[:, kept]) * errors[:, kept], axis=1)
        return float(np.abs(error).sum() if point == "median" else np.linalg.norm(error))

    kept = list(range(errors.shape[1]))
    allowed = (1 + _NEGLIGIBLE) * loss(kept)
    for model in np.argsort(softmax(scores).sum(axis=0)):
        if model not in (0, 1, best) and loss(rest := [m for m in kept if m != model]) <= allowed:
            kept = rest
    return kept


def _mix(
    predictions: Array, weights: Array, covariates: Covariates
) -> tuple[Array, Array, Covariates]:
    """Return the mixture, the models' disagreement, and the covariates with it added."""
    values = np.sum(weights * predictions, axis=1)
    spread = np.sqrt(np.sum(weights * (predictions - values[:, np.newaxis]) ** 2, axis=1))
    features = np.column_stack([covariates.features, np.log(spread / covariates.scale + 0.05)])
    return values, spread, covariates._replace(features=features)


def _best_snap(heights: Array, errors: Array, floor_errors: Array, point: str) -> float:
    """Where readings pile up at a floor, as at night, the fills nearest to it should be it."""
    if np.count_nonzero(floor_errors == 0) < max(5, 0.01 * len(errors)):
        return -np.inf
    order, power = np.argsort(heights), 1 if point == "median" else 2
    gains = np.cumsum((np.abs(errors) ** power - floor_errors**power)[order])
    best = len(gains) - gains[::-1].argmax()
    return float(heights[order][best - 1 : best + 1].mean())
