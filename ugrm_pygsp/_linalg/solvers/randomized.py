"""The randomized truncated SVD of a sparse matrix, for features of the learned models."""

import numpy as np
from scipy import sparse

from .triplets import Triplets, orthonormal


def randomized_svd(matrix: sparse.csr_array, rank: int, n_iter: int = 3) -> Triplets:
    """Approximate the `rank` largest triplets, by `n_iter` steps of randomized subspace iteration.

    This is algorithm 4.4 of Halko, Martinsson and Tropp (SIAM Review 53, 2011). Unlike Lanczos
    iteration, its cost does not depend on the gaps between singular values. The result is in single
    precision, and leaves out null modes.
    """
    if rank >= (width := matrix.shape[1]):
        space = np.eye(width)
    else:
        space = np.random.default_rng(0).standard_normal((width, rank))
        for _ in range(n_iter):
            space = orthonormal(matrix.T @ (matrix @ space))
    image = matrix @ space
    squares, rotation = np.linalg.eigh(image.T @ image)
    kept = np.flatnonzero(squares > 1e-10 * squares[-1])[::-1]
    sigma, rotation = np.sqrt(squares[kept]), rotation[:, kept]
    parts = image @ (rotation / sigma), sigma, space @ rotation
    return Triplets(*(part.astype(np.float32) for part in parts))
