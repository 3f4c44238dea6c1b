"""Predict on another network, by what means the same on both: roles and features."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.typing import Array
from .classes import ClassFit, fit_classes
from .covariances import Radial, gaussian
from .features import Features
from .graph_kernels import Term, role_terms, roles_of, standardised
from .network import Network, Setting, in_typical_units
from .values import ValueFit, fit_values
from .weighing import Tick

_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class _Apart(Network):
    """Two networks side by side, with only the kernels that reach from one to the other."""

    roles: Array | None = None

    @cached_property
    def terms(self) -> dict[str, Term]:
        terms = role_terms(self.roles) if self.roles is not None else []
        terms += self.features.terms(self.W) if self.features is not None else []
        return {term.name: term for term in terms}


class Pair(NamedTuple):
    """The vertices of a known network, and then those of another. It stands in for a `Setting`."""

    W: sparse.csr_array
    features: Features | None
    roles: Array
    n_first: int

    @classmethod
    def of(
        cls, first: sparse.csr_array, second: sparse.csr_array, features: Features | None
    ) -> Pair:
        parts = [in_typical_units(W) for W in (first, second)]
        roles = np.vstack([roles_of(W) for W in parts])
        return cls(sparse.block_diag(parts, "csr"), features, roles, first.shape[0])

    def network(self, values: Array) -> Network:
        network = Network.of(self.W, values, self.features)
        return _Apart(**vars(network), roles=self.roles[network.order])

    def pad(self, known: Array, blank: float) -> Array:
        return np.append(known, np.full(len(self.roles) - self.n_first, blank))

    def overlap(self) -> float:
        """The cosine between the densities of the two networks' roles: 1 if they are the same."""
        kernel = Radial.spanning(self.roles, gaussian, 0.5)
        a, b = (x[:_SAMPLE] for x in np.split(np.arange(len(self.roles)), [self.n_first]))
        return kernel.between(a, b).mean() / np.sqrt(
            kernel.between(a, a).mean() * kernel.between(b, b).mean()
        )


def transfer_classes(pair: Pair, codes: Array, tick: Tick) -> ClassFit:
    fit = fit_classes(pair, pair.pad(codes, -1), tick)
    return fit._replace(probabilities=fit.probabilities[pair.n_first :])


def transfer_values(pair: Pair, values: Array, tick: Tick) -> ValueFit:
    fit = fit_values(pair, pair.pad(values, np.nan), tick)
    return fit._replace(mean=fit.mean[pair.n_first :], std=fit.std[pair.n_first :])
