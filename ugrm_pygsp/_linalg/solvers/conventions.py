"""Settle what an SVD leaves open, so that every solver returns the same basis.

Ties split as they would for P + eps I, that is by u . v, in the same direction as sigma. Modes
that are still tied are made as local as possible, and follow the vertex numbers. The largest
entry of each v is positive, and u . v >= 0 where sigma = 0.
"""

from collections.abc import Iterator

import numpy as np

from ..._utils.typing import Array
from ..operator import Operator
from .triplets import TIE, Triplets, tie_groups

#: Unit-scale quantities that symmetry makes equal agree to this, on any solver.
SAME = 1e-7


def break_ties(operator: Operator, triplets: Triplets, n_modes: int) -> None:
    """Rotate, in place, the tied triplets that reach into the first `n_modes`."""
    U, sigma, V = triplets
    tolerance = TIE * operator.norm_bound
    for tie in tied_runs(sigma, tolerance):
        if tie.start >= n_modes:
            break
        u, v = U[:, tie], V[:, tie]
        if sigma[tie].min() <= tolerance:
            # P v = sigma u does not bind these, so each side is settled alone.
            sigma[tie] = 0
            U[:, tie], V[:, tie] = u @ localising(u), v @ localising(v)
            continue
        overlap = (u.T @ v + v.T @ u) / 2
        alignment, rotation = np.linalg.eigh(overlap if operator.ascending else -overlap)
        for still_tied in tied_runs(alignment, SAME):
            block = rotation[:, still_tied]
            rotation[:, still_tied] = block @ localising(v @ block)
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
    """Return the sign or phase of each column's largest entry, or the first of several such."""
    if np.iscomplexobj(vectors):
        entries = _leading_entries(vectors)
        return entries / np.abs(entries)
    # The extremes decide most columns, without a temporary array.
    highest, lowest = vectors.max(axis=0), vectors.min(axis=0)
    signs = np.sign(highest + lowest)
    is_close = np.abs(highest + lowest) <= 2 * SAME * (highest - lowest)
    signs[is_close] = np.sign(_leading_entries(vectors[:, is_close]))
    return signs


def _leading_entries(vectors: Array) -> Array:
    magnitudes = np.abs(vectors)
    leading = (magnitudes >= (1 - SAME) * magnitudes.max(axis=0)).argmax(axis=0)
    return vectors[leading, np.arange(len(leading))]


def tied_runs(ordered: Array, tolerance: float) -> Iterator[slice]:
    """Yield each run of two or more equal values."""
    counts = np.bincount(tie_groups(ordered, tolerance))
    ends = np.cumsum(counts)
    for group in np.flatnonzero(counts > 1):
        yield slice(ends[group] - counts[group], ends[group])


def localising(vectors: Array) -> Array:
    """Return the rotation that diagonalises position within the span of `vectors`."""
    # A linear ramp would give all mirror-symmetric modes the same position.
    position = np.sqrt(np.arange(len(vectors)))
    return np.linalg.eigh((vectors.conj().T * position) @ vectors)[1]
