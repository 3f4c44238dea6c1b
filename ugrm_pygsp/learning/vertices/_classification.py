"""Classify by regression on one-hot targets, with probabilities calibrated by cross-validation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._utils.storage import stored
from ..._utils.typing import Array
from .._canonical import GraphData
from ._gaussian_process import GaussianProcessStack, check_memory
from ._hyperparameters import KernelHyperparameters, has_drifted
from ._kernel_weights import KernelWeightFit, TrainingSubset
from ._posterior import Tick
from ._uncertainty import predict_calibrated

# Added to the count of each class, since a few known vertices estimate the frequencies poorly.
_PSEUDOCOUNT = 3
# Samples of the prior cost as much as classes. This many give a deviation to about 12%, which
# suffices to find the vertices of which little is known.
_MAX_SAMPLES = 32
# The prior odds that a larger posterior variance means more wrong classes.
_DISCOUNT_ODDS = 10
# The largest weight of an uninformative distribution in a mixture, which keeps the classes' order.
_MAX_DISCOUNT = 0.99


@stored
class ClassFit(NamedTuple):
    """The result of `fit_classes`, in the input order of the vertices."""

    #: A row for each vertex. A known vertex has its held-out prediction, or NaN if it has none.
    probabilities: Array
    #: The fraction of the variance that each family of kernels explains.
    kernel_weights: dict[str, float]
    #: None if there is only one class.
    hyperparameters: KernelHyperparameters | None

    @property
    def has_all_folds(self) -> bool:
        return not np.isnan(self.probabilities).any()

    def transferred(self, weight: float, other: ClassFit, rows: slice) -> ClassFit:
        """Return the mixture of some `rows`, with this `weight`, and the uniform distribution.

        The weight falls with the total variation distance from an `other`, equally likely fit.
        """
        p = self.probabilities[rows]
        distance = np.abs(p - other.probabilities[rows]).sum(axis=1, keepdims=True) / 2
        weights = (weight * (1 - distance)).clip(min=1 - _MAX_DISCOUNT)
        return self._replace(probabilities=weights * p + (1 - weights) / p.shape[1])


def fit_classes(
    data: GraphData, targets: Array, tick: Tick, previous: ClassFit | None, all_folds: bool = False
) -> ClassFit:
    """Predict every vertex from `targets`, which are class numbers, or NaN where unknown.

    The hyperparameters of a `previous` fit are reused if they still apply.
    """
    counts = np.bincount(targets[~np.isnan(targets)].astype(int))
    if (n_classes := len(counts)) == 1:
        return ClassFit(np.ones((len(targets), 1)), {"noise": 1.0}, None)
    check_memory(data.W, int(counts.sum()), n_classes)
    hyperparameters = previous and previous.hyperparameters
    process = hyperparameters and hyperparameters.warm_start(data, targets)
    network = process.network if process else data.canonical(targets)
    known, frequencies = network.known(targets), counts / counts.sum()
    codes = targets[network.order[known]].astype(int)
    std = np.sqrt(np.mean(frequencies * (1 - frequencies)))
    y = (np.equal.outer(codes, np.arange(n_classes)) - frequencies) / std
    if not (hyperparameters and process):
        weights = KernelWeightFit.of(TrainingSubset.of(network, known, tick), y)
        process = GaussianProcessStack.of(weights)
        hyperparameters = KernelHyperparameters.of(weights)
    prediction = predict_calibrated(process, hyperparameters, y, tick, all_folds, _MAX_SAMPLES)
    mean, test = prediction.mean, prediction.test_rows
    test_mean = mean[known[test]]

    prior = (counts + _PSEUDOCOUNT) / np.sum(counts + _PSEUDOCOUNT)
    beta, gamma, epsilon = _calibrate(std * test_mean, codes[test], prior)
    logits = gamma * np.log(prior) + beta * std * mean
    probabilities = (1 - epsilon) * special.softmax(logits, axis=1) + epsilon / n_classes
    probabilities = _discount(probabilities, prediction.excess, known[test], codes[test], prior)
    explained = hyperparameters.explained_variance(test_mean, y[test])
    fit = ClassFit(network.to_input_order(probabilities), explained, hyperparameters)
    return fit_classes(data, targets, tick, None, all_folds) if has_drifted(previous, fit) else fit


def _discount(p: Array, excess: Array, test: Array, codes: Array, prior: Array) -> Array:
    """Mix the probabilities with the `prior` where the model knows less than at held-out vertices.

    The prior's weight is the `excess` variance, times the posterior probability that the mixture
    predicts the true `codes` at the `test` vertices better. The likeliest class stays the same.
    """
    excess = excess.clip(0, _MAX_DISCOUNT)[:, np.newaxis]
    # The classes that are at least as common as the likeliest one share their prior equally.
    is_rival = prior >= prior[p.argmax(axis=1), np.newaxis]
    shared = (is_rival @ prior / is_rival.sum(axis=1))[:, np.newaxis]
    change = excess * (np.where(is_rival, shared, prior) - p)
    log_bayes_factor = np.log1p(change[test, codes] / p[test, codes]).sum()
    return p + special.expit(log_bayes_factor + np.log(_DISCOUNT_ODDS)) * change


def _calibrate(scores: Array, codes: Array, prior: Array) -> tuple[float, float, float]:
    """Fit temperature scaling with label noise to held-out `scores`, whose true class is `codes`.

    The model is p = (1 - epsilon) softmax(beta scores + gamma log prior) + epsilon / n_classes.
    With gamma, a common class can get a high probability although its scores are small. With
    epsilon, n correct predictions still leave an error rate near 1 / n, as in Laplace's rule of
    succession. Return beta, gamma and epsilon, from the posterior means of log beta, log gamma and
    epsilon on a grid. The priors are

        log beta ~ N(log 4, 1),   log gamma ~ N(0, 0.4^2),   epsilon ~ Beta(0.7, 0.3).

    The last has much of its mass near 1, which allows for a network that predicts nothing.
    """
    betas = 4 * np.exp(np.linspace(-4, 4, 49))
    gammas = np.exp(np.linspace(-0.6, 1.2, 7))
    epsilons = special.expit(np.linspace(-10, 15, 34))
    log_density = np.empty((len(betas), len(gammas), len(epsilons)))
    priors = prior[:, np.newaxis] ** gammas
    for row, beta in enumerate(betas):
        odds = special.softmax(beta * scores, axis=1)
        p_true = odds[np.arange(len(codes)), codes, np.newaxis] * priors[codes] / (odds @ priors)
        likelihoods = np.multiply.outer(p_true, 1 - epsilons) + epsilons / len(prior)
        log_density[row] = np.log(likelihoods).sum(axis=0)
    log_density += (0.7, 0.3) @ np.log([epsilons, 1 - epsilons])  # as a density of the logit
    log_betas, log_gammas, _ = grid = np.ix_(np.log(betas), np.log(gammas), epsilons)
    log_density -= (log_betas - np.log(4)) ** 2 / 2
    posterior = special.softmax(log_density - (log_gammas / 0.4) ** 2 / 2)
    log_beta, log_gamma, epsilon = (np.sum(posterior * axis) for axis in grid)
    return np.exp(log_beta), np.exp(log_gamma), epsilon
