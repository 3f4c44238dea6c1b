"""A network in a canonical order and unit, so that neither can sway a result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._linalg.operator import absolute_undirected, normalise_rows, renumbered
from .._utils.storage import stored
from .._utils.typing import Array
from ._features import Features
from .vertices._covariances import Kernel, rounded
from .vertices._graph_kernels import Term, can_factorise, graph_terms, position_terms, reach_between
from .vertices._retired_kernels import retired_kernel

# A refinement that has not ended after so many rounds is on a deep graph.
_SHALLOW = 8


@stored
class Setting(NamedTuple):
    """All that is given of a network, but for the values to predict."""

    W: sparse.csr_array
    features: Features | None = None
    positions: Array | None = None

    def network(self, values: Array) -> Network:
        return Network.of(self.W, values, self.features, self.positions)


@stored
@dataclass(frozen=True, eq=False)
class Network:
    """Its vertex i is the user's vertex ``order[i]``."""

    W: sparse.csr_array
    features: Features | None
    positions: Array | None
    order: Array
    #: Vertices that nothing tells apart share a number.
    twins: Array
    is_factorised: bool
    #: Of the widest smooth kernels, in hops.
    reach: float = 0.0

    @classmethod
    def of(
        cls,
        W: Any,
        values: Array,
        features: Features | None = None,
        positions: Array | None = None,
    ) -> Network:
        """`values` are of a size near 1, or whole; NaN where a vertex is not known."""
        network = cls.in_order(W, values, features, positions)
        if not can_factorise(network.W):
            return network
        reach = reach_between(network.W, ~np.isnan(values[network.order]))
        return replace(network, is_factorised=True, reach=reach)

    @classmethod
    def in_order(
        cls,
        W: Any,
        values: Array,
        features: Features | None = None,
        positions: Array | None = None,
    ) -> Network:
        """Likewise, for work that needs no smooth kernels."""
        W = in_typical_units(W)
        if positions is not None:
            positions = positions - positions.mean(axis=0)
            positions = rounded(positions / (np.abs(positions).max() or 1))
        marks = np.where(np.isnan(values), 0, np.pi + _oriented(np.nan_to_num(values)))
        rng = np.random.default_rng(0)
        for table in (*(features or ()), positions):
            if table is not None:
                marks = marks + _oriented(table) @ rng.random(table.shape[1])
        twins = np.unique(_colours(W, marks), return_inverse=True)[1]
        # Shuffled, so that any run of vertices is a fair sample, and not one family of twins.
        order = _sorted_by(twins, W)[np.random.default_rng(0).permutation(len(twins))]
        return cls(
            renumbered(W, order).sorted_indices(),
            features and features.take(order),
            None if positions is None else positions[order],
            order,
            twins[order],
            is_factorised=False,
        )

    @property
    def size(self) -> int:
        return len(self.order)

    def known(self, values: Array) -> Array:
        """Its vertices at which the user's `values` are not NaN."""
        return np.flatnonzero(~np.isnan(values[self.order]))

    @cached_property
    def terms(self) -> dict[str, Term]:
        terms = graph_terms(self.W, self.reach, is_factorised=self.is_factorised)
        if self.features is not None:
            terms += self.features.terms(self.W)
        if self.positions is not None:
            terms += position_terms(self.positions)
        return {term.name: term for term in terms}

    def kernel(self, name: str) -> Kernel:
        return self.terms[name].kernel if name in self.terms else retired_kernel(name, self.W)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "terms"}

    def restore(self, columns: Array) -> Array:
        """Give the rows the user's order, and twins their mean, which no random draw then parts."""
        members = sparse.csr_array((np.ones(self.size), (self.twins, np.arange(self.size))))
        return (normalise_rows(members) @ columns)[self.twins[np.argsort(self.order)]]


def in_typical_units(W: Any) -> sparse.csr_array:
    """A copy without loops, whose median weight is 1."""
    W = sparse.csr_array(W - sparse.diags_array(W.diagonal()))
    W.eliminate_zeros()
    if W.nnz:
        sizes = (np.abs(W.data) / np.median(np.abs(W.data))).clip(1e-12, 1e12)
        W.data = np.sign(W.data) * rounded(sizes)
    return W


def _oriented(columns: Any) -> Any:
    """Turn each column to a positive skew, so that the sign of its unit cannot sway the order."""
    if sparse.issparse(columns):
        return columns
    return columns * np.where(np.mean(columns**3.0, axis=0).round(6) < 0, -1, 1)


def _sorted_by(twins: Array, W: sparse.csr_array) -> Array:
    """Twins follow a breadth-first search, so that mirrored parts of a graph are not mixed."""
    order = np.argsort(twins, kind="stable")
    if twins.max() + 1 == len(twins):
        return order
    both = absolute_undirected(W)[order][:, order]
    firsts = np.unique(csgraph.connected_components(both)[1], return_index=True)[1]
    root = sparse.csr_array((np.ones(len(firsts)), (0 * firsts, firsts)), (1, len(order)))
    joined = sparse.block_array([[both, root.T], [root, None]], format="csr").sorted_indices()
    visits = order[csgraph.breadth_first_order(joined, len(order), return_predecessors=False)[1:]]
    return visits[np.argsort(twins[visits], kind="stable")]


def _colours(W: sparse.csr_array, marks: Array) -> Array:
    """Weisfeiler and Leman's refinement: an exact hash of each vertex's surroundings."""

    def hashed(values: Array) -> Array:
        values = values + np.uint64(1)  # or 0 would stay 0, whatever its surroundings
        values = (values ^ (values >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
        return values ^ (values >> np.uint64(29))

    links = sparse.csr_array(
        (hashed(W.data.view(np.uint64)) | np.uint64(1), W.indices, W.indptr), W.shape
    )
    colours = hashed(rounded(marks.round(5)).view(np.uint64))
    count, n_rounds = 0, 0
    # Each round reaches one hop further, until it parts no more vertices.
    while count < (count := len((groups := np.unique(colours, return_counts=True))[0])):
        if (n_rounds := n_rounds + 1) > _SHALLOW:
            # The hops to the rarest colour are what the next rounds would find out one by one.
            rarest = np.flatnonzero(colours == groups[0][groups[1].argmin()])
            hops = csgraph.dijkstra(abs(W), False, rarest, unweighted=True, min_only=True)
            colours = colours + hashed(hops.view(np.uint64))
        colours = hashed(
            colours + hashed(links @ colours) + np.uint64(3) * hashed(links.T @ colours)
        )
    return colours
