"""Read what is known of the vertices, and their features."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ..._graphs import DirectedGraph
from ..._learning import Features
from ..._signals import (
    Axis,
    Matcher,
    as_numbers,
    check_finite,
    is_annotation,
    is_pandas,
    is_xarray,
)
from ..._support.checks import check_unique, name_some
from ..._support.typing import Array


def read_known(graph: DirectedGraph, known: Any) -> tuple[Array, Array]:
    """Return the known vertices, and their values as objects."""
    if isinstance(known, str):
        if known not in graph.signals:
            raise ValueError(
                f"No vertex has the attribute {known!r}. They have "
                f"{name_some(graph.signals, 20) or 'none'}."
            )
        known = graph.signals[known]
    axis = Axis(graph.N, graph._labels)
    if is_pandas(known) and known.ndim == 1 and not axis.only_counts(known.index):
        check_unique("known", known.index)
        known = dict(zip(known.index, known, strict=True))
    if isinstance(known, Mapping):
        vertices = axis.find(list(known))
        cells = np.fromiter(known.values(), object, len(known))
    else:
        is_plain = isinstance(known, list | tuple)
        table = graph._layout.arrange(np.array(known, object) if is_plain else known, "known")
        if table.size != graph.N:
            raise ValueError(f"known must have one value for each vertex; got shape {table.shape}.")
        vertices, cells = np.arange(graph.N), np.fromiter(table.ravel().tolist(), object, graph.N)
    is_given = np.array([not _is_missing(cell) for cell in cells], bool)
    vertices, cells = vertices[is_given], cells[is_given]
    if not len(cells):
        raise ValueError("No vertex is known: known is empty, or all its values are missing.")
    if wild := [v for v, cell in zip(vertices, cells, strict=True) if cell in (np.inf, -np.inf)]:
        raise ValueError(
            f"known has infinite values, at {name_some(graph.labels[v] for v in wild)}. Leave "
            "those vertices out, or set them to NaN."
        )
    return vertices, cells


def _is_missing(cell: Any) -> bool:
    try:
        return cell is None or bool(cell != cell)
    except TypeError:  # pandas.NA
        return True


def read_features(features: Any, axis: Axis) -> Any:
    """A row for each vertex: standardised, or sparse and of length 1. None if nothing varies."""
    if features is None:
        return None
    features = features.to_pandas() if is_xarray(features) else features
    if is_pandas(features):
        features = _from_table(features.to_frame() if features.ndim == 1 else features, axis)
    is_sparse, size = sparse.issparse(features), axis.size
    values: Any = (
        sparse.csr_array(features * 1.0) if is_sparse else as_numbers(features, "features")
    )
    if values.ndim not in (1, 2) or values.shape[0] != size:
        raise ValueError(
            f"features must have a row for each of the {size} vertices; got shape {values.shape}."
        )
    if values.dtype.kind == "c":
        raise TypeError("features must be real; give the two parts as two columns.")
    check_finite(
        values.data if is_sparse else values, "features", gaps=True, mend="Set them to NaN."
    )
    return Features.of(values if is_sparse else values.reshape(size, -1))


def _from_table(table: Any, axis: Axis) -> Array:
    """Match the rows by label, and give each category a column of its own."""
    import pandas as pd

    if len(table) < (size := axis.size):
        raise ValueError(
            f"features must have a row for each of the {size} vertices; got {len(table)}."
        )
    if axis.labels is not None and not axis.only_counts(table.index):
        check_unique("features", table.index)
        table = table.iloc[Matcher(table.index).require(axis.labels, "features")]
    elif axis.labels is None and len(table) == size:
        table = table.iloc[np.argsort(axis.positions(table.index))]
    columns = [
        pd.get_dummies(own).to_numpy(float)
        if is_annotation(own) or own.dtype == "category"
        else as_numbers(own, "features")
        for _, own in table.items()
    ]
    return np.column_stack([np.zeros(len(table)), *columns])
