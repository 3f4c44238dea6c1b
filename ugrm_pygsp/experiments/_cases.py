"""The graphs and signals of the paper's experiments."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from .. import datasets
from .._utils.checks import check_choice, check_count
from .._utils.exports import set_module
from .._utils.typing import Array
from ..graphs import DirectedGraph, cartesian_product, directed_path, knn_graph

PAPER_DATASETS = ("sst", "pm25", "covid")
PROTOCOLS = ("described", "printed")
#: The stations and steps, and the numbers of neighbours, of the printed tables.
PRINTED_SHAPE = (20, 20)
PRINTED_NEIGHBORS = (3, 5, 7)

# The factor c of eq. 51, and the first time step, where they are not 1 and 0.
_SCALES = {"pm25": 2, "covid": 4}
_FIRST_STEPS = {"covid": 40}


@set_module("ugrm_pygsp.experiments")
def paper_case(
    name: str,
    n_stations: int = 20,
    n_steps: int = 20,
    n_neighbors: int = 5,
    epsilon: float | None = None,
    *,
    protocol: str = "described",
    table: str = "III",
) -> tuple[DirectedGraph, Array]:
    """Return the stations x time graph and the clean signal, prepared as in the paper.

    The signal is the first `n_stations` rows (or all, if there are fewer), from the paper's first
    column, scaled by eq. 50 and 51. Distances are Euclidean in degrees, as in eq. 52. Data sets
    that the paper lacks are scaled to [0, 1]; "england_covid" uses its total mobility as the graph.

    Parameters
    ----------
    name : str
        One of `datasets.NAMES`.
    n_stations : int
        The number of stations.
    n_steps : int
        The number of steps; all that remain, if there are fewer.
    n_neighbors : int
        The number of nearest neighbours of each station.
    epsilon : float, optional
        The distance at which a weight falls to 1/e; by default the mean distance to the neighbours.
    protocol : {"described", "printed"}
        "described" follows the paper's text: an edge into each station from each neighbour.
        "printed" gives the graph that reproduces its tables: an edge from each station to each
        neighbour, and of a mutual pair only i -> j with i < j. That protocol is defined for "sst",
        "pm25" and "covid", at 20 x 20 with 3, 5 or 7 neighbours, and it sets `epsilon` itself.
    table : {"I", "III", "IV"}
        The table whose graph the printed protocol returns. Only for SST does it matter: the
        Gaussian weights have a standard deviation of 1 degree in Table I, and of 5 in the others.

    Returns
    -------
    G : DirectedGraph
        Stations x time.
    signal : ndarray
        The clean signal.

    See Also
    --------
    paper_noise : The noise of the printed tables.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 50 to 52.

    Examples
    --------
    >>> G, X = paper_case("synthetic")
    >>> G.shape, float(X.min()), float(X.max())
    ((20, 20), 0.0, 1.0)
    """
    check_choice("protocol", protocol, PROTOCOLS)
    check_choice("name", name, datasets.NAMES)
    check_choice("table", table, ("I", "III", "IV"))
    if protocol == "described" and table != "III":
        raise ValueError('table= chooses a graph of the printed tables. Add protocol="printed".')
    if protocol == "printed":
        _check_printed(name, (n_stations, n_steps), n_neighbors, epsilon)
    data, first = datasets.load(name), _FIRST_STEPS.get(name, 0)
    if data.values.ndim != 2:
        raise ValueError(f"{name!r} has no time axis. Use datasets.load and ugrm_pygsp.learning.")
    rows = slice(check_count("n_stations", n_stations, least=2))
    values = data.values[rows, first : first + check_count("n_steps", n_steps, least=2)]
    if np.isnan(values).any():
        raise ValueError(f"{name!r} has gaps, so it has no clean signal. Use datasets.load.")
    if not np.ptp(values):
        raise ValueError(f"That corner of {name!r} is constant; take more stations or steps.")
    if protocol == "printed":
        assert data.coords is not None
        space = printed_graph(data.coords[rows], n_neighbors, printed_epsilon(name, table))
    elif data.mobility is not None:
        flows = sum(data.mobility[1:], data.mobility[0])[rows, rows]
        flows = flows - sparse.diags_array(flows.diagonal())
        space = DirectedGraph(flows / flows.sum(axis=0).mean())  # mean in-degree 1
    elif data.adjacency is not None:
        space = DirectedGraph(data.adjacency[rows, rows])
    else:
        assert data.coords is not None
        space = knn_graph(data.coords[rows], n_neighbors, epsilon)
    clean = _SCALES.get(name, 1) * (values - values.min()) / np.ptp(values)
    return cartesian_product(space, directed_path(values.shape[1])), clean


def printed_epsilon(name: str, table: str) -> float:
    """Return epsilon = sqrt(2) w, where the tables' weights are exp(-d^2 / (2 w^2))."""
    return math.sqrt(2) * (5 if name == "sst" and table != "I" else 1)


def printed_graph(coords: Array, n_neighbors: int, epsilon: float) -> DirectedGraph:
    """Return the k-nearest-neighbour graph, keeping of a mutual pair only i -> j with i < j."""
    neighbors = knn_graph(coords, n_neighbors).W.T.toarray() != 0
    is_edge = neighbors & ~np.tril(neighbors.T)
    squared_distances = np.square(coords[:, np.newaxis] - coords).sum(axis=2)
    return DirectedGraph(is_edge * np.exp(-squared_distances / epsilon**2), coords)


def _check_printed(name: str, shape: tuple[int, int], n_neighbors: int, epsilon: object) -> None:
    if name not in PAPER_DATASETS:
        fault = f"only for the data sets {PAPER_DATASETS}, and not for {name!r}"
    elif shape != PRINTED_SHAPE:
        fault = f"only for 20 stations x 20 steps, and not for {shape[0]} x {shape[1]}"
    elif n_neighbors not in PRINTED_NEIGHBORS:
        fault = f"only for 3, 5 or 7 neighbours, and not for n_neighbors={n_neighbors}"
    elif epsilon is not None:
        fault = f"with its own weights, and not for epsilon={epsilon}"
    else:
        return
    raise ValueError(f'The printed protocol is defined {fault}. Use protocol="described".')
