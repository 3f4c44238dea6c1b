"""Multilayer (multiplex) graphs: one set of stations, with different edges in each layer."""

import itertools
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pygsp.graphs import Graph
from scipy import sparse

from ..._linalg.operator import stack_layers
from ..._signals import UNKNOWN, Matcher, is_pandas
from ..._utils.checks import check_positive
from ..._utils.exports import set_module
from ..._utils.storage import stored
from .._conversion import is_networkx
from .directed import DirectedGraph, layout_of
from .product import ProductGraph, as_directed, scaled, shared_degree
from .sequences import directed_path


@stored
class LayeredGraph(DirectedGraph):
    """Stations x layers, with weights ``sum_t kron(W_t, e_t e_t') + kron(I, C)``.

    W_t belongs to ``layers[t]`` and C to `coupling`. All layers have the same stations, in the same
    order.
    """

    _is_layered = True

    def __init__(
        self, layers: Sequence[DirectedGraph], coupling: DirectedGraph, degree: str
    ) -> None:
        self._init_attributes(layers[0].N * coupling.N, degree)
        self.layers, self.coupling = tuple(layers), coupling
        self._directed = any(graph.is_directed() for graph in self._parts)
        self._adjacency = sparse.csr_matrix(stack_layers([layer.W for layer in layers], coupling.W))

    @property
    def _parts(self) -> tuple[DirectedGraph, ...]:
        return *self.layers, self.coupling

    @cached_property
    def _axes(self) -> tuple[DirectedGraph, ...]:
        """The graph of the layers' mean absolute weights, and the coupling."""
        mean = sum(abs(layer.W) for layer in self.layers) / len(self.layers)
        is_directed = any(layer.is_directed() for layer in self.layers)
        return self.layers[0]._copy_with(weights=mean, directed=is_directed), self.coupling

    @cached_property
    def _labels(self) -> tuple[Hashable, ...]:
        return tuple(itertools.product(self.layers[0].labels, self.coupling.labels))

    def _weighted(self, weights: Sequence[float]) -> DirectedGraph:
        """Return a copy with the layers and the coupling scaled by the two `weights`."""
        layers = [scaled(layer, weights[0]) for layer in self.layers]
        return LayeredGraph(layers, scaled(self.coupling, weights[1]), self.degree)

    @classmethod
    def _from_flat(cls, flat: DirectedGraph, layering: dict[str, Any]) -> DirectedGraph:
        """Split a graph loaded from a file into its layers.

        If the file was edited so that the layers no longer reproduce it, return `flat` itself.
        """
        (size, count), W = layering["shape"], flat.W
        if size * count != flat.N:
            return flat
        (stations, station_coords), (steps, step_coords) = layering["axes"]
        blocks = (W[t::count, t::count] for t in range(count))
        layers = [DirectedGraph(block, station_coords, stations, flat.degree) for block in blocks]
        between_layers = W[:count, :count] - sparse.diags(W.diagonal()[:count])
        coupling = DirectedGraph(between_layers, step_coords, steps, flat.degree)
        coupling._is_time = layering["is_time"]
        for part in (*layers, coupling):
            part._directed = flat.is_directed()
        if layering["metric"]:
            layers[0].metric = layering["metric"]
        graph = _combine(layers, coupling, flat.degree)
        if (graph.W != W).nnz or graph._labels != flat._labels:
            return flat
        graph.signals = flat.signals
        graph._name_columns(flat._column_names())
        if hasattr(flat, "coords"):
            graph.coords = flat.coords
        return graph


DirectedGraph._layered_class = LayeredGraph


def _combine(layers: list[DirectedGraph], coupling: DirectedGraph, degree: str) -> DirectedGraph:
    """Return the layered graph, as a Cartesian product if all layers have equal weights."""
    if any((layer.W != layers[0].W).nnz for layer in layers):
        return LayeredGraph(layers, coupling, degree)
    product = ProductGraph([layers[0], coupling], degree)
    product._is_layered = True
    return product


