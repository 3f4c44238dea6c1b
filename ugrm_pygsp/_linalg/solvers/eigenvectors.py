"""Eigenvectors of Hermitian and of general matrices, with the conventions of the SVD's."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from ..._utils.memory import require_memory
from ..._utils.typing import Array
from ..operator import Factor, Operator, Topology
from .conventions import leading_signs, localising_rotation
from .dispatch import find_modes
from .triplets import RESIDUAL_TOL, TIE, orthonormal, tied_runs

# From this size on, sparse iteration is faster than LAPACK for up to 2% of the eigenvectors.
_MIN_ITERATIVE_SIZE = 1500


class DefectiveError(ValueError):
    """An eigenvalue's geometric multiplicity is less than its algebraic multiplicity."""


def require_dense_memory(size: int, bytes_per_entry: int) -> None:
    """Raise MemoryError unless a dense eigendecomposition of order `size` fits."""
    require_memory(
        bytes_per_entry * size**2,
        f"Finding all the eigenvectors on {size:,} vertices",
        "The bases symmetrised and magnetic can find a few modes of a large graph: pass n_modes.",
    )


def lowest_eigenpairs(matrix: Array | sparse.csr_array, count: int) -> tuple[Array, Array]:
    """Return the `count` lowest eigenvalues of a Hermitian matrix, and their vectors."""
    size = matrix.shape[0]
    if isinstance(matrix, np.ndarray) or size < _MIN_ITERATIVE_SIZE or count > 0.02 * size:
        require_dense_memory(size, 6 * matrix.dtype.itemsize)
        values, V = np.linalg.eigh(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())
    else:
        space = _lowest_space(matrix, count)
        values, rotation = np.linalg.eigh(space.conj().T @ (matrix @ space))
        V = space @ rotation
    for tie in tied_runs(values, TIE * abs(matrix).sum(axis=1).max()):
        if tie.start < count:
            V[:, tie] = V[:, tie] @ localising_rotation(V[:, tie])
    return values[:count], V[:, :count] / leading_signs(V[:, :count])


def _lowest_space(matrix: sparse.csr_array, count: int) -> Array:
    """Return an orthonormal basis of the `count` lowest eigenvectors, by the sparse SVD solvers.

    The matrix is shifted to be positive semidefinite, so that its SVD is its eigendecomposition.
    """
    degrees = matrix.diagonal().real
    A = sparse.csr_array(sparse.diags_array(degrees) - matrix)
    # By Gershgorin's discs, no eigenvalue is negative once this is added to the diagonal.
    dominance = degrees - abs(A).sum(axis=1)
    loops = -degrees + min(0, dominance.min())
    if np.iscomplexobj(A):
        # As a real matrix of twice the order, it has each eigenvalue twice.
        parts = [[A.real, -A.imag], [A.imag, A.real]]
        factor = Factor.from_adjacency(sparse.block_array(parts, format="csr"))
        operator = Operator(Topology((Factor(factor.A, np.tile(loops, 2)),)), 0, -1)
        real, imaginary = np.split(find_modes(operator, n_modes=2 * count).vectors(left=False), 2)
        return linalg.orth(real + 1j * imaginary, rcond=1e-3)
    # A Laplacian is passed as one, because the solvers can count its null modes from the graph.
    is_laplacian = A.data.min(initial=0) >= 0 and (abs(dominance) <= TIE * degrees).all()
    operator = Operator(Topology((Factor(A, loops),)), float(is_laplacian), -1)
    return find_modes(operator, n_modes=count).vectors(left=False)


def diagonalise(A: Array) -> tuple[Array, Array, Array | None]:
    """Return a real matrix's eigenvalues, its unit eigenvectors, and the index of each conjugate.

    A real eigenvector is its own conjugate. The indices are None if all eigenvalues are real.
    """
    norm = np.sqrt(np.abs(A).sum(axis=0).max()) * np.sqrt(np.abs(A).sum(axis=1).max())
    values, V = np.linalg.eig(A / norm)
    values, tolerance = norm * values, 10 * TIE * norm
    upper = values.imag >= -tolerance
    values, V = values[upper], V[:, upper]
    is_real = values.imag <= tolerance
    # Rounding may split a repeated real value into a conjugate pair, whose span is real.
    V[:, is_real] = V[:, is_real].real + V[:, is_real].imag
    values[is_real] = values[is_real].real
    are_equal = sparse.csr_array(np.abs(np.subtract.outer(values, values)) <= tolerance)
    groups = csgraph.connected_components(are_equal, directed=False)[1]
    for group in np.flatnonzero(np.bincount(groups) > 1):
        tie = groups == group
        value, vectors = values[tie].mean(), V[:, tie]
        if is_real[tie].all():
            value, vectors = value.real, vectors.real
        space = _eigenspace(A, value, vectors, norm)
        values[tie], V[:, tie] = value, space @ localising_rotation(space)
    V /= np.linalg.norm(V, axis=0) * leading_signs(V)
    if is_real.all():
        return values.real, V.real, None
    order = np.argsort(values.real, kind="stable")
    order = np.repeat(order, 2 - is_real[order])
    values, V, conjugates = values[order], V[:, order], np.arange(len(order))
    second_of_pair = 1 + np.flatnonzero(np.diff(order) == 0)
    values[second_of_pair], V[:, second_of_pair] = (
        values[second_of_pair].conj(),
        V[:, second_of_pair].conj(),
    )
    conjugates[second_of_pair], conjugates[second_of_pair - 1] = second_of_pair - 1, second_of_pair
    return values, V, conjugates


def _eigenspace(A: Array, value: complex, found: Array, norm: float) -> Array:
    """Return an orthonormal basis of a repeated value's eigenspace, or raise `DefectiveError`.

    LAPACK's vectors, `found`, may be parallel even if the matrix is diagonalisable. The basis is
    then the null space of A - value I.
    """
    space, count = orthonormal(found), found.shape[1]
    if np.linalg.norm((A @ space - value * space) / norm, axis=0).max() <= RESIDUAL_TOL:
        return space
    _, sigma, Vh = np.linalg.svd((A - value * np.eye(len(A))) / norm)
    if (n_vectors := np.count_nonzero(sigma <= RESIDUAL_TOL)) < count:
        shown = norm * np.round(value / norm, 12) + 0
        raise DefectiveError(
            f"the eigenvalue {shown:.4g} occurs {count:,} times, but has only "
            f"{n_vectors:,} independent eigenvector{'s' * int(n_vectors != 1)}"
        )
    return Vh[-count:].conj().T
