"""The whole SVD from the eigenvectors of the Gram matrix P'P, in about a third of LAPACK's time.

The eigenvectors V satisfy V'P'PV = diag(sigma^2) + E, with E of the order of eps ||P||^2. So the
vectors u_i = P v_i / sigma_i are orthogonal to E_ij / (sigma_i sigma_j), which suffices for all but
the small singular values. Their left vectors span the orthogonal complement of the others, and one
small SVD pairs that subspace with the rest of V.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.linalg.blas import dgemm

from ..._utils.typing import Array
from ..operator import Operator
from .symmetric import symmetric_eigh
from .triplets import SolverError, Triplets, orthonormal

# The largest residual, relative to the norm of P, and loss of orthogonality that are accepted.
_TOLERANCE = 1e-10
# A singular value below this fraction of the largest is small. Above it, the loss of orthogonality
# is at most about eps / _SMALL^2 = 1e-11.
_SMALL = 5e-3
# With a larger fraction of small singular values, their SVD needs the time and memory of the whole.
_MAX_SMALL_VALUES = 0.75
# With this fraction, the Gram matrix gains nothing. The norms show that before any work is done.
_MAX_SMALL_NORMS = 0.45
# Above this fraction of nonzero entries, dense products with P are faster than sparse ones.
_MAX_SPARSE_DENSITY = 0.05


def solve_full_gram(operator: Operator, n_modes: int) -> Triplets:
    """Return all triplets in spectral order, whatever `n_modes`."""
    P, size = operator.normalised().matrix, operator.size
    if P.nnz > _MAX_SPARSE_DENSITY * size**2:
        P = P.toarray()
    # The norms of the columns, and of the rows, estimate the singular values of a graded matrix.
    for axis in (0, 1):
        _count_small((P * P).sum(axis=axis), _MAX_SMALL_NORMS)
    gram = (P.T @ P).toarray() if sparse.issparse(P) else dgemm(1, P.T, P.T, trans_b=True)
    if not operator.ascending:
        gram *= -1
    eigenvalues, V = symmetric_eigh(gram)
    del gram
    n_small = _count_small(np.abs(eigenvalues), _MAX_SMALL_VALUES)

    U = P @ V if sparse.issparse(P) else dgemm(1, V.T, P.T).T
    small = slice(n_small) if operator.ascending else slice(size - n_small, size)
    order = slice(None, None, 1 if operator.ascending else -1)
    images = U[:, small].copy()
    sigma = np.sqrt(np.einsum("ij,ij->j", U, U))
    if not np.isfinite(sigma).all():
        raise SolverError("its eigenvectors are not finite")
    sigma[small] = np.inf  # so that these columns of U become zero
    U /= sigma
    if n_small:
        complement = _orthogonal_complement(U, n_small)
        u, sigma[small], vt = linalg.svd(dgemm(1, complement, images, trans_a=True))
        U[:, small] = dgemm(1, complement, u[:, ::-1][:, order])
        V[:, small] = dgemm(1, V[:, small], vt[::-1][order], trans_b=True)
    # The columns are in order. Within a tie, their norms may not be, by a rounding error.
    sigma = np.sort(sigma)[order]
    _verify(P, Triplets(U, sigma, V))
    return Triplets(U, operator.norm_bound * sigma, V)


def _count_small(squares: Array, max_fraction: float) -> int:
    """Count the small values, given their squares. Raise SolverError if there are too many."""
    count = int(np.count_nonzero(squares < _SMALL**2 * squares.max()))
    if count > max_fraction * len(squares):
        raise SolverError("too many singular values are small beside the largest")
    return count


def _verify(P: Any, triplets: Triplets) -> None:
    """Raise SolverError unless PV = US, P'U = VS, U'U = I and V'V = I, by Freivalds' method.

    Each error matrix is multiplied by a few Gaussian vectors, which costs O(N^2). An entry of that
    product has the norm of the error's row as its standard deviation.
    """
    U, sigma, V = triplets
    # With eight probes, an error of ten times the tolerance passes with probability 1e-7.
    probes = np.random.default_rng(0).standard_normal((len(sigma), 8))
    both = np.hstack([probes, sigma[:, np.newaxis] * probes])
    (u, scaled_u), (v, scaled_v) = (np.hsplit(dgemm(1, M.T, both, trans_a=True), 2) for M in (U, V))
    residuals = P @ v - scaled_u, P.T @ u - scaled_v
    orthogonality = dgemm(1, U.T, u) - probes, dgemm(1, V.T, v) - probes
    worst = np.max([np.sqrt(np.mean(e**2, axis=1)).max() for e in residuals + orthogonality])
    if not worst <= _TOLERANCE:
        raise SolverError(f"its residual or loss of orthogonality is {worst:.1e}")


def _orthogonal_complement(U: Array, count: int) -> Array:
    """Return `count` orthonormal vectors that are orthogonal to the columns of U.

    The products use SciPy's BLAS, as `eigh` does. NumPy's wheels have a second BLAS, whose threads
    would compete with those that `eigh` has left spinning.
    """

    def project_out(vectors: Array) -> Array:
        return dgemm(-1, U.T, dgemm(1, U.T, vectors), 1, vectors, trans_a=True, overwrite_c=True)

    # The QR magnifies the error of the first projection, so a second one follows it.
    gaussian = np.random.default_rng(0).standard_normal((count, len(U))).T
    return project_out(orthonormal(project_out(gaussian)))
