"""What a graph consists of, and the checks on each part."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from .._signals import as_numbers, check_finite, is_pandas
from .._utils.checks import check_unique
from .._utils.typing import Array

DEGREES = ("in", "out")
FOR_EDGES = "For a list or table of edges, use DirectedGraph.from_edges."


@dataclass(frozen=True)
class Contents:
    """A graph as plain data, on its way from one representation to another."""

    weights: Any
    coords: Array | None = None
    labels: Sequence[Hashable] | None = None
    degree: str = "in"
    directed: bool = True
    signals: dict[Any, Array] = field(default_factory=dict)
    #: For a layered graph, what it takes to cut the weights into layers again.
    layering: dict[str, Any] | None = None
    #: Whether the labels are consecutive numbers, in an order that nobody chose.
    is_shuffled: bool = False


def check_weights(weights: Any) -> sparse.csr_matrix:
    """Return a float64 copy in canonical CSR form."""
    if not sparse.issparse(weights):
        try:
            weights = as_numbers(weights, "W")
        except TypeError as error:
            raise TypeError(f"{error} {FOR_EDGES}") from None
    if weights.ndim != 2 or weights.shape[0] != weights.shape[1] or weights.shape[0] == 0:
        raise ValueError(
            f"W must be a square matrix of at least one row; got {weights.shape}. {FOR_EDGES}"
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
    """Return a float64 copy, with one row for each vertex."""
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
    if labels is None:
        return None
    if isinstance(labels, np.ndarray) and labels.dtype.kind not in "mM":
        labels = labels.tolist()
    labels = tuple(labels)
    if len(labels) != n_vertices:
        raise ValueError(f"labels must name each of the {n_vertices} vertices; got {len(labels)}.")
    check_unique("labels", labels)
    return labels


def in_natural_order(labels: list[Any]) -> list[int]:
    """The places of the labels, sorted by them; or as they stand, if they cannot be compared."""
    try:
        return sorted(range(len(labels)), key=labels.__getitem__)
    except TypeError:
        return list(range(len(labels)))


def index_labels(table: Any) -> Sequence[Hashable] | None:
    """Return the index of a table as labels, unless it only counts the rows."""
    if not is_pandas(table) or table.index.tolist() == list(range(len(table))):
        return None
    return table.index.tolist()
