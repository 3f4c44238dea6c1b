"""Models that have been judged: mixed, kept within reason, and given error bars."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.typing import Array
from ..models.base import Model
from .conformal import Calibration
from .covariates import Entries, InTime, OnGraph
from .linear_predictor import Scores
from .stacking_weights import fit_weights, softmax

# A model is dropped if the mixture's error grows by less than this share without it.
_NEGLIGIBLE = 0.004
_MOST_TESTS = 12_000


class Trial(NamedTuple):
    """What each model says of some entries, what is known of those, and their truth."""

    predictions: dict[str, Array]
    entries: Entries
    truth: Array

    @classmethod
    def run(
        cls,
        models: dict[str, Model],
        describer: InTime | OnGraph,
        series: Array,
        steps: Array,
        wanted: Array,
    ) -> Trial:
        """Predict the `wanted` entries without seeing them."""
        hidden = np.where(wanted, np.nan, series)
        predictions = {name: model.predict(hidden, steps)[wanted] for name, model in models.items()}
        return cls(predictions, describer.describe(hidden, steps, wanted), series[wanted])

    @classmethod
    def join(cls, trials: list[Trial], most: int = _MOST_TESTS) -> Trial:
        """Keep the models that took part in all, and a sample of the entries if there are many."""
        truth = np.concatenate([trial.truth for trial in trials])
        kept = np.random.default_rng(0).permutation(len(truth))[:most]
        entries = Entries(*map(np.concatenate, zip(*(t.entries for t in trials), strict=True)))
        entries = entries._replace(say=np.minimum(1, entries.say * len(truth) / len(kept)))
        predictions = {
            name: np.concatenate([trial.predictions[name] for trial in trials])[kept]
            for name in trials[-1].predictions
        }
        return cls(predictions, entries.take(kept), truth[kept])

    def table(self, names: list[str], leeway: float) -> Array:
        """A column for each model, within `leeway` guessed errors of the safe two."""
        table = np.column_stack([self.predictions[name] for name in names])
        room = leeway * self.entries.guess[:, np.newaxis]
        safe = np.sort(table[:, :2])
        return table.clip(safe[:, :1] - room, safe[:, -1:] + room)


class Fill(NamedTuple):
    """For some entries: the value, its standard error, and the models' total weights in them."""

    values: Array
    std: Array
    weights: dict[str, float]


@dataclass(frozen=True, eq=False)
class Verdict:
    """What held-out readings say of some models. The first two are safe, and always stay."""

    names: list[str]
    #: The best by itself, which tells how high an entry lies.
    leader: str
    #: No model may stray over twice as far as the truth did from the first, bar one in 1000.
    leeway: float
    log_weights: Scores
    calibration: Calibration
    #: Entries that are closer to a reading than any test was get the first model.
    nearest: float
    #: A fill below `floor` plus this many guesses of its error is that floor.
    floor: float
    snap: float
    #: What is added to a fill, in standard errors, to make sums unbiased.
    lift: float

    @classmethod
    def reach(cls, trial: Trial, n_stations: int, point: str) -> Verdict:
        truth, names = trial.truth, list(trial.predictions)
        leeway = 2 * np.quantile(
            np.abs(truth - trial.predictions[names[0]]) / trial.entries.guess, 0.999
        )
        errors = trial.table(names, leeway) - truth[:, np.newaxis]
        best = int(np.argmin(np.abs(errors).T @ (1 / trial.entries.guess)))
        tests = trial.entries.at_level(trial.predictions[leader := names[best]])
        scores = fit_weights(tests, errors, n_stations, point)
        kept = _needed(scores(tests), errors, best, point)
        names, log_weights = (
            [names[i] for i in kept],
            Scores(scores.ranges, scores.coefficients[:, kept]),
        )

        values, _, described = _mix(trial.table(names, leeway), softmax(log_weights(tests)), tests)
        floor = float(truth.min())
        snap = _best_snap((values - floor) / tests.guess, values - truth, truth - floor, point)
        is_free = values - floor >= snap * tests.guess
        errors = np.where(is_free, values, floor) - truth
        calibration = Calibration.fit(described, errors, n_stations)
        lift = 0.0
        if point == "mean" and is_free.any():
            lift = float(-errors.sum() / calibration.std(described)[is_free].sum())
        return cls(
            names, leader, leeway, log_weights, calibration, tests.distance.min(), floor, snap, lift
        )

    def apply(self, trial: Trial) -> Fill:
        entries = trial.entries.at_level(trial.predictions[self.leader])
        weights = softmax(self.log_weights(entries))
        weights[weights < 1e-3] = 0  # a trace of a poor model would spoil an exact one
        weights /= weights.sum(axis=1, keepdims=True)
        weights[entries.distance < self.nearest] = np.eye(len(self.names))[0]
        values, spread, described = _mix(trial.table(self.names, self.leeway), weights, entries)
        # Where the models disagree more than they did in any test, the bars must still show it.
        std = np.maximum(self.calibration.std(described), spread)
        is_free = values - self.floor >= self.snap * entries.guess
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


def _mix(predictions: Array, weights: Array, entries: Entries) -> tuple[Array, Array, Entries]:
    """Return the mixture, the models' disagreement, and the entries with that as a feature."""
    values = np.sum(weights * predictions, axis=1)
    spread = np.sqrt(np.sum(weights * (predictions - values[:, np.newaxis]) ** 2, axis=1))
    features = np.column_stack([entries.features, np.log(spread / entries.guess + 0.05)])
    return values, spread, entries._replace(features=features)


def _best_snap(heights: Array, errors: Array, floor_errors: Array, point: str) -> float:
    """Where readings pile up at a floor, as at night, the fills nearest to it should be it."""
    if np.count_nonzero(floor_errors == 0) < max(5, 0.01 * len(errors)):
        return -np.inf
    order, power = np.argsort(heights), 1 if point == "median" else 2
    gains = np.cumsum((np.abs(errors) ** power - floor_errors**power)[order])
    best = len(gains) - gains[::-1].argmax()
    return float(heights[order][best - 1 : best + 1].mean())
