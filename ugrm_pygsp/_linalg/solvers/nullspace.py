"""The null modes that sources cause, without a factorisation."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from ..._utils.typing import Array
from ..operator import Operator, source_groups
from .shift_invert import krylov_solver
from .triplets import LONGEST_TIE, RESIDUAL, TIE, SolverError, Triplets, orthonormal, residuals

_NULL_ENOUGH = TIE / 1000


def null_triplets(unit: Operator, n_modes: int) -> Triplets:
    """Return all of them; or `n_modes` and one more, if they are too long a tie to follow."""
    nullity, in_source = source_groups(unit)
    count = nullity if nullity <= n_modes + LONGEST_TIE else n_modes + 1
    if count == 0:
        return Triplets.empty(unit.size)
    U = V = _null_vectors(unit.matrix, count)
    if not unit.is_symmetric:  # the left null vectors lie on the sources alone
        U = np.zeros_like(V)
        U[in_source] = _null_vectors(unit.matrix[in_source][:, in_source].T.tocsr(), count)
    null = Triplets(U, np.zeros(count), V)
    if not residuals(unit, null).max() <= RESIDUAL / 10:
        raise SolverError("its null space was not found to the required residual")
    return null


def _null_vectors(matrix: sparse.csr_array, count: int) -> Array:
    """Take from random vectors x a solution y of ``matrix @ y = matrix @ x``."""
    x = np.random.default_rng(0).standard_normal((matrix.shape[0], count))
    try:
        solve = krylov_solver(matrix, Triplets.empty(len(x)))
        for _ in range(2):  # twice, since making them orthonormal magnifies their errors
            x = orthonormal(x - solve(matrix @ x, "N", _NULL_ENOUGH))
        if np.linalg.norm(matrix @ x, axis=0).max() <= TIE:
            return x
    except SolverError:
        pass
    # Least squares are slower, but need no dominant diagonal. Scaling rows tames the hubs.
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    scaled = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ matrix
    x = np.random.default_rng(0).standard_normal(x.shape)
    for column in x.T:
        column -= lsmr(scaled, scaled @ column, atol=0, btol=1e-14, conlim=0, maxiter=20_000)[0]
    return orthonormal(x)
