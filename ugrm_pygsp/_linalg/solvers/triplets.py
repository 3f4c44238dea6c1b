"""What a solver returns, and the check that every shortcut must pass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._utils.exports import set_module
from ..._utils.typing import Array
from ..operator import Operator

#: Singular values are equal, or zero, when they differ by less than this times the norm of P.
TIE = 1e-11
#: The largest residual accepted, relative to the bound on the norm of P. It is a tenth of the
#: 1e-8 that we promise, since the bound may exceed the norm.
RESIDUAL = 1e-9
#: Sparse solvers follow a tie for this many modes past the last one wanted, and cut a longer one.
LONGEST_TIE = 64


@set_module("ugrm_pygsp")
class SolverError(np.linalg.LinAlgError):
    """A solver could not deliver singular triplets that pass their check."""


class Triplets(NamedTuple):
    """Columns with ``P @ V = U * sigma`` and ``P.T @ U = V * sigma``."""

    U: Array
    sigma: Array
    V: Array

    @classmethod
    def empty(cls, size: int) -> Triplets:
        return cls(np.empty((size, 0)), np.empty(0), np.empty((size, 0)))

    def take(self, index: Array | slice) -> Triplets:
        V = self.V[:, index]
        return Triplets(V if self.U is self.V else self.U[:, index], self.sigma[index], V)

    def sorted(self, ascending: bool) -> Triplets:
        return self.take(np.argsort(self.sigma if ascending else -self.sigma, kind="stable"))

    def join(self, other: Triplets) -> Triplets:
        return Triplets(*(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True)))


def tie_groups(ordered: Array, tolerance: float) -> Array:
    """Number sorted values so that neighbours within `tolerance` share a number."""
    groups = np.zeros(len(ordered), dtype=np.intp)
    np.cumsum(np.abs(ordered[1:] - ordered[:-1]) > tolerance, out=groups[1:])
    return groups


def tied_with_next(groups: Array) -> Array:
    return np.append(groups[1:] == groups[:-1], False)


def orthonormal(columns: Array) -> Array:
    return linalg.qr(columns, mode="economic", check_finite=False)[0]


def project_out(basis: Array, vectors: Array) -> Array:
    return vectors - basis @ (basis.T @ vectors) if basis.size and vectors.any() else vectors


def pair_up(operator: Operator, left: Array, right: Array) -> Triplets:
    """Return the best triplets, in spectral order, within two orthonormal bases (Rayleigh-Ritz)."""
    u, sigma, vt = np.linalg.svd(left.T @ (operator.matrix @ right))
    return Triplets(left @ u, sigma, right @ vt.T).sorted(operator.ascending)


def residuals(operator: Operator, triplets: Triplets) -> Array:
    """Return the larger of each triplet's two residuals, relative to the norm of P."""
    U, sigma, V = triplets
    worst = np.zeros(len(sigma))
    for matrix, source, target in ((operator.matrix, V, U), (operator.matrix.T, U, V)):
        error = matrix @ source
        error -= target * sigma
        error /= operator.norm_bound
        worst = np.maximum(worst, np.sqrt(np.einsum("ij,ij->j", error, error)))
    return worst


def verify(operator: Operator, triplets: Triplets) -> None:
    """Raise SolverError unless the triplets are those of P, with orthonormal vectors."""
    worst = residuals(operator, triplets).max()
    if not worst <= RESIDUAL:
        raise SolverError(f"its residual is {worst:.1e} of the norm of P")
    # One random probe shows a loss of orthogonality, at far less cost than U'U.
    probe = np.random.default_rng(0).standard_normal(len(triplets.sigma))
    for vectors in (triplets.U, triplets.V):
        if not np.abs(vectors.T @ (vectors @ probe) - probe).max() <= RESIDUAL:
            raise SolverError("its vectors are not orthonormal")
