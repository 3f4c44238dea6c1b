"""Solvers that pass a dense matrix to LAPACK."""

import numpy as np
from scipy import linalg

from ..._utils.memory import require_memory
from ..._utils.typing import Array
from ..operator import Operator
from .closed_form import solve_path
from .lu_cost import FLOPS_PER_SECOND
from .triplets import TIE, SolverError, Triplets, orthonormal, rayleigh_ritz

# Below this sigma / ||P||, u = P v / sigma is too inaccurate: its error grows as eps / sigma^2.
_SMALL_SIGMA = 1e-5


def dense_seconds(size: int) -> float:
    """Estimate the time of a dense SVD of a `size` x `size` matrix."""
    return 3 * size**3 / FLOPS_PER_SECOND


def solve_dense(operator: Operator, n_modes: int) -> Triplets:
    """Return all triplets, whatever `n_modes`."""
    if operator.is_symmetric:
        eigenvalues, V = np.linalg.eigh(operator.toarray())
        negative = eigenvalues < -TIE * operator.norm_bound
        U = V * np.where(negative, -1, 1) if negative.any() else V
        return Triplets(U, np.abs(eigenvalues), V).sorted(operator.ascending)
    try:
        U, sigma, Vt = linalg.svd(operator.toarray(), overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        U, sigma, Vt = linalg.svd(operator.toarray(), lapack_driver="gesvd")
    return Triplets(U, sigma, Vt.T).sorted(operator.ascending)


def solve_gram(operator: Operator, n_modes: int) -> Triplets:
    """Return the first `n_modes` triplets and one more, from eigenvectors of P'P."""
    unit = operator.normalised()
    count = min(n_modes + 1, unit.size)
    V = _gram_vectors(unit, count, left=False)
    U = unit.matrix @ V
    sigma = np.linalg.norm(U, axis=0)
    if count > n_modes and abs(sigma[-1] - sigma[-2]) <= 10 * TIE:
        raise SolverError("n_modes cuts through a tie, which it cannot see the end of")
    small = sigma < _SMALL_SIGMA
    if small.any() and unit.ascending and not small[-1]:
        U[:, small] = _smallest_left_vectors(unit, orthonormal(U[:, ~small]), small.sum())
    elif small.any():
        U = _gram_vectors(unit, count, left=True)
    return rayleigh_ritz(operator, orthonormal(U), V)


def _smallest_left_vectors(unit: Operator, following: Array, count: int) -> Array:
    """Return the `count` smallest left singular vectors, by inverse iteration on P P'.

    The next ones, `following`, are deflated, so two steps suffice. The shift keeps P P' positive
    definite.
    """
    gram = (unit.matrix @ unit.matrix.T).toarray() + 1e-13 * np.eye(unit.size)
    cholesky = linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
    vectors = np.random.default_rng(0).standard_normal((unit.size, count))
    for _ in range(2):
        vectors = linalg.cho_solve(cholesky, vectors, check_finite=False)
        vectors = orthonormal(vectors - following @ (following.T @ vectors))
    return vectors


def right_vectors(operator: Operator, scales: Array | None = None) -> tuple[Array, Array]:
    """Return all of sigma and V in spectral order, in less than half the time of an SVD.

    V is orthonormal to rounding, but singular values below 1e-6 of the norm are not resolved and
    are set to 0. With S = diag(scales / max(scales)), decompose P S instead; or S P S, if P is
    semidefinite.
    """
    require_memory(
        40 * operator.size**2,
        f"Decomposing a factor of {operator.size:,} vertices",
        "Work on parts of that factor in turn.",
    )
    if operator.topology.assembled.path_offset and operator.beta and scales is None:
        return solve_path(operator, operator.size)[1:]
    matrix = operator.normalised().matrix
    symmetric = (matrix if operator.is_semidefinite else matrix.T @ matrix).toarray()
    if scales is not None:
        symmetric *= np.outer(scales, scales) / scales.max() ** 2
    values, V = np.linalg.eigh(symmetric)
    values = np.where(values > 1e-12, values, 0)
    sigma = operator.norm_bound * (values if operator.is_semidefinite else np.sqrt(values))
    return (sigma, V) if operator.ascending else (sigma[::-1], V[:, ::-1].copy())


def _gram_vectors(unit: Operator, count: int, *, left: bool) -> Array:
    """Return the first `count` eigenvectors of P'P, or of P P' if `left`, in spectral order."""
    matrix = unit.matrix
    gram = (matrix @ matrix.T if left else matrix.T @ matrix).toarray()
    if not unit.ascending:
        gram *= -1
    wanted = 0, count - 1
    _, vectors = linalg.eigh(gram, subset_by_index=wanted, overwrite_a=True, check_finite=False)
    if vectors.shape[1] < count:
        raise SolverError("LAPACK could not separate a cluster of eigenvalues")
    return vectors
