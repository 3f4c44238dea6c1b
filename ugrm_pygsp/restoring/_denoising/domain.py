"""The product graph on which a signal lives, viewed as stations x time steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._linalg.operator import Factor, Topology, canonical_order, kronecker_sum, stack_layers
from ..._utils.typing import Array
from .product_basis import other_axes

# Edges below this fraction of a factor's largest weight do not count as connecting two vertices.
_NEGLIGIBLE_EDGE = 1e-8


@dataclass(frozen=True, eq=False)
class Domain:
    """A product graph, of which one factor may be time, and a batch of `n_columns` signals.

    Each combination of indices along the other factors and the batch is one station.
    """

    topology: Topology
    time_axis: int | None
    n_columns: int = 1
    #: Whether A is W and not its transpose, as with ``degree="out"``.
    is_transposed: bool = False
    #: For a layered graph, the matrix A of each layer. The first factor is then their mean.
    layers: tuple[sparse.csr_array, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.topology.shape, self.n_columns)

    @property
    def n_steps(self) -> int:
        return 1 if self.time_axis is None else self.shape[self.time_axis]

    @property
    def space_axes(self) -> list[int]:
        return [axis for axis in range(len(self.topology.factors)) if axis != self.time_axis]

    def series(self, data: Array) -> Array:
        """View data as stations x steps."""
        moved = data if self.time_axis is None else np.moveaxis(data, self.time_axis, -1)
        return moved.reshape(-1, self.n_steps)

    def from_series(self, series: Array) -> Array:
        """Undo `series`. One value for each station gives an array that broadcasts over time."""
        if self.time_axis is None:
            return series.reshape(self.shape)
        stations = [size for axis, size in enumerate(self.shape) if axis != self.time_axis]
        return np.moveaxis(series.reshape(*stations, -1), -1, self.time_axis)

    @cached_property
    def A(self) -> sparse.csr_array:
        """``A[i, j]`` is the weight of the edge from station j into station i; at most 1."""
        if self.layers and self.time_axis != 1:
            return self._for_columns(self.layered_adjacency)
        parts = [abs(self.topology.factors[axis].A) for axis in self.space_axes]
        return self._for_columns(*(part / (part.max() or 1) for part in parts))

    @property
    def adjacency_by_step(self) -> list[sparse.csr_array]:
        """The matrix `A` of each step, if the layers are time steps; otherwise empty."""
        if self.time_axis != 1:
            return []
        largest = max((abs(layer).max() for layer in self.layers), default=0) or 1
        return [self._for_columns(abs(layer) / largest) for layer in self.layers]

    @cached_property
    def layered_adjacency(self) -> sparse.csr_array:
        """The whole layered graph's `A`, with layers and coupling each scaled to about 1."""
        mean, coupling = (abs(factor.A) for factor in self.topology.factors)
        layers = [abs(layer) / (mean.max() or 1) for layer in self.layers]
        return stack_layers(layers, coupling / (coupling.max() or 1))

    def _for_columns(self, *parts: sparse.csr_array) -> sparse.csr_array:
        A = kronecker_sum([*parts, sparse.csr_array((self.n_columns,) * 2)])
        return sparse.csr_array(A.T if self.is_transposed else A)

    @property
    def is_cycle(self) -> bool:
        """Whether the last step leads back to the first."""
        if self.time_axis is None or self.n_steps < 3:
            return False
        A = self.topology.factors[self.time_axis].A
        return bool(A[0, -1] or A[-1, 0])

    def uninformed(self, missing: Array) -> Array:
        """Mark the entries that no path of edges, in either direction, joins to a reading."""
        edges = [abs(f.A) > _NEGLIGIBLE_EDGE * abs(f.A).max() for f in self.topology.factors]
        components = [csgraph.connected_components(A, connection="weak")[1] for A in edges]
        components.append(np.arange(self.n_columns))
        shape = [labels.max() + 1 for labels in components]
        component = np.arange(math.prod(shape)).reshape(shape)[np.ix_(*components)]
        return np.bincount(component[~missing], minlength=math.prod(shape))[component] == 0

    def canonical_order(self, data: Array) -> list[Array]:
        """Order each factor's vertices by degree and data, so that results ignore their numbering.

        The numbering would otherwise decide how ties are broken, and which values are held out.
        """
        orders = []
        for axis, factor in enumerate(self.topology.factors):
            energy = np.nansum(data**2, axis=other_axes(axis, data.ndim))
            by_data = canonical_order([*factor.absolute_sums, energy], 10)
            is_ordered = axis == self.time_axis or (factor.is_sequence and factor.A.nnz)
            orders.append(np.arange(factor.size) if is_ordered else by_data)
        return orders

    def renumbered(self, orders: list[Array]) -> Domain:
        factors = map(Factor.renumbered, self.topology.factors, orders)
        layers = [self.layers[t][orders[0]][:, orders[0]] for t in orders[1]] if self.layers else []
        return replace(self, topology=Topology(tuple(factors)), layers=tuple(layers))

    def with_directed_time(self) -> Domain:
        """Replace a uniform chain in time by the directed path, whose SVD is known."""
        if self.time_axis is None or (time := self.topology.factors[self.time_axis]).path_offset:
            return self
        chain = time.A.diagonal(1) + time.A.diagonal(-1)
        is_open = time.A[0, -1] == time.A[-1, 0] == 0
        if len(chain) < 4 or not is_open or not np.allclose(chain[1:-1], chain[1], atol=0):
            return self
        return self.with_n_steps(time.size)

    def with_n_steps(self, n_steps: int) -> Domain:
        """Return the same stations, with a directed path of `n_steps` as the time factor."""
        assert self.time_axis is not None
        factors = list(self.topology.factors)
        path = sparse.csr_array(sparse.eye_array(n_steps + 1, k=-1, format="csr")[:-1, :-1])
        factors[self.time_axis] = Factor.from_adjacency(path)
        return replace(self, topology=Topology(tuple(factors)))
