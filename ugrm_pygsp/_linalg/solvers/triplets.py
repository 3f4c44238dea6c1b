"""Singular triplets, the tolerances of the solvers, and the a posteriori check of their results."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._utils.exports import set_module
from ..._utils.typing import Array
from ..operator import Operator

#: Singular values are tied, or zero, if they differ by at most this times the norm of P. It is
#: above the rounding error of a dense SVD, which is about N eps.
TIE = 1e-11
#: The largest residual accepted, relative to the bound on the norm of P. It is a tenth of the
#: documented 1e-8, since the bound may exceed the norm.
RESIDUAL_TOL = 1e-9
#: Sparse solvers compute up to this many extra modes to complete the last group of tied singular
#: values. A larger group is truncated, since it could hold nearly all N modes.
MAX_EXTRA_MODES = 64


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
    """Label sorted values 0, 1, ..., so that consecutive ones within `tolerance` share a label."""
    groups = np.zeros(len(ordered), dtype=np.intp)
    np.cumsum(np.abs(ordered[1:] - ordered[:-1]) > tolerance, out=groups[1:])
    return groups


def tied_with_next(groups: Array) -> Array:
    """Return whether each label of `tie_groups` equals the next one."""
    return np.append(groups[1:] == groups[:-1], False)


def tied_runs(ordered: Array, tolerance: float) -> Iterator[slice]:
    """Yield a slice for each group of two or more tied values."""
    counts = np.bincount(tie_groups(ordered, tolerance))
    ends = np.cumsum(counts)
    return (slice(ends[g] - counts[g], ends[g]) for g in np.flatnonzero(counts > 1))


def orthonormal(columns: Array) -> Array:
    """Return the Q of a thin QR factorisation."""
    return linalg.qr(columns, mode="economic", check_finite=False)[0]


def project_out(basis: Array, vectors: Array) -> Array:
    """Return (I - B B') x for orthonormal columns B."""
    return vectors - basis @ (basis.T @ vectors) if basis.size and vectors.any() else vectors


def rayleigh_ritz(operator: Operator, left: Array, right: Array) -> Triplets:
    """Return the Ritz triplets of P on two orthonormal bases, in spectral order."""
    u, sigma, vt = np.linalg.svd(left.T @ (operator.matrix @ right))
    return Triplets(left @ u, sigma, right @ vt.T).sorted(operator.ascending)


def residuals(operator: Operator, triplets: Triplets) -> Array:
    """Return max(||P v - sigma u||, ||P'u - sigma v||) / `norm_bound` for each triplet."""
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
    if not worst <= RESIDUAL_TOL:
        raise SolverError(f"its residual is {worst:.1e} of the norm of P")
    # One random probe shows a loss of orthogonality, at far less cost than U'U.
    probe = np.random.default_rng(0).standard_normal(len(triplets.sigma))
    for vectors in (triplets.U, triplets.V):
        if not np.abs(vectors.T @ (vectors @ probe) - probe).max() <= RESIDUAL_TOL:
            raise SolverError("its vectors are not orthonormal")
