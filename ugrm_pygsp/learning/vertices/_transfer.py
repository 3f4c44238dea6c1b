"""Predict on a second network, from what is comparable across networks: roles and features."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from .._canonical import CanonicalNetwork, normalise_weights
from .._features import Features
from ._graph_kernels import graph_kernels, role_features, role_kernels, standardise
from ._hyperparameters import largest_first
from ._kernels import KernelSpec, RadialKernel, gaussian
from ._posterior import Tick

# The standard deviation of the noise that is added to the source network's role features. Degrees
# differ by about 10% between networks of one kind, so finer differences must not be learned.
_JITTER = 0.1
# The range of `role_overlap` over which the confidence in roles rises from 0 to 1. Networks of
# different kinds lie below it, and networks of one kind above it.
_OVERLAP_RANGE = (0.55, 0.85)


class DisjointUnion(NamedTuple):
    """The source network and then the target network as one graph, in place of a `GraphData`."""

    W: sparse.csr_array
    features: Features | None
    roles: Array
    n_source: int
    #: The target network's mean role, less the source network's.
    role_shift: Array
    #: Whether the kernels see that shift, and so compare absolute degrees and not relative ones.
    is_absolute: bool = False
    #: Whether to add the Laplacian kernels, which act only within each network.
    has_laplacian_kernels: bool = False

    @classmethod
    def of(cls, source: Any, target: Any, features: Features | None) -> DisjointUnion:
        parts = [normalise_weights(W) for W in (source, target)]
        first, second = map(role_features, parts)
        # Each network's roles are centred separately, since one may be larger or denser.
        roles = np.vstack([first - first.mean(axis=0), second - second.mean(axis=0)])
        shift = second.mean(axis=0) - first.mean(axis=0)
        # Rounding removes the trace of the vertices' order from the sums above.
        W = sparse.block_diag(parts, "csr")
        return cls(W, features, roles.round(9), len(first), shift.round(9))

    def canonical(self, targets: Array) -> CanonicalNetwork:
        network = CanonicalNetwork.of(self.W, targets, self.features)
        return _UnionNetwork(**vars(network), union=self)

    def role_overlap(self, max_sample: int = 1000) -> float:
        """Return the cosine between the kernel mean embeddings of the two networks' roles."""
        kernel = RadialKernel.scaled(standardise(self.roles), gaussian, length_scale=0.5)
        order = np.lexsort(self.roles.round(6).T)
        sides = order[order < self.n_source], order[order >= self.n_source]
        source, target = (side[:: -(-len(side) // max_sample)] for side in sides)
        within = kernel.block(source).mean() * kernel.block(target).mean()
        return float(kernel.cross_block(source, target).mean() / np.sqrt(within))


@dataclass(frozen=True, eq=False, kw_only=True)
class _UnionNetwork(CanonicalNetwork):
    """A disjoint union in canonical order, with the kernels that relate its two networks."""

    union: DisjointUnion

    @cached_property
    def kernels(self) -> dict[str, KernelSpec]:
        roles, is_source = self.union.roles[self.order], self.order < self.union.n_source
        noise = np.random.default_rng(0).standard_normal(roles[is_source].shape)
        roles[is_source] += _JITTER * noise
        offsets = np.outer(~is_source & self.union.is_absolute, self.union.role_shift)
        specs = list(role_kernels(lambda: roles, offsets))
        if self.features is not None:
            specs += self.features.kernels(self.W)
        if self.union.has_laplacian_kernels:
            specs += (s for s in graph_kernels(self.W, 0, self.uses_lu) if "smooth" in s.name)
        return {spec.name: spec for spec in specs}


def fit_transfer(
    fit_targets: Callable[..., Any], union: DisjointUnion, source_targets: Array, tick: Tick
) -> Any:
    """Run `fit_classes` or `fit_values` on a union, and return its fit of the target network.

    What the role kernels explain is discounted for two reasons. The target network may be of
    another kind, which `role_overlap` measures. Or roles may be a proxy for location in the source
    network, as when one community is denser; the Laplacian kernels then explain the same variance.

    One network cannot tell whether the targets follow a degree itself, or its ratio to the others.
    The second reading gives the predictions, and their errors grow where the first one differs.
    """

    def explained_by_roles(fit: Any) -> float:
        return fit.kernel_weights.get("role", 0) + fit.kernel_weights.get("degrees", 0)

    targets = np.append(source_targets, np.full(len(union.roles) - union.n_source, np.nan))
    fit = fit_targets(union, targets, tick, None)
    rows = np.s_[union.n_source :]
    if not (by_roles := explained_by_roles(fit)):
        return fit.transferred(1.0, fit, rows)
    absolute = fit_targets(union._replace(is_absolute=True), targets, tick, fit)
    with_smooth = fit_targets(union._replace(has_laplacian_kernels=True), targets, tick, None)
    retained = min(1, explained_by_roles(with_smooth) / by_roles)
    retained *= float(np.interp(union.role_overlap(), _OVERLAP_RANGE, (0, 1)))
    shares, lost = dict(fit.kernel_weights), by_roles * (1 - retained)
    # The floor keeps the ranking of the classes, even if nothing is expected to transfer.
    confidence = max(0.01, 1 - lost / (1 - shares["noise"]))
    for family in shares.keys() & {"role", "degrees"}:
        shares[family] *= retained
    shares["noise"] += lost
    return fit._replace(kernel_weights=largest_first(shares)).transferred(
        confidence, absolute, rows
    )
