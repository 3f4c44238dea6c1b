"""A network in a canonical vertex order and unit of weight, so that results depend on neither."""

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
from .vertices._graph_kernels import (
    gap_length_scale,
    graph_kernels,
    legacy_kernel,
    position_kernels,
    should_use_lu,
)
from .vertices._kernels import Kernel, KernelSpec, round_to_float32

# Colour refinement that needs more rounds than this is on a graph of large diameter. Each further
# round adds a breadth-first search, so that a path of N vertices does not take N / 2 rounds.
_PLAIN_ROUNDS = 8


@stored
class GraphData(NamedTuple):
    """The inputs of a vertex model other than the targets, in the input order of the vertices."""

    W: sparse.csr_array
    features: Features | None = None
    positions: Array | None = None

    def canonical(self, targets: Array) -> CanonicalNetwork:
        return CanonicalNetwork.of(self.W, targets, self.features, self.positions)


@stored
@dataclass(frozen=True, eq=False)
class CanonicalNetwork:
    """A renumbered network, whose vertex i is the input's vertex ``order[i]``."""

    W: sparse.csr_array
    features: Features | None
    positions: Array | None
    order: Array
    #: Weisfeiler-Leman colours, numbered from 0. Vertices that the edges, features, positions and
    #: targets do not distinguish have the same colour.
    wl_colors: Array
    #: Whether the Laplacian kernels use a sparse LU.
    uses_lu: bool = False
    #: That of the longest Laplacian kernels, in hops.
    length_scale: float = 0.0

    @classmethod
    def of(
        cls, W: Any, targets: Array, features: Features | None = None, positions: Any = None
    ) -> CanonicalNetwork:
        """Renumber a network, and choose the solver and length scale of its Laplacian kernels."""
        network = cls.renumber(GraphData(W, features, positions), targets)
        if not should_use_lu(network.W):
            return network
        length_scale = gap_length_scale(network.W, ~np.isnan(targets[network.order]))
        return replace(network, uses_lu=True, length_scale=length_scale)

    @classmethod
    def renumber(cls, data: GraphData, targets: Array) -> CanonicalNetwork:
        """Order the vertices by colour. `targets` are integers or standardised; NaN if unknown."""
        W, features, positions = normalise_weights(data.W), data.features, data.positions
        if positions is not None:
            positions = positions - positions.mean(axis=0)
            positions = round_to_float32(positions / (np.abs(positions).max() or 1))
        # The initial colour is a random projection of all that is given of a vertex. Adding pi
        # distinguishes a target of 0 from an unknown one.
        initial = np.where(np.isnan(targets), 0, np.pi + _skew_right(np.nan_to_num(targets)))
        rng = np.random.default_rng(0)
        for table in (*(features or ()), positions):
            if table is not None:
                initial = initial + _skew_right(table) @ rng.random(table.shape[1])
        colors = np.unique(_weisfeiler_leman(W, initial), return_inverse=True)[1]
        # A fixed shuffle makes any range of vertices a random sample, and not one colour class.
        order = _argsort_colors(colors, W)[np.random.default_rng(0).permutation(len(colors))]
        W, features = renumbered(W, order).sorted_indices(), features and features.take(order)
        positions = None if positions is None else positions[order]
        return cls(W, features, positions, order, colors[order])

    @property
    def size(self) -> int:
        return len(self.order)

    def known(self, targets: Array) -> Array:
        """Return the canonical vertices at which `targets`, in the input order, are not NaN."""
        return np.flatnonzero(~np.isnan(targets[self.order]))

    @cached_property
    def kernels(self) -> dict[str, KernelSpec]:
        """All candidate kernels, by name."""
        specs = list(graph_kernels(self.W, self.length_scale, self.uses_lu))
        if self.features is not None:
            specs += self.features.kernels(self.W)
        if self.positions is not None:
            specs += position_kernels(self.positions)
        return {spec.name: spec for spec in specs}

    def kernel(self, name: str) -> Kernel:
        return self.kernels[name].kernel if name in self.kernels else legacy_kernel(name, self.W)

    def to_input_order(self, x: Array) -> Array:
        """Return the rows of `x` in the input order, averaged within each colour class.

        So indistinguishable vertices get equal results, even from randomised algorithms.
        """
        members = sparse.csr_array((np.ones(self.size), (self.wl_colors, np.arange(self.size))))
        return (normalise_rows(members) @ x)[self.wl_colors[np.argsort(self.order)]]


def normalise_weights(W: Any) -> sparse.csr_array:
    """Return a copy without self-loops, whose median absolute weight is 1."""
    W = sparse.csr_array(W - sparse.diags_array(W.diagonal()))
    W.eliminate_zeros()
    if W.nnz:
        magnitudes = (np.abs(W.data) / np.median(np.abs(W.data))).clip(1e-12, 1e12)
        W.data = np.sign(W.data) * round_to_float32(magnitudes)
    return W


def _skew_right(X: Any) -> Any:
    """Negate each dense column whose third moment is negative, so that X and -X order alike."""
    return X if sparse.issparse(X) else X * np.where(np.mean(X**3.0, axis=0).round(6) < 0, -1, 1)


def _argsort_colors(colors: Array, W: sparse.csr_array) -> Array:
    """Sort the vertices by colour, and break ties by breadth-first order.

    Ties are then broken consistently across the symmetric parts of a graph.
    """
    order = np.argsort(colors, kind="stable")
    if colors.max() + 1 == len(colors):
        return order
    undirected = absolute_undirected(W)[order][:, order]
    # One search covers all components, from an extra root that is joined to a vertex of each.
    firsts = np.unique(csgraph.connected_components(undirected)[1], return_index=True)[1]
    root = sparse.csr_array((np.ones(len(firsts)), (0 * firsts, firsts)), (1, len(order)))
    joined = sparse.block_array([[undirected, root.T], [root, None]], format="csr").sorted_indices()
    visits = order[csgraph.breadth_first_order(joined, len(order), return_predecessors=False)[1:]]
    return visits[np.argsort(colors[visits], kind="stable")]


def _weisfeiler_leman(W: sparse.csr_array, initial: Array) -> Array:
    """Refine `initial` colours until their number stops growing. Return them as 64-bit hashes.

    Integer sums are exact, so the result does not depend on the order of the neighbours.
    """
    edges = sparse.csr_array((_hash(W.data) | np.uint64(1), W.indices, W.indptr), W.shape)
    colors = _hash(round_to_float32(initial.round(5)))
    n_colors, n_rounds = 0, 0
    while True:
        distinct, counts = np.unique(colors, return_counts=True)
        if len(distinct) <= n_colors:
            return colors
        n_colors, n_rounds = len(distinct), n_rounds + 1
        if n_rounds > _PLAIN_ROUNDS:
            # Later rounds would find the distance to the rarest colour, one hop at a time.
            rarest = np.flatnonzero(colors == distinct[counts.argmin()])
            hops = csgraph.dijkstra(abs(W), False, rarest, unweighted=True, min_only=True)
            colors = colors + _hash(hops)
        colors = _hash(colors + _hash(edges @ colors) + np.uint64(3) * _hash(edges.T @ colors))


def _hash(values: Array) -> Array:
    """Mix the bits of 64-bit values, by xor-shifts and a multiplication."""
    bits = values.view(np.uint64) + np.uint64(1)  # otherwise 0 would be a fixed point
    bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(29))
