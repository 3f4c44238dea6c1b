"""`Contents`, the plain-data form of a graph, and the validation of its fields."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from .._signals import as_numbers, check_finite, is_pandas
from .._utils.checks import check_unique
from .._utils.typing import Array

DEGREES = ("in", "out")
EDGE_LIST_HINT = "For a list or table of edges, use DirectedGraph.from_edges."


@dataclass(frozen=True)
class Contents:
    """A graph as plain data: the intermediate form of every conversion.

    Old pickles of `GapFiller` hold these fields by name, so the names must not change.
    """

    #: ``weights[i, j]`` is the weight of the edge i -> j.
    weights: Any
    coords: Array | None = None
    labels: Sequence[Hashable] | None = None
    degree: str = "in"
    directed: bool = True
    signals: dict[Any, Array] = field(default_factory=dict)
    #: For a layered graph: its shape, and the labels and coordinates of its stations and layers.
    layering: dict[str, Any] | None = None
    #: Whether the labels are consecutive integers out of order, as NetworkX's nodes may be.
    is_shuffled: bool = False
    #: For each signal that came from a table with named columns, those names as text.
    column_names: dict[Any, list[str]] = field(default_factory=dict)


def check_weights(weights: Any) -> sparse.csr_matrix:
    """Validate a square, real, finite matrix, and return a float64 copy in canonical CSR form."""
    if not sparse.issparse(weights):
        try:
            weights = as_numbers(weights, "W")
        except TypeError as error:
            raise TypeError(f"{error} {EDGE_LIST_HINT}") from None
    if weights.ndim != 2 or weights.shape[0] != weights.shape[1] or weights.shape[0] == 0:
        raise ValueError(
            f"W must be a square matrix of at least one row; got {weights.shape}. {EDGE_LIST_HINT}"
        )
    if weights.dtype.kind == "c":
        raise TypeError("W must be real, but it is complex. Pass abs(W) or W.real.")
    if sparse.issparse(weights) and weights.format == "coo":
        # Repeated entries must add up as floats, or small integers overflow.
        weights = sparse.coo_matrix(
            (weights.data.astype(np.float64), (weights.row, weights.col)), weights.shape
        )
    matrix = sparse.csr_matrix(weights, copy=True)
    matrix.data = matrix.data.astype(np.float64, copy=False)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (bad := np.flatnonzero(~np.isfinite(matrix.data))).size:
        edges = matrix.tocoo()
        raise ValueError(
            f"W must be finite, but W[{edges.row[bad[0]]}, {edges.col[bad[0]]}] is "
            f"{edges.data[bad[0]]}. Use 0 where there is no edge."
        )
    return matrix


def check_coords(coords: Any, n_vertices: int | None = None) -> Array:
    """Validate real, finite coordinates with one row per vertex, and return a float64 copy."""
    points = np.array(as_numbers(coords, "coords"))
    if points.dtype.kind == "c":
        raise TypeError("coords must be real; give the two parts as two columns.")
    if points.ndim not in (1, 2) or not points.size or n_vertices not in (None, len(points)):
        raise ValueError(
            f"coords must have shape ({n_vertices or 'n_points'}, n_dimensions); "
            f"got {points.shape}."
        )
    check_finite(points, "coords", coords, mend="Drop or locate those points.")
    return points


def check_labels(labels: Iterable[Hashable] | None, n_vertices: int) -> tuple[Hashable, ...] | None:
    """Validate that there is one distinct label per vertex, and return the labels as a tuple."""
    if labels is None:
        return None
    if isinstance(labels, np.ndarray) and labels.dtype.kind not in "mM":
        labels = labels.tolist()
    labels = tuple(labels)
    if len(labels) != n_vertices:
        raise ValueError(f"labels must name each of the {n_vertices} vertices; got {len(labels)}.")
    check_unique("labels", labels)
    return labels


def argsort_labels(labels: list[Any]) -> list[int]:
    """Return the permutation that sorts the labels, or the identity if they cannot be compared."""
    try:
        return sorted(range(len(labels)), key=labels.__getitem__)
    except TypeError:
        return list(range(len(labels)))


def index_labels(table: Any) -> Sequence[Hashable] | None:
    """Return the index of a pandas table as labels, or None if it is 0, 1, ..., n - 1."""
    if not is_pandas(table) or table.index.tolist() == list(range(len(table))):
        return None
    return table.index.tolist()
