"""Graphs for time: the directed path and the directed cycle."""

from collections.abc import Hashable, Iterable

import numpy as np
from scipy import sparse

from ..._utils.checks import check_count
from ..._utils.exports import set_module
from ..._utils.memory import require_memory
from ..._utils.typing import Array
from .directed import DirectedGraph


@set_module("ugrm_pygsp")
def directed_path(
    n: int, *, labels: Iterable[Hashable] | None = None, degree: str = "in"
) -> DirectedGraph:
    """Return the path from step 0 to step n - 1, with unit weights.

    Parameters
    ----------
    n : int
        The number of steps.
    labels : sequence of hashable, optional
        A distinct name for each vertex, by which tables are aligned.
    degree : {"in", "out"}
        Whether D holds the weights that enter a vertex, or those that leave it.

    Returns
    -------
    DirectedGraph
        A graph that other functions treat as a time axis.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.directed_path(3).W.toarray()
    array([[0., 1., 0.],
           [0., 0., 1.],
           [0., 0., 0.]])
    """
    steps = _steps(n)
    coords = np.column_stack([steps, np.zeros(n)])
    return _time_graph(steps[:-1], coords, labels, degree)


@set_module("ugrm_pygsp")
def directed_cycle(
    n: int, *, labels: Iterable[Hashable] | None = None, degree: str = "in"
) -> DirectedGraph:
    """Return a path of n steps whose last leads back to its first, for periodic time.

    Parameters
    ----------
    n : int
        The number of steps.
    labels : sequence of hashable, optional
        A distinct name for each vertex, by which tables are aligned.
    degree : {"in", "out"}
        Whether D holds the weights that enter a vertex, or those that leave it.

    Returns
    -------
    DirectedGraph
        A graph that other functions treat as a time axis.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.directed_cycle(3).W.toarray()
    array([[0., 1., 0.],
           [0., 0., 1.],
           [1., 0., 0.]])
    """
    steps = _steps(n)
    angles = 2 * np.pi * steps / n
    return _time_graph(steps, np.column_stack([np.cos(angles), np.sin(angles)]), labels, degree)


def _steps(n: int) -> Array:
    """Validate `n`, check that a graph of that size fits in memory, and return ``arange(n)``."""
    require_memory(128 * check_count("n", n), f"A graph of {n:,} steps", "Use fewer steps.")
    return np.arange(n)


def _time_graph(
    sources: Array, coords: Array, labels: Iterable[Hashable] | None, degree: str
) -> DirectedGraph:
    """Return a time axis with a unit edge i -> (i + 1) mod n for each i in `sources`."""
    n = len(coords)
    weights = sparse.coo_matrix((np.ones(len(sources)), (sources, (sources + 1) % n)), (n, n))
    graph = DirectedGraph(weights, coords, labels, degree)
    graph._is_time = True
    return graph
