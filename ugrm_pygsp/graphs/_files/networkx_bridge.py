"""Convert between NetworkX graphs and `Contents`, the plain-data form of a graph."""

import math
import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from ..._signals import is_shuffled, stack_cells
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import check_unique, name_some
from .._contents import Contents

_POSITION = "pos"
_DEGREE = "ugrm_degree"
_NOT_WEIGHTS = ("id", "key", "label", "networkx_key")
_LENGTH_HINT = (
    "Heavier means closer or faster, so a length or a travel time must be turned into a weight "
    "first. For propagate that is a rate, 1 / time; for similarity, exp(-(length / mean) ** 2)."
)


def read(
    graph: Any, weight: str | None, nodelist: Iterable[Hashable] | None, *, from_file: bool = False
) -> Contents:
    """Convert a NetworkX graph. `DirectedGraph.from_networkx` describes the arguments.

    `from_file` only selects the advice in error messages.
    """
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
    coords = signals.get(_POSITION)
    has_coords = coords is not None and coords.dtype.kind in "iuf" and np.isfinite(coords).all()
    return Contents(
        _weight_matrix(graph, weight, nodes, from_file),
        signals.pop(_POSITION) if has_coords else None,
        None if all(type(n) is int and n == i for i, n in enumerate(nodes)) else nodes,
        graph.graph.get(_DEGREE, "in"),
        graph.is_directed(),
        signals,
        is_shuffled=nodelist is None and is_shuffled(nodes),
    )


def write(contents: Contents) -> Any:
    """Return a NetworkX graph, with the signals and the coordinates as node attributes."""
    import networkx as nx

    graph = nx.DiGraph() if contents.directed else nx.Graph()
    if contents.degree != "in":
        graph.graph[_DEGREE] = contents.degree
    labels = contents.labels or range(contents.weights.shape[0])
    graph.add_nodes_from(labels)
    signals = contents.signals
    if contents.coords is not None:
        if _POSITION in signals:
            raise ValueError(f"The signal {_POSITION!r} clashes with the coordinates; rename it.")
        signals = {**signals, _POSITION: contents.coords}
    for name, signal in signals.items():
        for label, value in zip(labels, signal.tolist(), strict=True):
            if value is not None:
                graph.nodes[label][name] = tuple(value) if signal.ndim > 1 else value
    edges = contents.weights.tocoo()
    graph.add_weighted_edges_from(
        (labels[source], labels[target], weight)
        for source, target, weight in zip(edges.row, edges.col, edges.data.tolist(), strict=True)
    )
    return graph


def _weight_matrix(
    graph: Any, weight: str | None, nodes: list[Hashable], from_file: bool
) -> sparse.coo_matrix:
    """Return the weight matrix over `nodes`. Parallel edges add up, and numerals are parsed."""
    # Messages name a call that takes `weight`, since functions that convert implicitly do not.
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
    """Raise an error if no edge has the attribute `weight`, unless that is the default "weight".

    In that case, warn if the edges have other numeric attributes.
    """
    samples = {n: value for *_, edge in graph.edges(data=True) for n, value in edge.items()}
    samples |= graph.graph.get("edge_default", {})
    if weight is None or weight in samples or graph.number_of_edges() == 0:
        return
    advice = (
        f"Use {call}, weight=...) to name one that measures closeness, or None to weigh each "
        "edge 1."
    )
    if weight != "weight":
        raise ValueError(
            f"No edge has the attribute {weight!r}. "
            f"The edges have {name_some(samples, 20) or 'none'}. {advice}"
        )
    # An unweighted graph has no "weight" either, so the default cannot be an error.
    numeric = [name for name in samples if _is_number(samples[name]) and name not in _NOT_WEIGHTS]
    if numeric:
        warn(
            f"No edge has a 'weight', so each weighs 1; but they have {name_some(numeric)}. "
            f"{advice} {_LENGTH_HINT}",
            DataWarning,
        )


def _is_number(value: Any) -> bool:
    try:
        return not isinstance(value, bool) and math.isfinite(float(value))
    except (TypeError, ValueError):
        return False
