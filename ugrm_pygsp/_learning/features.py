"""Put what else is known of the vertices on a common scale."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .graph_kernels import standardised, unit_rows
from .network import rounded

# Columns that are mostly zero, as counts of words are, are compared by the rows' directions.
_LEAST_WORDS, _MOST_FILLED = 50, 0.25


def encode_features(values: Any) -> Any:
    """Return standardised columns, or sparse rows of length 1; None if nothing varies."""
    is_sparse, size = sparse.issparse(values), values.shape[0]
    filled = np.count_nonzero(values.data if is_sparse else values)
    if values.shape[1] >= _LEAST_WORDS and filled <= _MOST_FILLED * size * values.shape[1]:
        return _as_words(sparse.csr_array(values)) if filled else None
    values = values.toarray() if is_sparse else values
    values = values[:, np.fmax.reduce(values) > np.fmin.reduce(values)]
    if not values.size:
        return None
    values = values - np.nanmean(values, axis=0)
    return rounded(standardised(np.nan_to_num(values / np.nanmax(np.abs(values), axis=0))).round(9))


def _as_words(counts: sparse.csr_array) -> sparse.csr_array:
    counts.data = np.nan_to_num(counts.data)
    largest = abs(counts).max(axis=0).toarray().ravel()
    rows = unit_rows(sparse.csr_array(counts / np.where(largest > 0, largest, 1)))
    rows.data = rounded(rows.data)
    return rows