@set_module("ugrm_pygsp")
def layered_graph(
    layers: Iterable[Any] | Mapping[Hashable, Any],
    coupling: Any = None,
    *,
    degree: str | None = None,
) -> DirectedGraph:
    """Return stations x layers, with one graph of the stations for each step or layer.

    Its weights are the sum of ``W[t] (x) e_t e_t'``, plus ``I (x) C`` for the coupling C. A signal
    has the shape (stations, layers). Equal layers give exactly the `cartesian_product`.

    Parameters
    ----------
    layers : sequence or dict of PyGSP or NetworkX graphs, or of weight matrices
        Stations are matched by label; one that a layer lacks has no edges there. A matrix without
        labels is taken by position. The keys of a dict label the layers, as dates may.
    coupling : graph, weight matrix or float, optional
        The edges that join each station to itself across the layers. By default a directed path,
        as for time; a number is that path's weight.
    degree : {"in", "out"}, optional
        By default, the convention that the directed graphs share.

    Returns
    -------
    DirectedGraph
        Of shape (stations, layers).

    Examples
    --------
    >>> import networkx as nx, ugrm_pygsp as ug
    >>> east, west = nx.DiGraph([("a", "b")]), nx.DiGraph([("b", "a")])
    >>> G = ug.layered_graph({"Monday": east, "Tuesday": east, "Wednesday": west})
    >>> G.shape, G.n_edges
    ((2, 3), 7)
    """
    if _is_graph(layers) or sparse.issparse(layers) or is_pandas(layers):
        raise TypeError(
            "layers must be a list or dict of graphs, one for each layer; got one graph."
        )
    keys = list(layers) if isinstance(layers, Mapping) else None
    given = list(layers.values() if isinstance(layers, Mapping) else layers)
    if not given:
        raise ValueError("layers is empty; give one graph for each step or layer.")
    graphs = _as_graphs(given)
    coupling_graph = _coupling_graph(coupling, len(graphs), keys)
    if degree is None:
        # A bare matrix states no convention, so graph objects take precedence.
        is_explicit = map(_is_graph, (*given, coupling))
        explicit = list(itertools.compress((*graphs, coupling_graph), is_explicit))
        degree = shared_degree(explicit or graphs)
    return _combine(_align_layers(graphs, given), coupling_graph, degree)


def _as_graphs(given: list[Any]) -> list[DirectedGraph]:
    """Convert the layers. An empty NetworkX graph gets another layer's stations, and no edges."""
    graphs = {
        number: as_directed(layer)
        for number, layer in enumerate(given)
        if not hasattr(layer, "number_of_nodes") or layer.number_of_nodes()
    }
    if not graphs:
        raise ValueError("No layer has any station.")
    first = next(iter(graphs.values()))
    return [graphs[n] if n in graphs else scaled(first, 0) for n in range(len(given))]


def _is_graph(value: Any) -> bool:
    return isinstance(value, Graph) or is_networkx(value)


def _coupling_graph(coupling: Any, count: int, keys: list[Hashable] | None) -> DirectedGraph:
    """Return the coupling graph, with its vertices in the order of the `count` layers."""
    if coupling is None or isinstance(coupling, numbers.Number):
        weight = 1 if coupling is None else check_positive("coupling", coupling, or_zero=True)
        return scaled(directed_path(count, labels=keys), weight)
    graph = as_directed(coupling)
    if count != graph.N:
        raise ValueError(
            f"coupling must have a vertex for each of the {count} layers; got {graph.N}."
        )
    if keys is None:
        # NetworkX lists nodes in insertion order, but the node with label t stands for layer t.
        if set(graph.labels) != set(range(count)) or graph._labels is None:
            return graph
        keys = list(range(count))
    wanted = range(count) if graph._labels is None else keys
    order = layout_of(graph).axes[0].find(wanted, "the coupling")
    ordered = graph.subgraph(order)._copy_with(labels=keys)
    ordered._is_time = graph._is_time
    return ordered


def _align_layers(graphs: list[DirectedGraph], given: list[Any]) -> list[DirectedGraph]:
    """Reindex every layer to the union of the stations, in order of first appearance."""
    has_labels = [
        graph._labels is not None or is_networkx(layer) or is_pandas(layer)
        for graph, layer in zip(graphs, given, strict=True)
    ]
    labels: list[Hashable] = []
    for graph in itertools.compress(graphs, has_labels):
        if list(graph.labels) != labels:
            is_new = Matcher(labels).find(graph.labels) == UNKNOWN
            labels += itertools.compress(graph.labels, is_new)
    if set(labels) == set(range(len(labels))):
        labels = list(range(len(labels) or graphs[0].N))
    size, matcher, layers = len(labels), Matcher(labels), []
    shared = None if labels == list(range(size)) else labels
    for number, (graph, is_labelled) in enumerate(zip(graphs, has_labels, strict=True)):
        if not is_labelled and size != graph.N:
            raise ValueError(
                f"Layer {number} has {graph.N} stations and no labels, but the others have {size}. "
                "Give all layers labels, or the same size."
            )
        indices = matcher.require(graph.labels, "the layers") if is_labelled else np.arange(size)
        edges = graph.W.tocoo()
        endpoints = indices[edges.row], indices[edges.col]
        weights = sparse.coo_matrix((edges.data, endpoints), (size, size))
        has_coords = hasattr(graph, "coords") and size == graph.N
        coords = graph.coords[np.argsort(indices)] if has_coords else None
        layers.append(graph._copy_with(weights=weights, coords=coords, labels=shared, signals={}))
        layers[-1]._is_time = layers[-1]._is_shuffled = False
    return layers
