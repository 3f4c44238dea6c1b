"""A stacked ensemble of Gaussian processes: one with all kernels, and others with one each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._utils.memory import require_memory
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._canonical import CanonicalNetwork
from ._kernel_weights import SUBSET_SIZE, KernelWeightFit, TrainingSubset
from ._kernels import OperatorKernel, RadialKernel
from ._marginal_likelihood import fit_stacking_weights
from ._posterior import MAX_DIRECT, Prior, Tick, solve_directly, solve_iteratively

# The iterative solver holds out one of this many folds, which costs one more solve.
_N_FOLDS = 10
# That fold has at least this many vertices, so that it estimates an RMS error to about 4%.
_MIN_HELD_OUT = 400
#: This many samples of the prior give a standard deviation to about 4%.
MAX_SAMPLES = 256


class Prediction(NamedTuple):
    """The posterior mean at every vertex, and cross-validated predictions at known ones."""

    #: It is 0 at the known vertices.
    mean: Array
    #: The indices, into the known vertices, of those that were held out.
    test_rows: Array
    test_mean: Array
    #: The variance among the stacked models' predictions of the targets, held-out ones included.
    disagreement: Array


@stored
@dataclass(frozen=True, eq=False)
class GaussianProcessStack:
    """The fitted ensemble. Its arrays have an entry for each model; model 0 sums all kernels."""

    network: CanonicalNetwork
    known: Array
    #: By the kernel's name. A kernel that is absent has weight 0.
    weights: dict[str, Array]
    noises: Array
    #: The RMS leave-one-out errors.
    errors: Array
    stacking_weights: Array
    #: By the kernel's name. Each kernel is divided by its variance before it is weighted.
    variances: dict[str, float]
    #: The weights and noise that `sample_prior` uses. If None, it uses those of model 0.
    ml_parameters: tuple[dict[str, float], float] | None = None

    @classmethod
    def fit(cls, network: CanonicalNetwork, known: Array, y: Array) -> GaussianProcessStack:
        """Fit to `y`, which has a row for each `known` vertex, mean 0 and variance near 1."""
        check_memory(network.W, *y.shape)
        return cls.of(KernelWeightFit.of(TrainingSubset.of(network, known, lambda: None), y))

    @classmethod
    def of(cls, fit: KernelWeightFit) -> GaussianProcessStack:
        """Keep the active models of a fit."""
        subset, is_active = fit.subset, fit.is_active
        return cls(
            subset.network,
            subset.known,
            dict(zip(subset.variances, fit.weights[is_active].T, strict=True)),
            fit.noises[is_active],
            np.sqrt(np.mean((fit.loo_predictions - fit.y) ** 2, axis=(1, 2)))[is_active],
            fit.stacking_weights[is_active],
            subset.variances,
            fit.ml_parameters(),
        )

    def predict(
        self,
        known: Array,
        y: Array,
        tick: Tick = lambda: None,
        n_targets: int = 0,
        all_folds: bool = False,
    ) -> Prediction:
        """Condition on `y` at `known`, which is a sorted subset of the vertices of the fit.

        The first `n_targets` columns of `y` are real targets. With more than `SUBSET_SIZE` known
        vertices, the stacking weights are refitted to them. The direct solver holds out every
        vertex in turn. The iterative one holds out one fold, or with `all_folds` each of them.
        """
        priors = [self._prior(model) for model in range(len(self.noises))]
        rows = np.arange(len(known))
        # Conjugate gradients take about 100 steps for each column, so with many columns the
        # direct solver stays the faster for longer.
        if len(self.known) <= np.clip(100 * y.shape[1], MAX_DIRECT, 3 * MAX_DIRECT):
            kept = np.searchsorted(self.known, known)
            block = np.s_[:] if len(known) == len(self.known) else np.ix_(kept, kept)
            pairs = zip(priors, self._train_covariances, strict=True)
            solutions = [solve_directly(prior, K[block], known, y) for prior, K in pairs]
        else:
            # The training subset is drawn from the start, so the last fold is nearly unseen.
            last = rows[-max(_MIN_HELD_OUT, len(known) // _N_FOLDS) :] if n_targets else rows[:0]
            folds = np.array_split(rows, _N_FOLDS) if all_folds else [last]
            rows = np.concatenate(folds)
            solutions = [solve_iteratively(prior, known, y, folds, tick) for prior in priors]
        means, held_out = map(np.array, zip(*solutions, strict=True))
        weights = self.stacking_weights
        if n_targets and len(known) > SUBSET_SIZE:
            weights = fit_stacking_weights(held_out[..., :n_targets], y[rows, :n_targets])
        mean, test_mean = np.tensordot(weights, means, 1), np.tensordot(weights, held_out, 1)
        deviations = means[..., :n_targets] - mean[:, :n_targets]
        deviations[:, known[rows]] = (held_out - test_mean)[..., :n_targets]
        disagreement = weights @ np.sum(deviations**2, axis=2) / max(1, n_targets)
        return Prediction(mean, rows, test_mean, disagreement)

    def sample_prior(self, max_samples: int = MAX_SAMPLES) -> Array:
        """Draw signals from model 0. The errors in predicting them estimate posterior variances."""
        # About 100,000 entries in all bound the time; 8 samples is the least for a variance.
        n_samples = int(np.clip(100_000 // self.network.size, 8, max_samples))
        unknown = np.setdiff1d(np.arange(self.network.size), self.known)
        landmarks = np.append(self.known, unknown)[:SUBSET_SIZE]
        return self._prior(0, self.ml_parameters).sample(n_samples, landmarks)

    def missing_share(self) -> Array:
        """Return the share of model 0's weight in the kernels whose input each vertex lacks."""
        weights = {name: own[0] for name, own in self.weights.items()}
        weights = self.ml_parameters[0] if self.ml_parameters else weights
        missing = np.zeros(self.network.size)
        for name, weight in weights.items():
            missing += weight * self.network.kernels[name].missing
        return missing / (sum(weights.values()) or 1)

    def posterior_std(self, known: Array, max_samples: int = 32) -> Array:
        """Estimate the posterior standard deviation by sampling, in the input order.

        It is not calibrated on held-out vertices, and it means nothing at the `known` ones.
        """
        samples = self.sample_prior()[:, :max_samples]
        variance = np.mean((self.predict(known, samples[known]).mean - samples) ** 2, axis=1)
        return np.sqrt(self.network.to_input_order(variance))

    def covariances(self, vertices: Array) -> Array:
        """Return each model's prior covariance on some vertices, without the noise."""
        covariances = np.zeros((len(self.noises), len(vertices), len(vertices)))
        for name, weights in self.weights.items():
            if weights.any():
                K = self.network.kernel(name).block(vertices)
                for model in np.flatnonzero(weights):
                    covariances[model] += weights[model] / self.variances[name] * K
        return covariances

    @cached_property
    def _train_covariances(self) -> Array:
        return self.covariances(self.known)

    def _prior(self, model: int, parameters: tuple[dict[str, float], float] | None = None) -> Prior:
        """Return a model's prior, optionally with other `parameters`: the weights and the noise."""
        own_weights = {name: weights[model] for name, weights in self.weights.items()}
        weights, noise = parameters or (own_weights, self.noises[model])
        terms = [(w / self.variances[k], self.network.kernel(k)) for k, w in weights.items() if w]
        operators = [(w, kernel) for w, kernel in terms if isinstance(kernel, OperatorKernel)]
        radials = [(w, kernel) for w, kernel in terms if isinstance(kernel, RadialKernel)]
        return Prior(operators, radials, noise, self.network.size, self.errors[model])


def check_memory(W: Any, n_known: int, n_columns: int) -> None:
    """Raise MemoryError if the kernels, the predictions and the dense blocks would not fit."""
    size = W.shape[0]
    require_memory(
        1200 * (W.nnz / 4 + size) + 64 * size * n_columns + 4 * MAX_DIRECT * n_known,
        f"Learning {n_columns:,} column(s) on {size:,} vertices",
        "Work on a subgraph, or merge rare classes.",
    )
