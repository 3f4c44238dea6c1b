"""The directed k-nearest-neighbour graph of a set of stations, with Gaussian weights."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..._signals import as_pandas, is_labelled, is_xarray
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import check_choice, check_count, check_positive
from ..._utils.exports import set_module
from ..._utils.memory import require_memory
from ..._utils.storage import stored
from ..._utils.typing import Array
from .._contents import check_coords, index_labels
from .directed import DirectedGraph
from .station_tables import coordinate_columns, station_labels

# The Earth's mean radius (IUGG).
_EARTH_RADIUS_KM = 6371.0088
# `knn_graph` warns if all weights are below this: negligible beside a time path's unit weights.
_NEGLIGIBLE_WEIGHT = 1e-6


class _DefaultCount(int):
    """A default count, which is lowered for a small graph. A plain int raises an error there."""


#: The default `n_neighbors`. A graph of fewer than six stations uses all the others.
DEFAULT_NEIGHBORS = _DefaultCount(5)


@stored
class NeighborGraph(DirectedGraph):
    """A graph from `knn_graph`, with the parameters that it was built with."""

    n_neighbors: int
    epsilon: float
    metric: str

    def _get_extra_repr(self) -> dict[str, Any]:
        return {"n_neighbors": self.n_neighbors, "epsilon": f"{self.epsilon:.4g}"}


@set_module("ugrm_pygsp")
def knn_graph(
    coords: Any,
    n_neighbors: int = DEFAULT_NEIGHBORS,
    epsilon: float | None = None,
    metric: str = "euclidean",
    *,
    labels: Iterable[Hashable] | None = None,
    columns: Sequence[Hashable] | None = None,
) -> DirectedGraph:
    """Draw an edge into each station from each of its nearest neighbours.

    An edge of length d weighs ``exp(-d**2 / epsilon**2)`` (eq. 52). Stations may share a position.

    Parameters
    ----------
    coords : array_like, or pandas, Polars or PyArrow table
        A row for each station, and a column for each dimension.
        For "haversine", (latitude, longitude) in degrees. Of a DataFrame, the columns named like
        latitude and longitude, or x, y and z, are used, in any case or order; the rest are
        ignored. Its index gives the labels; if that only counts the rows, a column of ids does.
    n_neighbors : int
        By default five, or all the others in a smaller network.
    epsilon : float, optional
        In the unit of `coords`, or in kilometres for "haversine". By default the mean distance to
        the neighbours, so that the unit does not matter. The value used is ``G.epsilon``.
    metric : {"euclidean", "haversine"}
        Euclidean or great-circle distances.
    labels : sequence of hashable, optional
        A distinct name for each vertex, by which tables are aligned.
    columns : sequence, optional
        The columns of a DataFrame that hold the coordinates, if their names do not identify them.

    Returns
    -------
    DirectedGraph
        With the stations' coordinates and labels.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 52.

    Examples
    --------
    >>> import ugrm_pygsp as ug
    >>> ug.knn_graph([[0.0], [1.0], [3.0]], n_neighbors=1, epsilon=2).W.toarray().round(2)
    array([[0.  , 0.78, 0.  ],
           [0.78, 0.  , 0.37],
           [0.  , 0.  , 0.  ]])
    """
    check_choice("metric", metric, ("euclidean", "haversine"))
    if is_labelled(coords := as_pandas(coords), "coords"):
        table = coords.to_pandas() if is_xarray(coords) else coords
        if labels is None:
            labels = station_labels(table) if table.ndim == 2 else index_labels(table)
        coords = table[coordinate_columns(table, metric, columns)] if table.ndim == 2 else table
    elif columns is not None:
        raise TypeError("columns= names columns of a DataFrame, but coords is not one.")
    points = check_coords(coords)
    n = len(points)
    if isinstance(n_neighbors, _DefaultCount):
        n_neighbors = min(int(n_neighbors), n - 1)
    if check_count("n_neighbors", n_neighbors, least=min(1, n - 1)) >= n:
        raise ValueError(
            f"n_neighbors={n_neighbors} needs more than {n} points, since none is its own "
            f"neighbour. Use at most {n - 1}."
        )
    if epsilon is not None:
        epsilon = check_positive("epsilon", epsilon)
    n_edges = n * n_neighbors
    require_memory(80 * (n_edges + n), f"A graph of {n_edges:,} edges", "Lower n_neighbors.")

    if metric == "haversine":
        chords, neighbors = _nearest_neighbors(on_unit_sphere(points), n_neighbors)
        distances = 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
    else:
        distances, neighbors = _nearest_neighbors(points.reshape(n, -1), n_neighbors)
    if epsilon is None:
        # If all distances are 0, any epsilon gives weight 1.
        epsilon = float(distances.mean()) if distances.any() else 1.0
    weights = np.exp(-np.square(distances / epsilon))
    if weights.size and weights.max() < _NEGLIGIBLE_WEIGHT:
        warn(
            f"With epsilon={epsilon:g} every weight is near 0 (at most {weights.max():.1e}), so "
            f"the graph has in effect no edges. Neighbours are {distances.mean():.3g} apart on "
            "average; epsilon=None uses that distance.",
            DataWarning,
        )

    starts = n_neighbors * np.arange(n + 1)
    W = sparse.csc_matrix((weights.ravel(), neighbors.ravel(), starts), shape=(n, n))
    graph = NeighborGraph(W, points, labels)
    graph.n_neighbors, graph.epsilon, graph.metric = n_neighbors, epsilon, metric
    return graph


def _nearest_neighbors(points: Array, n_neighbors: int) -> tuple[Array, Array]:
    """Return the distances to, and the indices of, each point's nearest other points.

    Distances within a relative 1e-9 are ties, which go to the lower index. So the result does not
    depend on rounding error or on the unit.
    """
    tree, n = KDTree(points, balanced_tree=False), len(points)
    distances, neighbors = np.empty((n, n_neighbors)), np.empty((n, n_neighbors), np.intp)
    rows, count = tree.indices, n_neighbors + 2  # in tree order, queries stay in the cache
    while len(rows):
        found, candidates = tree.query(points[rows], np.arange(1, min(count, n) + 1))
        cutoff = found[:, n_neighbors, np.newaxis]
        at_cutoff = np.abs(found - cutoff) <= 1e-9 * cutoff
        priority = np.where(at_cutoff, candidates, np.where(found < cutoff, -1, n))
        priority[candidates == rows[:, np.newaxis]] = n + 1
        best = np.argsort(priority, axis=1, kind="stable")[:, :n_neighbors]
        distances[rows] = np.take_along_axis(found, best, axis=1)
        neighbors[rows] = np.take_along_axis(candidates, best, axis=1)
        # Query more candidates where the tie may continue. Ties at distance 0 are skipped,
        # since coincident points are interchangeable.
        rows = rows[at_cutoff[:, -1] & (cutoff[:, 0] > 0) & (count < n)]
        count *= 2
    return distances, neighbors


def on_unit_sphere(points: Array) -> Array:
    """Convert (latitude, longitude) in degrees to Cartesian points on the unit sphere."""
    if points.ndim != 2 or points.shape[1] != 2:
        raise ValueError(f"haversine needs coords of (latitude, longitude); got {points.shape}.")
    for column, (name, limit) in enumerate((("latitude", 90), ("longitude", 360))):
        if (outside := np.flatnonzero(np.abs(points[:, column]) > limit)).size:
            raise ValueError(
                f"Point {outside[0]} has {name} {points[outside[0], column]:g}, outside "
                f"[-{limit}, {limit}]. Give (latitude, longitude) in degrees, in that order."
            )
    latitude, longitude = np.radians(points).T
    x, y = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    return np.column_stack([x, y, np.sin(latitude)])
