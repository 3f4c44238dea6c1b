"""The graphs and signals of the paper's protocol."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .. import datasets
from .._graphs import DirectedGraph, cartesian_product, directed_path, knn_graph
from .._support.checks import check_count
from .._support.typing import Array

PAPER_DATASETS = ("sst", "pm25", "covid")

# The factor c of eq. 51, and the first time step, where they are not 1 and 0.
_SCALES = {"pm25": 2, "covid": 4}
_FIRST_STEPS = {"covid": 40}


def paper_case(
    name: str,
    n_stations: int = 20,
    n_steps: int = 20,
    n_neighbors: int = 5,
    epsilon: float | None = None,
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
        The number of steps.
    n_neighbors : int
        The number of edges into each station.
    epsilon : float, optional
        The distance at which a weight falls to 1/e; by default the mean distance to the neighbours.

    Returns
    -------
    G : DirectedGraph
        Stations x time.
    signal : ndarray
        The clean signal.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 50 to 52.

    Examples
    --------
    >>> G, X = paper_case("synthetic")
    >>> G.shape, float(X.min()), float(X.max())
    ((20, 20), 0.0, 1.0)
    """
    data, first = datasets.load(name), _FIRST_STEPS.get(name, 0)
    if data.values.ndim != 2:
        raise ValueError(f"{name!r} has no time axis. Use datasets.load and ugrm_pygsp.learning.")
    rows = slice(check_count("n_stations", n_stations, least=2))
    values = data.values[rows, first : first + check_count("n_steps", n_steps, least=2)]
    if np.isnan(values).any():
        raise ValueError(f"{name!r} has gaps, so it has no clean signal. Use datasets.load.")
    if not np.ptp(values):
        raise ValueError(f"That corner of {name!r} is constant; take more stations or steps.")
    if data.mobility is not None:
        flows = sum(data.mobility[1:], data.mobility[0])[rows, rows]
        flows = flows - sparse.diags_array(flows.diagonal())
        space = DirectedGraph(flows / flows.sum(axis=0).mean())  # as heavy as the time path
    elif data.adjacency is not None:
        space = DirectedGraph(data.adjacency[rows, rows])
    else:
        assert data.coords is not None
        space = knn_graph(data.coords[rows], n_neighbors, epsilon)
    clean = _SCALES.get(name, 1) * (values - values.min()) / np.ptp(values)
    return cartesian_product(space, directed_path(values.shape[1])), clean
