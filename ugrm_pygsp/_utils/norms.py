"""Euclidean norms that neither overflow nor underflow."""

import numpy as np
from scipy import linalg

from .typing import Array


def norm(values: Array) -> float:
    """The norm of all entries together."""
    return float(linalg.norm(values.ravel(), check_finite=False))  # BLAS scales as it sums


def column_norms(columns: Array) -> Array:
    largest = np.abs(columns).max(axis=0, initial=np.finfo(float).tiny)
    return largest * np.linalg.norm(columns / largest, axis=0)
