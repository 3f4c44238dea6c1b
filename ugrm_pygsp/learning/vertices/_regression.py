"""Gaussian process regression, with standard deviations calibrated by cross-validation."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..._utils.storage import stored
from ..._utils.typing import Array
from .._canonical import CanonicalNetwork, GraphData
from ._gaussian_process import GaussianProcessStack, check_memory
from ._hyperparameters import KernelHyperparameters, has_drifted
from ._kernel_weights import KernelWeightFit, TrainingSubset
from ._kernels import round_to_float32
from ._posterior import Tick
from ._target_transform import TargetTransform, select_transform

# Each vertex's sampled variance is shrunk towards the pooled one, with the weight of this many
# samples. On a large graph there are only 8 samples.
_POOLED_SAMPLES = 2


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

    def mix_with_prior(self, weight: float, rows: slice) -> ValueFit:
        """Return the moments of the mixture of some `rows`, with this `weight`, and N(0, 1)."""
        mean, std = self.mean[rows], self.std[rows]
        variance = weight * std**2 + (1 - weight) * (1 + weight * mean**2)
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
    known, samples = process.known, process.sample_prior()
    y = _transformed(targets[process.network.order[known]], transform)

    # The errors in predicting samples of the prior estimate the posterior variance.
    columns = np.column_stack([y, samples[known]])
    means, test, test_means = process.predict(known, columns, tick, 1, all_folds)
    means[known[test]] = test_means
    mean, errors = means[:, 0], means[:, 1:] - samples
    test_mean = hyperparameters.debias_loo(test_means[:, 0], y[test])
    mean[known], mean[known[test]] = np.nan, test_mean
    std, scores = _calibrate(errors, known[test], np.abs(test_mean - y[test]))
    mean, std = process.network.to_input_order(np.column_stack([mean, std])).T
    explained = hyperparameters.explained_variance(test_mean, y[test])
    fit = ValueFit(transform, mean, std.clip(max=np.ptp(y)), scores, explained, hyperparameters)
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


def _calibrate(sampled_errors: Array, test: Array, test_errors: Array) -> tuple[Array, Array]:
    """Return each vertex's standard deviation c * s^p, and the sorted conformal scores.

    Here s is the RMS of a vertex's row of `sampled_errors`. The absolute `test_errors` at the
    vertices `test` give p, as the MAP estimate under a Laplace likelihood and the prior
    N(1, 0.1^2). Then c makes the RMS of the scores equal to 1.
    """
    pooled = _POOLED_SAMPLES * np.mean(sampled_errors[test] ** 2)
    n_samples = sampled_errors.shape[1] + _POOLED_SAMPLES
    std = np.sqrt((np.sum(sampled_errors**2, axis=1) + pooled) / n_samples)

    def loss(power: float) -> float:
        scale = np.mean(test_errors / std[test] ** power) + 1e-300
        return np.log(scale * std[test] ** power).sum() + ((power - 1) / 0.1) ** 2 / 2

    std **= float(optimize.minimize_scalar(loss, bounds=(0, 2)).x)
    scores = test_errors / std[test]
    rms = np.sqrt(np.mean(scores**2)) + 1e-300
    return rms * std, np.sort(scores / rms)
