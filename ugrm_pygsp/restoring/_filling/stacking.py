"""Stacked generalization (Wolpert, 1992): a convex combination of the base models' predictions.

The weights are fitted to held-out errors. Before they are combined, the predictions are clipped
near the *envelope*, which is the range of the `BOUNDING_MODELS`' predictions for that entry. A
prediction's *excess* is its signed distance outside the envelope. Limits on the excess are in
units of `Covariates.scale`.
"""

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
from .covariates import Covariates, SpatialFeaturizer, TemporalFeaturizer
from .linear_predictor import LinearPredictor
from .stacking_weights import fit_log_weights

#: The interpolators and averages, whose predictions stay close to the observations.
BOUNDING_MODELS = ("linear", "neighbours", "curves", "around", "median", "harmonic")

Featurizer = TemporalFeaturizer | SpatialFeaturizer


class BasePredictions(NamedTuple):
    """Each base model's predictions of some entries, with their covariates and true values."""

    predictions: dict[str, Array]
    covariates: Covariates
    #: NaN for entries that are truly missing.
    truth: Array

    @classmethod
    def compute(
        cls,
        models: dict[str, Model],
        featurizer: Featurizer,
        series: Array,
        steps: Array,
        target: Array,
    ) -> BasePredictions:
        """Predict the entries in the mask `target` from the other entries of `series`."""
        masked = np.where(target, np.nan, series)
        values = thread_map(lambda n: models[n].predict(masked, steps)[target], models, series.size)
        predictions = dict(zip(models, values, strict=True))
        return cls(predictions, featurizer.covariates(masked, steps, target), series[target])

    @classmethod
    def concatenate(cls, folds: list[BasePredictions], max_size: int = 12_000) -> BasePredictions:
        """Pool the folds for the models of the last one, and subsample to `max_size` entries."""
        truth = np.concatenate([fold.truth for fold in folds])
        kept = np.random.default_rng(0).permutation(len(truth))[:max_size]
        fields = zip(*(fold.covariates for fold in folds), strict=True)
        covariates = Covariates(*(np.concatenate(field)[kept] for field in fields))
        weight = np.minimum(1, covariates.sample_weight * len(truth) / len(kept))
        predictions = {
            name: np.concatenate([fold.predictions[name] for fold in folds])[kept]
            for name in folds[-1].predictions
        }
        return cls(predictions, covariates._replace(sample_weight=weight), truth[kept])

    def mean_absolute_error(self, name: str) -> float:
        return np.abs(self.predictions[name] - self.truth).mean()

    def split_at_envelope(self, names: list[str]) -> tuple[Array, Array, Array]:
        """Return the predictions clipped to the envelope, their excess, and a column of scales."""
        table = np.column_stack([self.predictions[name] for name in names])
        bounding = np.sort(table[:, np.isin(names, BOUNDING_MODELS)])
        inside = table.clip(bounding[:, :1], bounding[:, -1:])
        return inside, table - inside, self.covariates.scale[:, np.newaxis]

    def fit_excess_limits(self, names: list[str]) -> tuple[float, Array]:
        """Return `Stack.margin`, and each model's entry of `Stack.trust_radii`.

        The margin is min(sinh(gain), 2 q). The gain is the largest reduction of the total absolute
        error that any model owes to its excess, divided by its typical error: roughly a
        log-likelihood ratio. q is the 99.9% quantile of the first model's absolute error.

        A radius is 1 + 2 q, where q is that quantile of the part of the model's excess that led
        towards the true value.
        """
        inside, excess, scale = self.split_at_envelope(names)
        excess, residuals = excess / scale, (self.truth[:, np.newaxis] - inside) / scale
        weight = self.covariates.sample_weight
        gains = weight @ (np.abs(residuals) - np.abs(residuals - excess))
        gains /= np.average(np.sqrt(np.abs(residuals)), 0, weight) ** 2 + 1e-12
        useful_excess = np.median([0 * excess, excess, residuals], axis=0)
        max_errors, max_excess = 2 * np.quantile(np.abs([residuals, useful_excess]), 0.999, axis=1)
        return np.sinh(min(gains.max(), np.arcsinh(max_errors[0]))), 1 + max_excess

    def clipped(self, names: list[str], margin: float, trust_radii: Array | None = None) -> Array:
        """Return the predictions, entries x models, with their excess clipped to the `margin`.

        First, an excess e beyond its model's trust radius r is replaced by r^2 / e.
        """
        inside, excess, scale = self.split_at_envelope(names)
        if trust_radii is not None:
            excess = excess / np.maximum(1, np.abs(excess) / (trust_radii * scale + 1e-100)) ** 2
        return inside + excess.clip(-margin * scale, margin * scale)


class Imputation(NamedTuple):
    """The values and standard errors of some entries, and each model's weight summed over them."""

    values: Array
    std: Array
    weights: dict[str, float]


