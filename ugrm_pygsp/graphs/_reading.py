"""Reduce a graph to what the numerical layers need."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pygsp.graphs import Graph
from scipy import sparse

from .._linalg.operator import Factor, Layers, Renumbering, Topology, local_order, renumbered
from .._signals import Layout, as_seconds
from .._utils.threads import several_threads
from .._utils.typing import Array, GraphLike
from ._classes.directed import DirectedGraph, layout_of
from ._classes.layered import LayeredGraph
from ._classes.neighbors import on_unit_sphere
from ._classes.product import as_directed

_LONGEST_PAUSE = 200
# Renumbering the vertices pays from about so many sparse products on.
_WORTH_AN_ORDER = 60


def read_graph(G: GraphLike) -> DirectedGraph:
    """Return any graph as ours. It may share data with `G`, and so is only to be read."""
    if isinstance(G, DirectedGraph) or not isinstance(G, Graph):
        return as_directed(G)
    graph = DirectedGraph(G.W)._copy_settings(G)
    graph.signals, graph._directed = G.signals, None  # PyGSP finds that out when asked
    if hasattr(G, "coords"):
        graph.coords = G.coords
    return graph


def read_positions(graph: Any) -> Array | None:
    """A row of coordinates for each vertex, if all are known. Geographic ones lie on a sphere."""
    if (coords := getattr(graph, "coords", None)) is None:
        return None
    positions = np.reshape(coords, (len(coords), -1)).astype(float)
    if getattr(graph, "metric", None) == "haversine" and positions.shape[1] == 2:
        positions = on_unit_sphere(positions)
    return positions if np.isfinite(positions).all() else None


def to_topology(G: GraphLike, degree: str | None = None) -> tuple[Topology, Layout]:
    """Return the matrices and the labels of any graph. A `degree` overrides the graph's.

    Nothing is cached on the graph, so a result always reflects its present weights.
    """
    graph = read_graph(G)

    def reduced(part: DirectedGraph) -> Factor:
        return _as_factor(part.W, degree or graph.degree)

    if isinstance(graph, LayeredGraph):
        return Layers.of(list(map(reduced, graph.layers)), reduced(graph.coupling)), layout_of(
            graph
        )
    return Topology(tuple(map(reduced, graph.factors))), layout_of(graph)


def to_reordered_topology(
    G: GraphLike, degree: str | None = None, n_products: float = math.inf
) -> tuple[Topology, Layout, Renumbering]:
    """Like `to_topology`, for many sparse products. The matrices are renumbered; the labels not."""
    graph = read_graph(G)
    if isinstance(graph, LayeredGraph) or n_products < _WORTH_AN_ORDER:
        return *to_topology(graph, degree), Renumbering((graph.N,), (None,))
    factors, orders, degree = [], [], degree or graph.degree
    for axis, part in enumerate(graph.factors):
        W = sparse.csr_array(part.W)
        orders.append(order := local_order(W, math.prod(graph.shape[axis + 1 :])))
        if order is None:
            factors.append(_as_factor(W, degree))
            continue
        with several_threads(len(order)):
            W = renumbered(W, order)
        reverse = sparse.csr_array(W.T)
        factors.append(Factor.from_adjacency(*((reverse, W) if degree == "in" else (W, reverse))))
    topology = Topology(tuple(factors))
    return topology, layout_of(graph), Renumbering(topology.shape, tuple(orders))


def _as_factor(W: sparse.csr_array, degree: str) -> Factor:
    return Factor.from_adjacency(sparse.csr_array(W.T if degree == "in" else W.copy()))


def time_axis_of(topology: Topology, layout: Layout) -> int | None:
    """The factor that is time: one with dates, else the last path or cycle, else None."""
    ranks = {
        number: (axis.has_dates, axis.is_time, number)
        for number, (factor, axis) in enumerate(zip(topology.parts, layout.axes, strict=True))
        if factor.A.nnz
        and (number or not isinstance(topology, Layers))
        and (axis.is_time or (factor.is_sequence and factor.size > 3))
    }
    return max(ranks, key=ranks.__getitem__, default=None)


@dataclass(frozen=True, eq=False)
class SpaceTime:
    """A product, seen as all its stations x its steps."""

    space: Topology
    layout: Layout
    time_axis: int
    is_cycle: bool
    #: The time of each vertex of that axis, in seconds or in steps.
    times: Array

    @classmethod
    def of(cls, topology: Topology, layout: Layout, job: str) -> SpaceTime:
        axis = time_axis_of(topology, layout)
        if axis is None or len(topology.factors) < 2:
            raise ValueError(
                f"{job} needs a cartesian_product of stations and time, which is a directed_path "
                "or a directed_cycle. For layers, take the product with their mean."
            )
        factors = list(topology.factors)
        time = factors.pop(axis)
        is_cycle = time.size > 2 and bool(time.A[0, -1] or time.A[-1, 0])
        # A cycle may begin at any date, so only a path goes by its labels.
        dates = None if is_cycle or not layout.axes[axis].has_dates else layout.axes[axis].labels
        stamps = None if dates is None else as_seconds(dates)
        times = stamps[0] if stamps and np.isfinite(stamps[0]).all() else np.arange(time.size)
        return cls(Topology(tuple(factors)), layout, axis, is_cycle, times)

    @property
    def order(self) -> Array:
        return np.argsort(self.times, kind="stable")

    @property
    def is_in_order(self) -> bool:
        return bool((np.diff(self.times) >= 0).all())

    def with_absent_steps(self, record: Array) -> Array:
        """Insert NaN where the dates skip steps. A very long pause is shortened."""
        waits = np.diff(self.times[self.order])
        steps = np.round(waits / (np.quantile(waits, 0.25) or 1)).clip(1, _LONGEST_PAUSE)
        places = np.append(0, np.cumsum(steps)).astype(int)
        whole = np.full((len(record), places[-1] + 1, record.shape[2]), np.nan)
        whole[:, places] = record
        return whole

    @property
    def n_steps(self) -> int:
        return self.layout.shape[self.time_axis]

    def record(self, columns: Array) -> Array:
        """Return columns as stations x steps x batch."""
        moved = np.moveaxis(
            columns.reshape(*self.layout.shape, columns.shape[1]), self.time_axis, -2
        )
        record = moved.reshape(self.space.size, self.n_steps, columns.shape[1])
        return record if self.is_in_order else record[:, self.order]

    def columns(self, record: Array) -> Array:
        record = record if self.is_in_order else record[:, np.argsort(self.order)]
        moved = np.moveaxis(
            record.reshape(*self.space.shape, *record.shape[1:]), -2, self.time_axis
        )
        return moved.reshape(self.space.size * self.n_steps, record.shape[2])
