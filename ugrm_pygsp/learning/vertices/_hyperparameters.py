"""The fitted hyperparameters, which `update` and `suggest` reuse instead of fitting them again."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._utils.legacy import rename_fields
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._canonical import CanonicalNetwork, GraphData
from ._gaussian_process import GaussianProcessStack
from ._graph_kernels import FAR_LENGTH_SCALE
from ._kernel_weights import SUBSET_SIZE, KernelWeightFit

# Hyperparameters are refitted once the number of vertices, the number of known vertices or the
# widest gap between those has changed by this ratio. The docstrings of `update` state it.
_MAX_GROWTH = 1.5


@stored
class KernelHyperparameters(NamedTuple):
    """What a fit has estimated, as plain data that holds no network."""

    #: The fields of the pruned ensemble, except for `network` and `known`.
    parameters: dict[str, Any]
    #: The network's `length_scale`, which the weights of the longest kernels were fitted for.
    length_scale: float
    n_vertices: int
    n_known: int
    #: 1 - LOO error / nested CV error.
    loo_optimism: float
    #: For each family of kernels, the covariance of its LOO predictions with the targets.
    contributions: dict[str, float]

    @classmethod
    def of(cls, fit: KernelWeightFit) -> KernelHyperparameters:
        by_model, totals = fit.contributions(), defaultdict[str, float](float)
        for name, value in zip(fit.subset.variances, fit.stacking_weights @ by_model, strict=True):
            totals[name.partition(":")[0]] += float(value)
        fields = dict(vars(GaussianProcessStack.of(fit.prune(by_model))))
        network, n_known = fields.pop("network"), len(fields.pop("known"))
        by_family = {family: max(0.0, total) for family, total in totals.items()}
        optimism = fit.loo_optimism()
        return cls(fields, network.length_scale, network.size, n_known, optimism, by_family)

    def warm_start(self, data: GraphData, targets: Array) -> GaussianProcessStack | None:
        """Apply the hyperparameters to a changed network; None if it has changed too much."""
        n_known = int(np.count_nonzero(~np.isnan(targets)))
        subset_growth = min(n_known, SUBSET_SIZE) / min(self.n_known, SUBSET_SIZE)
        growth = np.abs(np.log([len(targets) / self.n_vertices, subset_growth])).max()
        if growth >= np.log(_MAX_GROWTH):
            return None
        network = data.canonical(targets)
        # New edges may have joined small components into a long one, which the kernels cannot span.
        if network.length_scale > _MAX_GROWTH * max(self.length_scale, FAR_LENGTH_SCALE):
            return None
        return self.apply(network, targets)

    def apply(self, network: CanonicalNetwork, targets: Array) -> GaussianProcessStack | None:
        """Return the process on a network; None if that has other kernels than the fit had."""
        network = replace(network, length_scale=self.length_scale)
        if network.kernels.keys() != self.parameters["weights"].keys():
            return None
        fields = rename_fields(GaussianProcessStack.__name__, self.parameters)  # of release 0.5
        return GaussianProcessStack(network, network.known(targets), **fields)

    def debias_loo(self, held_out: Array, y: Array) -> Array:
        """Inflate the errors of `held_out` predictions to those of nested cross-validation."""
        return y + (held_out - y) / (1 - self.loo_optimism)

    def explained_variance(self, held_out: Array, y: Array) -> dict[str, float]:
        """Split R^2 among the families of kernels, and call 1 - R^2 "noise". Largest first."""
        total = sum(self.contributions.values())
        unexplained = np.mean((held_out - y) ** 2) / max(y.var(axis=0).mean(), 1e-300)
        noise = min(1.0, float(unexplained)) if total else 1.0
        shares = {name: (1 - noise) * x / (total or 1) for name, x in self.contributions.items()}
        return largest_first(shares | {"noise": noise})


def largest_first(shares: dict[str, float]) -> dict[str, float]:
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def has_drifted(previous: Any, fit: Any) -> bool:
    """Whether `fit` reused the `previous` hyperparameters, and its RMS error halved or doubled."""
    if previous is None or fit.hyperparameters is not previous.hyperparameters:
        return False
    low, high = sorted([previous.kernel_weights["noise"], fit.kernel_weights["noise"]])
    return high > 4 * low  # these are squared errors
