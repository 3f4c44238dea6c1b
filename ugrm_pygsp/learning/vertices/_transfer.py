"""Predict on another network, by what means the same on both: roles and features."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from .._features import Features
from .._network import Network, in_typical_units
from ._classification import ClassFit, fit_classes
from ._covariances import Radial, gaussian
from ._graph_kernels import Term, graph_terms, role_terms, roles_of, standardised
from ._hyperparameters import largest_first
from ._kernel_weights import Tick
from ._regression import ValueFit, fit_values

# Two networks' roles are compared on so many vertices of each, at this share of their spread.
_SAMPLE, _RESOLUTION = 1000, 0.5
# Networks of different kinds overlap by less than the first, and those of one kind by the second.
_FOREIGN, _ALIKE = 0.55, 0.85
# Degrees differ by about this share between networks of a kind, so nothing finer is learned.
_JITTER = 0.1
# Even so little keeps the classes in their order.
_LEAST_TRUST = 0.01

Fit = TypeVar("Fit", ClassFit, ValueFit)


@dataclass(frozen=True, eq=False, kw_only=True)
class _SideBySide(Network):
    pair: Pair

    @cached_property
    def terms(self) -> dict[str, Term]:
        roles, is_first = self.pair.roles[self.order], self.order < self.pair.n_first
        roles[is_first] += _JITTER * np.random.default_rng(0).standard_normal(roles[is_first].shape)
        terms = role_terms(lambda: roles)
        if self.features is not None:
            terms += self.features.terms(self.W)
        if self.pair.has_smooth:
            every = graph_terms(self.W, 0, is_factorised=self.is_factorised)
            terms += [term for term in every if term.name.startswith("smooth")]
        return {term.name: term for term in terms}


class Pair(NamedTuple):
    """A known network and then another, as one `Setting` with the kernels that span both."""

    W: sparse.csr_array
    features: Features | None
    roles: Array
    n_first: int
    #: Whether it also has the smooth kernels, which act only within each network.
    has_smooth: bool = False

    @classmethod
    def of(
        cls, first: sparse.csr_array, other: sparse.csr_array, features: Features | None
    ) -> Pair:
        parts = [in_typical_units(W) for W in (first, other)]
        # Degrees count beside those of their own network, which may be larger or denser.
        roles = np.vstack([roles - roles.mean(axis=0) for roles in map(roles_of, parts)])
        return cls(sparse.block_diag(parts, "csr"), features, roles, first.shape[0])

    def network(self, values: Array) -> Network:
        return _SideBySide(**vars(Network.of(self.W, values, self.features)), pair=self)

    def overlap(self) -> float:
        """The cosine between the densities of the two networks' roles: 1 if they are the same."""
        kernel = Radial.spanning(standardised(self.roles), gaussian, _RESOLUTION)
        order = np.lexsort(self.roles.round(6).T)
        sides = order[order < self.n_first], order[order >= self.n_first]
        first, other = (side[:: -(-len(side) // _SAMPLE)] for side in sides)
        within = kernel.block(first).mean() * kernel.block(other).mean()
        return float(kernel.between(first, other).mean() / np.sqrt(within))


def transfer_classes(pair: Pair, codes: Array, tick: Tick) -> ClassFit:
    """The fit at the other network's vertices, from the `codes` of the first's."""
    codes = np.pad(codes, (0, len(pair.roles) - len(codes)), constant_values=-1)
    fit, trust = _fit_and_trust(lambda setting: fit_classes(setting, codes, tick), pair)
    chances = fit.probabilities[pair.n_first :]
    return fit._replace(probabilities=trust * chances + (1 - trust) / chances.shape[1])


def transfer_values(pair: Pair, values: Array, tick: Tick) -> ValueFit:
    values = np.pad(values, (0, len(pair.roles) - len(values)), constant_values=np.nan)
    fit, trust = _fit_and_trust(lambda setting: fit_values(setting, values, tick), pair)
    mean, std = fit.mean[pair.n_first :], fit.std[pair.n_first :]
    # The moments of a mixture with the prior, whose variance is 1.
    variance = trust * std**2 + (1 - trust) * (1 + trust * mean**2)
    return fit._replace(mean=trust * mean, std=np.sqrt(variance))


def _fit_and_trust(fit_on: Callable[[Any], Fit], pair: Pair) -> tuple[Fit, float]:
    """Return the fit, and the chance that what it has learned holds on the other network.

    Roles fail there in two ways. That network may be of another kind. Or they may only have marked
    places in this one, as a community that happens to be denser does; then smoothness does as well.
    """

    def by_roles(fit: Fit) -> float:
        return fit.kernel_weights.get("role", 0) + fit.kernel_weights.get("degrees", 0)

    fit = fit_on(pair)
    if not (alone := by_roles(fit)):
        return fit, 1.0
    lasting = min(1, by_roles(fit_on(pair._replace(has_smooth=True))) / alone)
    likeness = float(np.interp(pair.overlap(), (_FOREIGN, _ALIKE), (0, 1)))
    lost, explained = alone * (1 - lasting * likeness), 1 - fit.kernel_weights["noise"]
    weights = {
        kind: share * (lasting * likeness if kind in ("role", "degrees") else 1)
        for kind, share in fit.kernel_weights.items()
    }
    weights["noise"] += lost
    trust = max(_LEAST_TRUST, 1 - lost / explained)
    return fit._replace(kernel_weights=largest_first(weights)), trust
