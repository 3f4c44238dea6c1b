"""Gaussian process regression, with standard deviations calibrated by cross-validation."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._utils.storage import stored
from ..._utils.typing import Array
from .._canonical import CanonicalNetwork, GraphData
from ._gaussian_process import GaussianProcessStack, check_memory
from ._hyperparameters import KernelHyperparameters, has_drifted
from ._kernel_weights import KernelWeightFit, TrainingSubset
from ._kernels import round_to_float32
from ._posterior import Tick
from ._target_transform import TargetTransform, select_transform
from ._uncertainty import predict_calibrated

# A predicted logarithm stays this near to the known ones, so that its exponential neither overflows
# nor is lost in rounding. Its standard deviation is not limited.
_MAX_LOG_EXTRAPOLATION = 20


@stored
class ValueFit(NamedTuple):
    """The result of `fit_values`, in the input order of the vertices."""

    transform: TargetTransform
    #: Of the transformed value. A known vertex has its held-out prediction, or NaN if it has none.
    mean: Array
    std: Array
    #: The conformal scores |held-out error| / std, sorted.
    scores: Array
    #: The fraction of the variance that each family of kernels explains.
    kernel_weights: dict[str, float]
    #: None if all known values are equal.
    hyperparameters: KernelHyperparameters | None

    @property
    def has_all_folds(self) -> bool:
        return not np.isnan(self.mean).any()

    def transferred(self, weight: float, other: ValueFit, rows: slice) -> ValueFit:
        """Return the moments of the mixture of some `rows`, with this `weight`, and N(0, 1).

        The variance is raised to the expected squared error under an `other`, equally likely fit,
        if that is larger.
        """
        mean, std = self.mean[rows], self.std[rows]
        variance = weight * std**2 + (1 - weight) * (1 + weight * mean**2)
        if_other = other.std[rows] ** 2 + (other.mean[rows] - weight * mean) ** 2
        variance = np.maximum(variance, if_other)
        return self._replace(mean=weight * mean, std=np.sqrt(variance))


def fit_values(
    data: GraphData, targets: Array, tick: Tick, previous: ValueFit | None, all_folds: bool = False
) -> ValueFit:
    """Predict every vertex from `targets`, which are NaN where unknown.

    The hyperparameters of a `previous` fit are reused if they still apply.
    """
    observed = targets[~np.isnan(targets)]
    transform = TargetTransform.fit(observed)
    if transform.std <= 1e-14 * np.abs(observed).max():
        mean = np.zeros(len(targets))
        std = np.full(len(targets), 0 if len(observed) > 1 else np.inf)
        return ValueFit(transform._replace(std=1.0), mean, std, mean[:0], {"noise": 1.0}, None)
    check_memory(data.W, len(observed), 1)
    standardised = _transformed(targets, transform)
    hyperparameters = previous and previous.transform.accepts(observed) and previous.hyperparameters
    if previous and hyperparameters and (process := hyperparameters.warm_start(data, standardised)):
        transform = previous.transform
    else:
        transform, weights = _fit_weights(data.canonical(standardised), targets, tick)
        process = GaussianProcessStack.of(weights)
        hyperparameters = KernelHyperparameters.of(weights)
    network, known = process.network, process.known
    y = _transformed(targets[network.order[known]], transform)[:, np.newaxis]
    mean, std, test, scores, _ = predict_calibrated(process, hyperparameters, y, tick, all_folds)
    explained = hyperparameters.explained_variance(mean[known[test]], y[test])
    mean, std = network.to_input_order(np.column_stack([mean, std])).T
    # Laplacian kernels give a small component a nearly unbounded variance. The limit is the range
    # of the known values and of the vertex's own prediction.
    std = std.clip(max=np.fmax(y.max(), mean) - np.fmin(y.min(), mean))
    if transform.sign:
        margin = _MAX_LOG_EXTRAPOLATION / transform.std
        mean = mean.clip(y.min() - margin, y.max() + margin)
    fit = ValueFit(transform, mean, std, np.sort(scores), explained, hyperparameters)
    return fit_values(data, targets, tick, None, all_folds) if has_drifted(previous, fit) else fit


def _transformed(values: Array, transform: TargetTransform) -> Array:
    """Transform and round, so that the result is the same in any unit."""
    return round_to_float32(np.round(transform.forward(values), 9))


def _fit_weights(
    network: CanonicalNetwork, targets: Array, tick: Tick
) -> tuple[TargetTransform, KernelWeightFit]:
    """Select the transform of the targets, and fit the kernel weights under it."""
    subset = TrainingSubset.of(network, network.known(targets), tick)
    values = targets[network.order[subset.known]]

    @cache
    def fit(transform: TargetTransform) -> KernelWeightFit:
        return KernelWeightFit.of(subset, _transformed(values, transform)[:, np.newaxis])

    best = select_transform(values, subset.rows, lambda transform: fit(transform).precision())
    return best, fit(best)