@stored
@dataclass(frozen=True, eq=False)
class Stack:
    """The meta-model, which turns base predictions into imputed values and standard errors."""

    #: The base models that were selected, with the bounding models first.
    names: list[str]
    #: The best single model, whose prediction is a feature.
    best_model: str
    #: The largest excess of any prediction. It widens with the cross-validated gain.
    margin: float
    log_weights: LinearPredictor
    intervals: ConformalIntervals
    #: The smallest held-out distance to an observation. Closer entries get the first model alone.
    min_distance: float
    #: The smallest held-out value, which may be a point mass, as 0 is for rainfall.
    floor: float
    #: A value below ``floor + floor_threshold * scale`` is set to the floor; -inf turns this off.
    floor_threshold: float
    #: The multiple of the standard error that is added to a value, to make sums unbiased.
    bias_correction: float
    #: For each model, the excess beyond which it is shrunk. None in a filler of format 1.
    trust_radii: Array | None = None

    @classmethod
    def fit(cls, base: BasePredictions, n_stations: int, point: str) -> Stack:
        """Fit the weights to held-out entries, select the models, and calibrate the intervals."""
        truth = base.truth
        names = sorted(base.predictions, key=lambda name: name not in BOUNDING_MODELS)
        margin, radii = base.fit_excess_limits(names)
        errors = base.clipped(names, margin) - truth[:, np.newaxis]
        best = names[int(np.argmin(np.abs(errors).T @ (1 / base.covariates.scale)))]
        covariates = base.covariates.with_level(base.predictions[best])
        log_weights = fit_log_weights(covariates, errors, n_stations, point)
        kept = _backward_elimination(log_weights(covariates), errors, names.index(best), point)
        names, radii = [names[i] for i in kept], radii[kept]
        log_weights = replace(log_weights, coefficients=log_weights.coefficients[:, kept])

        values, disagreement = _mix(base.clipped(names, margin), softmax(log_weights(covariates)))
        covariates = covariates.with_feature(disagreement / covariates.scale)
        floor, scale, distance = float(truth.min()), covariates.scale, covariates.distance.min()
        threshold = _floor_threshold((values - floor) / scale, values - truth, truth - floor, point)
        is_above = values - floor >= threshold * scale
        errors = np.where(is_above, values, floor) - truth
        intervals = ConformalIntervals.fit(covariates, errors, n_stations)
        bias = 0.0
        if point == "mean" and is_above.any():
            bias = float(-errors.sum() / intervals.std(covariates)[is_above].sum())
        return cls(
            names, best, margin, log_weights, intervals, distance, floor, threshold, bias, radii
        )

    def without_floor(self) -> Stack:
        return replace(self, floor_threshold=-np.inf)

    def adapted_to(self, series: Array) -> Stack:
        """Drop the floor if `series` falls below it. A filler of format 1 always keeps it."""
        is_kept = self.trust_radii is None or not (series < self.floor - 1e-6).any()
        return self if is_kept else self.without_floor()

    def predict(self, base: BasePredictions) -> Imputation:
        covariates = base.covariates.with_level(base.predictions[self.best_model])
        weights = softmax(self.log_weights(covariates))
        weights[weights < 1e-3] = 0  # even a tiny weight of a poor model would spoil an exact one
        weights /= weights.sum(axis=1, keepdims=True)
        weights[covariates.distance < self.min_distance] = np.eye(len(self.names))[0]
        predictions = base.clipped(self.names, self.margin, self.trust_radii)
        values, disagreement = _mix(predictions, weights)
        covariates = covariates.with_feature(disagreement / covariates.scale)
        # The regression clips its features, so it cannot follow an unprecedented disagreement.
        std = np.maximum(self.intervals.std(covariates), disagreement)
        is_above = values - self.floor >= self.floor_threshold * covariates.scale
        values = np.where(is_above, values + self.bias_correction * std, self.floor)
        totals = dict(zip(self.names, weights.sum(axis=0).tolist(), strict=True))
        return Imputation(values, std, totals)


def _backward_elimination(
    scores: Array, errors: Array, best: int, point: str, tolerance: float = 0.004
) -> list[int]:
    """Return the models to keep, which always include the first two and the `best`.

    The others are dropped in order of increasing total weight, softmax(`scores`), provided that
    the mixture's error stays within a relative `tolerance` (empirical) of the full mixture's.
    """

    def loss(kept: list[int]) -> float:
        error = np.sum(softmax(scores[:, kept]) * errors[:, kept], axis=1)
        return float(np.abs(error).sum() if point == "median" else np.linalg.norm(error))

    kept = list(range(errors.shape[1]))
    allowed = (1 + tolerance) * loss(kept)
    for model in np.argsort(softmax(scores).sum(axis=0)):
        if model not in (0, 1, best) and loss(rest := [m for m in kept if m != model]) <= allowed:
            kept = rest
    return kept


def _mix(predictions: Array, weights: Array) -> tuple[Array, Array]:
    """Return the weighted mean and the weighted standard deviation of each row of `predictions`."""
    mean = np.sum(weights * predictions, axis=1)
    return mean, np.sqrt(np.sum(weights * (predictions - mean[:, np.newaxis]) ** 2, axis=1))


def _floor_threshold(heights: Array, errors: Array, floor_errors: Array, point: str) -> float:
    """Return the height below which setting predictions to the floor lowers the loss most.

    `heights` are the scaled predictions above the floor, and `floor_errors` the true values above
    it. The result is -inf unless 1% of the true values, and at least 5, equal the floor.
    """
    if np.count_nonzero(floor_errors == 0) < max(5, 0.01 * len(errors)):
        return -np.inf
    order, power = np.argsort(heights), 1 if point == "median" else 2
    gains = np.cumsum((np.abs(errors) ** power - floor_errors**power)[order])
    best = len(gains) - gains[::-1].argmax()
    return float(heights[order][best - 1 : best + 1].mean())
