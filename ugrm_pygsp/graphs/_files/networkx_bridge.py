"""Convert between NetworkX graphs and plain contents."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from ..._signals import is_shuffled, stack_cells
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import check_unique, name_some
from ..._utils.typing import Array
from .._contents import Contents

POSITION = "pos"
_DEGREE = "ugrm_degree"
_NOT_WEIGHTS = ("id", "key", "label", "networkx_key")
_ON_LENGTHS = (
    "Heavier means closer or faster, so a length or a travel time must be turned into a weight "
    "first. For propagate that is a rate, 1 / time; for likeness, exp(-(length / mean) ** 2)."
)


def read(
    graph: Any,
    weight: str | None,
    nodelist: Iterable[Hashable] | None,
    *,
    from_file: bool = False,
) -> Contents:
    """A weight may be a number written as text, as files often have it."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise TypeError(f"Expected a NetworkX graph; got {type(graph).__name__}.")
    nodes = list(graph if nodelist is None else nodelist)
    check_unique("nodelist", nodes)
    if unknown := [node for node in nodes if node not in graph]:
        raise ValueError(f"nodelist has nodes that the graph does not: {name_some(unknown)}.")

    attributes = [graph.nodes[node] for node in nodes]
    names = dict.fromkeys(name for node in attributes for name in node)
    signals = {name: stack_cells([node.get(name) for node in attributes]) for name in names}
    coords = signals.get(POSITION)
    is_placed = coords is not None and coords.dtype.kind in "iuf" and np.isfinite(coords).all()
    return Contents(
        _weight_matrix(graph, weight, nodes, from_file),
        signals.pop(POSITION) if is_placed else None,
        None if all(type(n) is int and n == i for i, n in enumerate(nodes)) else nodes,
        graph.graph.get(_DEGREE, "in"),
        graph.is_directed(),
        signals,
        is_shuffled=nodelist is None and is_shuffled(nodes),
    )


def write(contents: Contents) -> Any:
    import networkx as nx

    graph = nx.DiGraph() if contents.directed else nx.Graph()
    if contents.degree != "in":
        graph.graph[_DEGREE] = contents.degree
    labels = contents.labels or range(contents.weights.shape[0])
    graph.add_nodes_from(labels)
    for name, signal in node_attributes(contents).items():
        for label, value in zip(labels, signal.tolist(), strict=True):
            if value is not None:
                graph.nodes[label][name] = tuple(value) if signal.ndim > 1 else value
    edges = contents.weights.tocoo()
    graph.add_weighted_edges_from(
        (labels[source], labels[target], weight)
        for source, target, weight in zip(edges.row, edges.col, edges.data.tolist(), strict=True)
    )
    return graph


def node_attributes(contents: Contents) -> dict[Any, Array]:
    """Return the signals and the coordinates, by the names that they take on nodes."""
    if contents.coords is None:
        return contents.signals
    if POSITION in contents.signals:
        raise ValueError(f"The signal {POSITION!r} clashes with the coordinates; rename it.")
    return {**contents.signals, POSITION: contents.coords}


def _weight_matrix(
    graph: Any, weight: str | None, nodes: list[Hashable], from_file: bool
) -> sparse.coo_matrix:
    # Other functions convert a graph too, and have no such argument.
    call = "DirectedGraph.load(path" if from_file else "DirectedGraph.from_networkx(graph"
    _check_weight_name(graph, weight, call)
    vertex = {node: number for number, node in enumerate(nodes)}
    # NetworkX leaves the default of a GraphML or GEXF file here.
    default = graph.graph.get("edge_default", {}).get(weight, 1)
    sources, targets, weights = [], [], []
    for source, target, attributes in graph.edges(data=True):
        if source not in vertex or target not in vertex:
            continue
        value = attributes.get(weight, default)
        if isinstance(value, str) and _is_number(value):
            value = float(value)
        if not isinstance(value, numbers.Real | np.bool_) or not math.isfinite(value):
            raise ValueError(
                f"Edge ({source!r}, {target!r}) has {weight}={value!r}; weights must be finite "
                f"real numbers. Mend it, or use {call}, weight=None)."
            )
        sources.append(vertex[source])
        targets.append(vertex[target])
        weights.append(float(value))
    matrix = sparse.coo_matrix((weights, (sources, targets)), (len(nodes),) * 2, dtype=float)
    if graph.is_directed():
        return matrix
    return matrix + (sparse.triu(matrix, 1) + sparse.tril(matrix, -1)).T


def _check_weight_name(graph: Any, weight: str | None, call: str) -> None:
    samples = {n: value for *_, edge in graph.edges(data=True) for n, value in edge.items()}
    samples |= graph.graph.get("edge_default", {})
    if weight is None or weight in samples or graph.number_of_edges() == 0:
        return
    mend = (
        f"Use {call}, weight=...) to name one that measures closeness, or None to weigh each "
        "edge 1."
    )
    if weight != "weight":
        raise ValueError(
            f"No edge has the attribute {weight!r}. "
            f"The edges have {name_some(samples, 20) or 'none'}. {mend}"
        )
    # An unweighted graph has no "weight" either, so the default cannot be an error.
    if numeric := [
        n for n, value in samples.items() if _is_number(value) and n not in _NOT_WEIGHTS
    ]:
        warn(
            f"No edge has a 'weight', so each weighs 1; but they have {name_some(numeric)}. {mend} "
            f"{_ON_LENGTHS}",
            DataWarning,
        )


def _is_number(value: Any) -> bool:
    try:
        return not isinstance(value, bool) and math.isfinite(float(value))
    except (TypeError, ValueError):
        return False
