"""Make the SVD unique, so that every solver returns the same basis.

Tied singular values are ordered as they would be for P + eps I: by u . v, in the same direction as
sigma. Modes that remain tied are rotated to diagonalise a position operator, which localises them
and orders them by vertex number. The largest entry of each v is positive, and u . v >= 0 where
sigma = 0.
"""

import numpy as np

from ..._utils.typing import Array
from ..operator import Operator
from .triplets import TIE, Triplets, tied_runs

#: Entries and inner products of unit vectors are equal if they differ by less. It is 100 times the
#: solvers' residual tolerance, so that all solvers agree on values that a symmetry makes equal.
VECTOR_TOL = 1e-7


def break_ties(operator: Operator, triplets: Triplets, n_modes: int) -> None:
    """Rotate, in place, each group of tied triplets that starts within the first `n_modes`."""
    U, sigma, V = triplets
    tolerance = TIE * operator.norm_bound
    for tie in tied_runs(sigma, tolerance):
        if tie.start >= n_modes:
            break
        u, v = U[:, tie], V[:, tie]
        if sigma[tie].min() <= tolerance:
            # P v = 0 u does not couple u to v, so the two null spaces are rotated separately.
            sigma[tie] = 0
            U[:, tie], V[:, tie] = u @ localising_rotation(u), v @ localising_rotation(v)
            continue
        overlap = (u.T @ v + v.T @ u) / 2
        alignment, rotation = np.linalg.eigh(overlap if operator.ascending else -overlap)
        for still_tied in tied_runs(alignment, VECTOR_TOL):
            block = rotation[:, still_tied]
            rotation[:, still_tied] = block @ localising_rotation(v @ block)
        U[:, tie], V[:, tie] = u @ rotation, v @ rotation


def fix_signs(operator: Operator, triplets: Triplets) -> None:
    """Fix the signs in place, and round negligible singular values to zero."""
    U, sigma, V = triplets
    sigma[sigma <= TIE * operator.norm_bound] = 0
    signs = leading_signs(V)
    V *= signs
    if U is V:
        return
    U *= signs
    if (null := sigma == 0).any():
        u = U[:, null]
        alignment = np.einsum("ij,ij->j", u, V[:, null])
        U[:, null] = u * np.where(np.abs(alignment) > TIE, np.sign(alignment), leading_signs(u))


def leading_signs(vectors: Array) -> Array:
    """Return the sign or phase of each column's largest entry; among equals, of the first."""
    if np.iscomplexobj(vectors):
        entries = _leading_entries(vectors)
        return entries / np.abs(entries)
    # The maximum and minimum decide most columns, without a temporary array of magnitudes.
    highest, lowest = vectors.max(axis=0), vectors.min(axis=0)
    signs = np.sign(highest + lowest)
    is_close = np.abs(highest + lowest) <= 2 * VECTOR_TOL * (highest - lowest)
    signs[is_close] = np.sign(_leading_entries(vectors[:, is_close]))
    return signs


def _leading_entries(vectors: Array) -> Array:
    magnitudes = np.abs(vectors)
    leading = (magnitudes >= (1 - VECTOR_TOL) * magnitudes.max(axis=0)).argmax(axis=0)
    return vectors[leading, np.arange(len(leading))]


def localising_rotation(vectors: Array) -> Array:
    """Return the eigenvectors of V' diag(sqrt(i)) V, which rotate V to localised vectors."""
    # A linear ramp would give all mirror-symmetric modes the same position.
    position = np.sqrt(np.arange(len(vectors)))
    return np.linalg.eigh((vectors.conj().T * position) @ vectors)[1]
