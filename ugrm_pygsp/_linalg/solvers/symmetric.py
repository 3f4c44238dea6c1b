"""All eigenpairs of a dense symmetric matrix, by divide and conquer."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack
from scipy.linalg.blas import dgemm, dtrsm

from ..._utils.typing import Array

# Householder reflections are applied in blocks of this many. Sizes from 64 to 256 are equally fast.
_BLOCK_SIZE = 64


def symmetric_eigh(matrix: Array) -> tuple[Array, Array]:
    """Return ascending eigenvalues, and eigenvectors in C order. `matrix` is overwritten.

    These are the three steps of LAPACK's ``dsyevd``: reduction to tridiagonal form, divide and
    conquer, and back-transformation. Doing the last with larger blocks saves about 15% in all.
    """
    matrix, size = matrix if matrix.flags.f_contiguous else matrix.T, len(matrix)
    if not hasattr(lapack, "dstevd"):  # before SciPy 1.16
        values, vectors = linalg.eigh(matrix, driver="evd", overwrite_a=True, check_finite=False)
        return values, np.ascontiguousarray(vectors)
    reflectors, diagonal, off_diagonal, tau, _ = lapack.dsytrd(
        matrix, lower=True, lwork=16 * size, overwrite_a=True
    )
    values, vectors, info = lapack.dstevd(diagonal, off_diagonal)
    if info:
        raise linalg.LinAlgError("the tridiagonal eigenproblem did not converge")
    vectors = np.ascontiguousarray(vectors)
    for start in reversed(range(0, size - 1, _BLOCK_SIZE)):
        block = slice(start, min(start + _BLOCK_SIZE, size - 1))
        _apply_reflections(reflectors[start + 1 :, block], tau[block], vectors[start + 1 :])
    return values, vectors


def _apply_reflections(reflectors: Array, tau: Array, rows: Array) -> None:
    """Multiply `rows` in place by the product of the reflections I - tau_i y_i y_i'.

    That product is I - Y T Y', with T = diag(tau) (I + triu(Y'Y, 1) diag(tau))^-1 (Joffrain et al.,
    "Accumulating Householder transformations, revisited", ACM TOMS 32, 2006).
    """
    Y, identity = np.array(reflectors, order="F"), np.eye(len(tau))
    Y[: len(tau)] = identity + np.tril(Y[: len(tau)], -1)
    YT = dtrsm(1, identity + np.triu(dgemm(1, Y, Y, trans_a=True), 1) * tau, Y * tau, side=1)
    dgemm(-1, dgemm(1, rows.T, Y), YT, 1, rows.T, trans_b=True, overwrite_c=True)
