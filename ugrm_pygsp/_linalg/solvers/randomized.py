"""Nearly the leading triplets of a sparse matrix, at a fixed cost, for a model to learn from."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .triplets import Triplets, orthonormal

_PASSES = 3


def randomized_svd(matrix: sparse.csr_array, rank: int) -> Triplets:
    """The exact SVD of the matrix on a subspace, which a few powers turn to its leading modes.

    This is algorithm 4.4 of Halko, Martinsson and Tropp (SIAM Review 53, 2011). Unlike Lanczos
    iteration, it spends no time on parting modes that are nearly tied. The result is in single
    precision, and leaves out null modes.
    """
    if rank >= (width := matrix.shape[1]):
        space = np.eye(width)
    else:
        space = np.random.default_rng(0).standard_normal((width, rank))
        for _ in range(_PASSES):
            space = orthonormal(matrix.T @ (matrix @ space))
    image = matrix @ space
    squares, rotation = np.linalg.eigh(image.T @ image)
    kept = np.flatnonzero(squares > 1e-10 * squares[-1])[::-1]
    sigma, rotation = np.sqrt(squares[kept]), rotation[:, kept]
    parts = image @ (rotation / sigma), sigma, space @ rotation
    return Triplets(*(part.astype(np.float32) for part in parts))
