"""Predictions with a standard deviation at each vertex, which classes and values both rest on.

Held-out errors alone describe only the vertices that resemble the known ones. So the posterior
says where errors are large, and the held-out errors set their scale.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from ..._utils.typing import Array
from .._canonical import CanonicalNetwork
from .._features import Features
from ._gaussian_process import MAX_SAMPLES, GaussianProcessStack
from ._hyperparameters import KernelHyperparameters
from ._posterior import Tick

# Each vertex's sampled variance is shrunk towards the pooled one, with the weight of this many
# samples. On a large graph there are only 8 samples.
_POOLED_SAMPLES = 2
# A group with this many held-out vertices gets half the weight for its own scale. Fewer estimate a
# variance to no better than a factor of 1.5, and may all be of one class by chance.
_GROUP_SIZE = 10


class CalibratedPrediction(NamedTuple):
    """The predictions of some columns, in the canonical order of the vertices."""

    #: A known vertex has its held-out prediction, or NaN if it has none.
    mean: Array
    #: The expected RMS error over the columns.
    std: Array
    #: The indices, into the known vertices, of those that were held out.
    test_rows: Array
    #: Their errors divided by `std`, which have an RMS near 1.
    scores: Array
    #: std^2, less its 90th percentile at the held-out vertices that lack the least.
    excess: Array


def predict_calibrated(
    process: GaussianProcessStack,
    hyperparameters: KernelHyperparameters,
    y: Array,
    tick: Tick,
    all_folds: bool,
    max_samples: int = MAX_SAMPLES,
) -> CalibratedPrediction:
    """Condition on `y`, which has a row for each known vertex, mean 0 and variance near 1."""
    known, samples, n_targets = process.known, process.sample_prior(max_samples), y.shape[1]
    columns = np.column_stack([y, samples[known]])
    means, test, test_means, disagreement = process.predict(
        known, columns, tick, n_targets, all_folds
    )
    held_out = known[test]
    means[held_out] = test_means
    mean, squares = means[:, :n_targets], (means[:, n_targets:] - samples) ** 2
    mean[known] = np.nan
    mean[held_out] = hyperparameters.debias_loo(test_means[:, :n_targets], y[test])
    errors = np.sqrt(np.mean((mean[held_out] - y[test]) ** 2, axis=1))

    # The errors in predicting samples of the prior estimate the posterior variance.
    pooled = _POOLED_SAMPLES * squares[held_out].mean()
    variance = (squares.sum(axis=1) + pooled) / (samples.shape[1] + _POOLED_SAMPLES)
    std = _fit_power_law(np.sqrt(variance + disagreement), held_out, errors)
    # A kernel takes a vertex that lacks its input for an average one, though it may be like any.
    # There the squared error is the signal's variance, 1, plus the square of what is predicted,
    # however small the errors are elsewhere.
    uninformed = 1 + np.mean(np.nan_to_num(mean) ** 2, axis=1)
    by_slopes = _missing_by_slopes(process.network.features, known, y, np.mean(errors**2))
    std = np.maximum(std, np.sqrt(np.maximum(process.missing_share(), by_slopes) * uninformed))
    groups = _missing_patterns(process.network)
    std *= _group_scales(groups, held_out, errors / std[held_out])
    usual = np.quantile(std[held_out[groups[held_out] == groups[held_out].min()]], 0.9)
    return CalibratedPrediction(mean, std, test, errors / std[held_out], std**2 - usual**2)


def _fit_power_law(std: Array, test: Array, errors: Array) -> Array:
    """Return c * std^p over the range of ``std[test]``, continued in proportion to std beyond it.

    The absolute `errors` at the vertices `test` give p, as the MAP estimate under a Laplace
    likelihood and the prior N(1, 0.1^2). Then c makes the RMS of the scores equal to 1.
    """

    def loss(power: float) -> float:
        scale = np.mean(errors / std[test] ** power) + 1e-300
        return np.log(scale * std[test] ** power).sum() + ((power - 1) / 0.1) ** 2 / 2

    power = float(optimize.minimize_scalar(loss, bounds=(0, 2)).x)
    std = std * std.clip(std[test].min(), std[test].max()) ** (power - 1)
    return std * (np.sqrt(np.mean((errors / std[test]) ** 2)) + 1e-100)


def _missing_by_slopes(features: Features | None, known: Array, y: Array, noise: float) -> Array:
    """Return the variance of `y` that a ridge regression puts on each vertex's missing numbers.

    A kernel on many columns weights them equally, so it cannot tell that a missing one matters.
    """
    if features is None or features.numbers is None or features.missing_variance is None:
        return np.zeros(1)
    n_columns = features.numbers.shape[1]
    U, sigma, Vt = linalg.svd(features.numbers[known], full_matrices=False)
    # The slopes have the prior variance 1 / n_columns, so that together they explain all of y.
    slopes = Vt.T * (sigma / (sigma**2 + n_columns * noise + 1e-9)) @ (U.T @ y)
    return (features.missing_variance[:, :n_columns] @ np.mean(slopes**2, axis=1)).clip(max=1)


def _group_scales(groups: Array, test: Array, scores: Array) -> Array:
    """Return for each vertex the RMS of its group's `scores` at `test`, shrunk towards 1."""
    counts = np.bincount(groups[test], minlength=groups.max() + 1)
    squares = np.bincount(groups[test], scores**2, len(counts)) / counts.clip(min=1) + 1e-100
    weights = counts**2 / (counts**2 + _GROUP_SIZE**2)
    return (np.sqrt(squares) ** weights)[groups]


def _missing_patterns(network: CanonicalNetwork) -> Array:
    """Group the vertices by what they lack: in-edges, out-edges, or the value of some feature."""
    lacks = [abs(network.W).sum(axis=axis) == 0 for axis in (0, 1)]
    if network.features and network.features.missing_variance is not None:
        lacks.append(network.features.missing_variance.any(axis=1))
    return np.packbits(lacks, axis=0, bitorder="little")[0]
