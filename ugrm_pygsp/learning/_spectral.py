"""The SVD embedding that `embed` and the "leading modes" kernel share."""

import numpy as np
from scipy import sparse

from .._linalg.operator import Factor, Operator, Topology
from .._utils.typing import Array

#: The largest default number of singular triplets in an embedding, which bounds the solver's time.
MAX_MODES = 16


def as_operator(matrix: sparse.csr_array) -> Operator:
    """Wrap a square matrix for the solvers, as the UGRM with alpha = 0 and k = 1."""
    return Operator(Topology((Factor.from_adjacency(matrix),)), 0.0, 1.0)


def svd_embedding(left: Array, right: Array, *, atol: float = 0, rtol: float = 0) -> Array:
    """Join the weighted singular vectors U h(S) and V h(S), and scale each row to unit norm.

    Norms are first raised to at least ``atol + rtol * mean norm``. The direction of a shorter row
    is mostly the solver's error, so such a row stays near 0.
    """
    points = np.hstack([left, right])
    norms = np.linalg.norm(points, axis=1, keepdims=True)
    return points / norms.clip(min=atol + rtol * norms.mean())
