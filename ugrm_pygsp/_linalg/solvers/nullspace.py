"""The null modes that are due to the graph's sources, computed without a factorisation."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from ..._utils.typing import Array
from ..operator import Operator, source_components
from .shift_invert import krylov_solver
from .triplets import (
    MAX_EXTRA_MODES,
    RESIDUAL_TOL,
    TIE,
    SolverError,
    Triplets,
    orthonormal,
    residuals,
)


def null_triplets(unit: Operator, n_modes: int) -> Triplets:
    """Return all these triplets; or `n_modes` + 1, if there are over `MAX_EXTRA_MODES` more."""
    nullity, in_source = source_components(unit)
    count = nullity if nullity <= n_modes + MAX_EXTRA_MODES else n_modes + 1
    if count == 0:
        return Triplets.empty(unit.size)
    U = V = _null_vectors(unit.matrix, count)
    if not unit.is_symmetric:  # the left null vectors lie on the sources alone
        U = np.zeros_like(V)
        U[in_source] = _null_vectors(unit.matrix[in_source][:, in_source].T.tocsr(), count)
    null = Triplets(U, np.zeros(count), V)
    if not residuals(unit, null).max() <= RESIDUAL_TOL / 10:
        raise SolverError("its null space was not found to the required residual")
    return null


def _null_vectors(matrix: sparse.csr_array, count: int) -> Array:
    """Return `count` orthonormal null vectors x - y, where x is random and y solves M y = M x."""
    x = np.random.default_rng(0).standard_normal((matrix.shape[0], count))
    with suppress(SolverError):
        solve = krylov_solver(matrix, Triplets.empty(len(x)))
        for _ in range(2):  # twice, since making them orthonormal magnifies their errors
            x = orthonormal(x - solve(matrix @ x, "N", atol=TIE / 1000))
        if np.linalg.norm(matrix @ x, axis=0).max() <= TIE:
            return x
    # LSMR is slower, but needs no dominant diagonal. Rows of unit norm improve its conditioning.
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    scaled = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ matrix
    x = np.random.default_rng(0).standard_normal(x.shape)
    for column in x.T:
        column -= lsmr(scaled, scaled @ column, atol=0, btol=1e-14, conlim=0, maxiter=20_000)[0]
    return orthonormal(x)
