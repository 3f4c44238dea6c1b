"""Fit the kernel weights and the stacking weights on a subset of the known vertices."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._linalg.operator import absolute_undirected
from ..._utils.typing import Array
from .._canonical import CanonicalNetwork
from ._marginal_likelihood import (
    approximate_nested_loo,
    fit_kernel_weights,
    fit_stacking_weights,
    leave_one_out,
    precision_matrix,
    profile_log_likelihood,
)
from ._posterior import Tick

#: The weights are fitted on about this many known vertices, since each step costs its cube.
SUBSET_SIZE = 500
# The noise variances that a single-kernel model tries, relative to its kernel's variance.
_NOISE_GRID = (1e-5, 0.001, 0.02, 0.2, 1.0)
# `prune` drops the kernels that explain less than this fraction of the total, if that raises the
# squared error by less than the same fraction.
_PRUNE_TOLERANCE = 0.02


class TrainingSubset(NamedTuple):
    """The kernel matrices on the vertices ``known[rows]``, each divided by its variance."""

    network: CanonicalNetwork
    known: Array
    rows: Array
    #: Of shape (n_kernels, len(rows), len(rows)). A constant kernel is set to 0.
    kernels: Array
    #: By the kernel's name: the variance across vertices of a signal drawn from that kernel.
    variances: dict[str, float]

    @classmethod
    def of(cls, network: CanonicalNetwork, known: Array, tick: Tick) -> TrainingSubset:
        rows = _sample_neighbourhoods(network.W, known)
        size, variances = len(rows), dict.fromkeys(network.kernels, 1.0)
        # Other vertices are added so that each variance is estimated from at least 200.
        others = np.setdiff1d(np.arange(network.size), known[rows])[: max(0, 200 - size)]
        kernels = np.zeros((len(variances), size, size))
        for k, (name, spec) in enumerate(network.kernels.items()):
            K = spec.kernel.block(np.append(known[rows], others))
            # Scaling a constant kernel would amplify its rounding errors.
            if (variance := K.diagonal().mean() - K.mean()) > 1e-9 * abs(K.mean()):
                kernels[k], variances[name] = K[:size, :size] / variance, float(variance)
            tick()
        return cls(network, known, rows, kernels, variances)

    def combine(self, weights: Array) -> Array:
        """Return the weighted sum of the kernel matrices, for weights that are mostly 0."""
        return np.tensordot(weights[weights > 0], self.kernels[weights > 0], 1)

    def grid_search(
        self, weight_grid: list[Array], noise_grid: Iterable[float], y: Array
    ) -> tuple[Array, float, Array]:
        """Return the weights and noise of least absolute LOO error, and their LOO predictions."""
        fits = []
        for weights in weight_grid:
            K = self.combine(weights)
            fits += [(weights, noise, leave_one_out(K, noise, y)[1]) for noise in noise_grid]
        return min(fits, key=lambda fit: np.linalg.norm(fit[2] - y, axis=1).sum())


class KernelWeightFit(NamedTuple):
    """Gaussian process models of `y`. Model 0 sums all kernels, and the others have one each."""

    subset: TrainingSubset
    y: Array
    #: These four have an entry for each model.
    weights: Array
    noises: Array
    loo_predictions: Array
    stacking_weights: Array
    #: The log marginal likelihoods of the single-kernel models.
    likelihoods: Array

    @classmethod
    def of(cls, subset: TrainingSubset, y: Array) -> KernelWeightFit:
        """Fit the models. `y` has a row for each known vertex, mean 0 and variance near 1."""
        y, kernels, specs = y[subset.rows], subset.kernels, subset.network.kernels.values()
        is_trend = np.array([spec.is_trend for spec in specs], bool)
        summed, in_sum = np.zeros(len(specs)), kernels.any(axis=(1, 2)) & ~is_trend
        summed[in_sum], noise = fit_kernel_weights(kernels[in_sum], y)
        summed *= summed > 0.01 * noise  # a kernel so far below the noise only costs time
        models = [(summed, noise, leave_one_out(np.tensordot(summed, kernels, 1), noise, y)[1])]
        for spec, K, single in zip(specs, kernels, np.eye(len(specs)), strict=True):
            if spec.standalone and K.any():
                weight_grid = [single]
                if spec.allows_trend and is_trend.any():
                    weight_grid.append(single + 1000.0 * is_trend)  # a diffuse prior on the slopes
                models.append(subset.grid_search(weight_grid, _NOISE_GRID, y))
        weights, noises, loo = map(np.array, zip(*models, strict=True))
        likelihoods = np.array([_best_likelihood(subset.combine(w), y) for w in weights[1:]])
        stacking = fit_stacking_weights(loo, y, likelihoods)
        stacking[1:] *= stacking[1:] > 0.03  # each model that is kept costs a solve
        return cls(subset, y, weights, noises, loo, stacking / stacking.sum(), likelihoods)

    @property
    def is_active(self) -> Array:
        """A mask of the models that are kept: model 0, and those with a stacking weight."""
        return np.append(True, self.stacking_weights[1:] > 0)

    def precision(self, model: int = 0) -> Array:
        K = np.tensordot(self.weights[model], self.subset.kernels, 1)
        return precision_matrix(K, self.noises[model])

    def ml_parameters(self) -> tuple[dict[str, float], float]:
        """Move model 0's weights and noise from their MAP towards their maximum likelihood values.

        This is one step of MacKay's fixed point, w_k <- w_k (a' K_k a) / trace(C^-1 K_k), where
        a = C^-1 y. The prior halves the weight of a rank-one kernel, and inflates those of useless
        kernels. That hardly changes the posterior mean, but it biases the posterior variance.
        """
        precision, kernels = self.precision(), self.subset.kernels
        dual = precision @ self.y
        outer = dual @ dual.T / dual.shape[1]
        ratios = np.tensordot(kernels, outer) / np.tensordot(kernels, precision).clip(min=1e-12)
        weights = (self.weights[0] * ratios.clip(min=0)).tolist()
        noise = float(self.noises[0] * outer.trace() / precision.trace())
        return dict(zip(self.subset.variances, weights, strict=True)), noise

    def loo_optimism(self, n_folds: int = 5) -> float:
        """Return the optimism of the leave-one-out error: 1 - LOO error / nested CV error.

        It is multiplied by the fraction of the known vertices that the weights were fitted on.
        """
        loo, y = self.loo_predictions.copy(), self.y
        loo[0] = approximate_nested_loo(self.subset.kernels, self.weights[0], self.noises[0], y)
        nested_errors, folds = y.copy(), np.arange(len(y)) % n_folds
        for fold in np.unique(folds):
            is_test = folds == fold
            stacking = fit_stacking_weights(loo[:, ~is_test], y[~is_test], self.likelihoods)
            nested_errors[is_test] -= np.tensordot(stacking, loo[:, is_test], 1)
        errors = y - np.tensordot(self.stacking_weights, self.loo_predictions, 1)
        # Absolute errors are more robust than squared ones.
        ratio = np.linalg.norm(errors, axis=1).sum() / np.linalg.norm(nested_errors, axis=1).sum()
        return float(max(0, 1 - ratio)) * len(y) / len(self.subset.known)

    def contributions(self) -> Array:
        """Split the covariance between `y` and each model's LOO predictions among its kernels.

        A prediction is a sum over the kernels, so the covariance is too. The result has shape
        (n_models, n_kernels), and is not divided by the number of vertices.
        """
        covariances = np.zeros(self.weights.shape)
        for model in np.flatnonzero(self.is_active).tolist():
            precision = self.precision(model)
            dual = precision @ self.y
            residuals = dual / precision.diagonal()[:, np.newaxis]
            for k in np.flatnonzero(self.weights[model]):
                K = self.weights[model, k] * self.subset.kernels[k]
                loo = K @ dual - np.sum(K * precision, axis=1, keepdims=True) * residuals
                covariances[model, k] = np.vdot(loo, self.y - self.y.mean(axis=0))
        return covariances

    def prune(self, contributions: Array) -> KernelWeightFit:
        """Drop the models, and the kernels of model 0, that add little. This speeds up updates."""
        weights, noises, loo = self.weights.copy(), self.noises.copy(), self.loo_predictions.copy()
        is_minor = np.abs(contributions[0]) < _PRUNE_TOLERANCE * np.abs(contributions[0]).sum()
        # None, some or all of the variance of the dropped kernels may become noise.
        noise_grid = noises[0] + weights[0, is_minor].sum() * np.array([0, 0.1, 1])
        pruned = self.subset.grid_search([weights[0] * ~is_minor], noise_grid, self.y)
        before, after = (np.sum((x - self.y) ** 2) for x in (loo[0], pruned[2]))
        # Each fitted weight lowers the squared LOO error by a fraction of about 1 / n.
        optimism = np.count_nonzero(weights[0, is_minor]) / len(self.y)
        if after < (1 + _PRUNE_TOLERANCE + optimism) * before:
            weights[0], noises[0], loo[0] = pruned
        # Keep the models with more than 15% of the largest stacking weight.
        kept = self.stacking_weights * (self.stacking_weights > 0.15 * self.stacking_weights.max())
        return self._replace(
            weights=weights, noises=noises, loo_predictions=loo, stacking_weights=kept / kept.sum()
        )


def _best_likelihood(K: Array, y: Array) -> float:
    return max(profile_log_likelihood(K, noise, y) for noise in _NOISE_GRID)


def _sample_neighbourhoods(W: sparse.csr_array, known: Array, n_neighbours: int = 4) -> Array:
    """Return about `SUBSET_SIZE` indices into `known`: vertices with some of their neighbours.

    A uniform sample of a large graph has few adjacent pairs, so it cannot show smoothness.
    """
    if len(known) <= SUBSET_SIZE:
        return np.arange(len(known))
    undirected = absolute_undirected(W)
    to_known, rng = undirected[:, known], np.random.default_rng(0)
    rows: dict[int, None] = {}  # an ordered set
    for row, vertex in enumerate(known):
        near = to_known[[vertex]].indices
        if len(near) < n_neighbours:  # add those two hops away
            near = np.append(near, rng.permutation((undirected[[vertex]] @ to_known).indices))
        else:
            near = rng.permutation(near)
        rows.update(dict.fromkeys([row, *near[:n_neighbours].tolist()]))
        if len(rows) >= SUBSET_SIZE:
            break
    return np.array(list(rows))
