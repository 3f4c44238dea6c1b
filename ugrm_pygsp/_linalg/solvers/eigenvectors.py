"""Eigenvectors of Hermitian and of general matrices, with the conventions of the SVD's."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from ..._utils.memory import require_memory
from ..._utils.typing import Array
from ..operator import Factor, Operator, Topology
from .conventions import leading_signs, localising, tied_runs
from .dispatch import find_modes
from .triplets import RESIDUAL, TIE, orthonormal

# Iteration is quicker than LAPACK from this size on, for up to this share of the vectors.
_LARGE, _FEW = 1500, 0.02
_FEWER = "The bases symmetrised and magnetic can find a few modes of a large graph: pass n_modes."


class Defective(ValueError):
    """An eigenvalue has fewer eigenvectors than it has copies."""


def require_dense_room(size: int, bytes_per_entry: int) -> None:
    job = f"Finding all the eigenvectors on {size:,} vertices"
    require_memory(bytes_per_entry * size**2, job, _FEWER)


def lowest_eigenpairs(matrix: Array | sparse.csr_array, count: int) -> tuple[Array, Array]:
    """Return the `count` lowest eigenvalues of a Hermitian matrix, and their vectors."""
    size = matrix.shape[0]
    if isinstance(matrix, np.ndarray) or size < _LARGE or count > _FEW * size:
        require_dense_room(size, 6 * matrix.dtype.itemsize)
        values, V = np.linalg.eigh(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())
    else:
        space = _lowest_space(matrix, count)
        values, rotation = np.linalg.eigh(space.conj().T @ (matrix @ space))
        V = space @ rotation
    for tie in tied_runs(values, TIE * abs(matrix).sum(axis=1).max()):
        if tie.start < count:
            V[:, tie] = V[:, tie] @ localising(V[:, tie])
    return values[:count], V[:, :count] / leading_signs(V[:, :count])


def _lowest_space(matrix: sparse.csr_array, count: int) -> Array:
    """Orthonormal columns, by the sparse solvers of the SVD."""
    degrees = matrix.diagonal().real
    A = sparse.csr_array(sparse.diags_array(degrees) - matrix)
    # By Gershgorin's discs, no eigenvalue is negative once this is added to the diagonal.
    surplus = degrees - abs(A).sum(axis=1)
    loops = -degrees + min(0, surplus.min())
    if np.iscomplexobj(A):
        # As a real matrix of twice the order, it has each eigenvalue twice.
        parts = [[A.real, -A.imag], [A.imag, A.real]]
        factor = Factor.from_adjacency(sparse.block_array(parts, format="csr"))
        operator = Operator(Topology((Factor(factor.A, np.tile(loops, 2)),)), 0, -1)
        real, imaginary = np.split(find_modes(operator, n_modes=2 * count).vectors(left=False), 2)
        return linalg.orth(real + 1j * imaginary, rcond=1e-3)
    # The solvers know a Laplacian's null modes beforehand.
    is_laplacian = A.data.min(initial=0) >= 0 and (abs(surplus) <= TIE * degrees).all()
    operator = Operator(Topology((Factor(A, loops),)), float(is_laplacian), -1)
    return find_modes(operator, n_modes=count).vectors(left=False)


def diagonalise(A: Array) -> tuple[Array, Array, Array | None]:
    """Return a real matrix's eigenvalues, its vectors of length 1, and the conjugate of each.

    The last holds numbers of vectors. A real one is its own conjugate; it is None if all are real.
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
        values[tie], V[:, tie] = value, space @ localising(space)
    V /= np.linalg.norm(V, axis=0) * leading_signs(V)
    if is_real.all():
        return values.real, V.real, None
    order = np.argsort(values.real, kind="stable")
    order = np.repeat(order, 2 - is_real[order])
    values, V, conjugates = values[order], V[:, order], np.arange(len(order))
    seconds = 1 + np.flatnonzero(np.diff(order) == 0)
    values[seconds], V[:, seconds] = values[seconds].conj(), V[:, seconds].conj()
    conjugates[seconds], conjugates[seconds - 1] = seconds - 1, seconds
    return values, V, conjugates


def _eigenspace(A: Array, value: complex, found: Array, norm: float) -> Array:
    """LAPACK's vectors of a repeated value may be parallel, even where there are enough others."""
    space, count = orthonormal(found), found.shape[1]
    if np.linalg.norm((A @ space - value * space) / norm, axis=0).max() <= RESIDUAL:
        return space
    _, sigma, Vh = np.linalg.svd((A - value * np.eye(len(A))) / norm)
    if (n_vectors := np.count_nonzero(sigma <= RESIDUAL)) < count:
        shown = norm * np.round(value / norm, 12) + 0
        raise Defective(
            f"the eigenvalue {shown:.4g} occurs {count:,} times, but has only "
            f"{n_vectors:,} independent eigenvector{'s' * int(n_vectors != 1)}"
        )
    return Vh[-count:].conj().T
