"""The joint modes of a product with a normal factor: a cycle, or an undirected graph.

With that factor's eigenvectors q and eigenvalues m, P maps x (x) q to (P1 + m I) x (x) q. So one
small SVD for each m gives all the modes. A cycle's are complex, and each gives two real ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import fft, sparse

from ..._utils.memory import require_memory
from ..._utils.storage import stored
from ..._utils.typing import Array
from ..operator import Operator, Topology
from .conventions import SAME, break_ties, fix_signs, leading_signs
from .cosine_peaks import first_peaks, peak_heights
from .fast_transforms import RealBasis
from .modes import Modes
from .selection import normal_axis
from .triplets import TIE, Triplets, tie_groups, tied_with_next

# Ties beyond a cycle's pairs are settled on formed vectors, up to this many entries in all.
_MOST_SETTLED = 3e7
# They are formed so many entries at a time, or else one whole tie.
_BATCH = 2**18


@stored
@dataclass(frozen=True, eq=False)
class Blocks:
    """One side's vectors. Raw modes are numbered by (eigenvalue, vector), and for a cycle by part:
    the real part of ``v exp(i w t)``, and that of ``i v exp(i w t)``.
    """

    shape: tuple[int, ...]
    axis: int
    #: Of an undirected factor; None for a cycle, whose transform is the FFT.
    eigenvectors: Array | None
    vectors: Array

    def analyse(self, columns: Array) -> Array:
        n, n_columns = self.shape[self.axis], columns.shape[1]
        x = np.moveaxis(columns.reshape(*self.shape, n_columns), self.axis, 0).reshape(
            n, -1, n_columns
        )
        if self.eigenvectors is not None:
            return (self.vectors.swapaxes(1, 2) @ np.tensordot(self.eigenvectors.T, x, 1)).reshape(
                -1, n_columns
            )
        spectrum = (self._scales * fft.rfft(x, axis=0, norm="ortho")).conj()
        found = self.vectors.swapaxes(1, 2) @ spectrum
        return np.stack([found.real, -found.imag], axis=2).reshape(-1, n_columns)

    def synthesise(self, raw: Array) -> Array:
        n, n_columns = self.shape[self.axis], raw.shape[1]
        parts = raw.reshape(*self.vectors.shape[:2], -1, n_columns)
        if self.eigenvectors is not None:
            x = np.tensordot(self.eigenvectors, self.vectors @ parts[:, :, 0], 1)
        else:
            spectrum = self.vectors @ (parts[:, :, 0] + 1j * parts[:, :, 1])
            x = fft.irfft(spectrum / self._scales, n, axis=0, norm="ortho")
        others = np.delete(self.shape, self.axis)
        return np.moveaxis(x.reshape(n, *others, n_columns), 0, self.axis).reshape(-1, n_columns)

    @property
    def is_pair(self) -> Array:
        return 2 * np.arange(len(self.vectors)) % self.shape[self.axis] > 0

    @property
    def _scales(self) -> Array:
        return np.sqrt(1.0 + self.is_pair)[:, np.newaxis, np.newaxis]


@stored
class SplitBasis(RealBasis):
    """Its modes are the raw ones times `choice`, which orders, signs and turns them."""

    def __init__(self, blocks: Blocks, choice: sparse.csc_array) -> None:
        super().__init__((choice.shape[1],) * 2)
        self.blocks, self.choice = blocks, choice

    def analyse(self, columns: Array) -> Array:
        return self.choice.T @ self.blocks.analyse(columns)

    def synthesise(self, coefficients: Array) -> Array:
        return self.blocks.synthesise(self.choice @ coefficients)


def decompose_blocks(operator: Operator, axis: int) -> tuple[Blocks, Array, Blocks]:
    """Return the raw U, sigma for each (eigenvalue, vector), and V."""
    factors, shape = list(operator.topology.factors), operator.topology.shape
    normal, is_cycle = operator.parts[axis], factors.pop(axis).is_circulant
    size = operator.size // normal.size
    require_memory(
        32 * size * operator.size + 100 * size**2 + (0 if is_cycle else 32 * normal.size**2),
        f"Finding the joint modes of {size:,} x {normal.size:,} vertices",
        'Give compute_ugrm_svd a few n_modes or method="separable", or filter without a basis: '
        'filter_signal(solver="chebyshev").',
    )
    if is_cycle:
        values, eigenvectors = fft.rfft(normal.matrix[:, [0]].toarray()[:, 0]), None
    else:
        values, eigenvectors = np.linalg.eigh(normal.toarray())
    rest = Operator(Topology(tuple(factors)), operator.alpha, operator.beta).toarray()
    U, sigma, Vh = np.linalg.svd(rest + values[:, np.newaxis, np.newaxis] * np.eye(size))
    for real in np.flatnonzero(2 * np.arange(len(values)) % normal.size == 0) if is_cycle else ():
        U[real], sigma[real], Vh[real] = np.linalg.svd(rest + values[real].real * np.eye(size))
    V = np.conjugate(Vh, out=Vh).swapaxes(1, 2)
    return Blocks(shape, axis, eigenvectors, U), sigma, Blocks(shape, axis, eigenvectors, V)


def solve_split(operator: Operator, n_modes: int) -> Modes:
    axis = normal_axis(operator.topology)
    assert axis is not None
    left, sigma, right = decompose_blocks(operator, axis)
    shape = operator.topology.shape
    # Each vertex's number, as (the other factors) x (the normal one).
    numbers = np.moveaxis(np.arange(operator.size).reshape(shape), axis, -1).reshape(
        -1, shape[axis]
    )
    if right.eigenvectors is None:
        signs, n_parts = _settle_pairs(left, right, numbers), 1 + right.is_pair
    else:
        signs, n_parts = _real_signs(right, numbers), np.ones(len(sigma), int)

    # The two parts of a pair stay together, in the order that made them local.
    by_sigma = np.argsort(sigma if operator.ascending else -sigma, axis=None)
    counts = n_parts[by_sigma // sigma.shape[1]]
    owner = np.repeat(by_sigma, counts)
    raw = signs.shape[2] * owner + np.append(0, owner[1:] == owner[:-1])
    sigma = sigma.ravel()[owner]
    sigma[sigma <= TIE * operator.norm_bound] = 0
    groups = tie_groups(sigma, TIE * operator.norm_bound)
    choice = sparse.csc_array(
        (signs.ravel()[raw], raw, np.arange(len(raw) + 1)), (signs.size, len(raw))
    )
    U, V = SplitBasis(left, choice), SplitBasis(right, choice)

    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    stops = np.append(starts[1:], len(groups))
    is_open = ((owner[starts] != owner[stops - 1]) | (sigma[starts] == 0)) & (starts < n_modes)
    _settle_ties(operator, U, sigma, V, starts[is_open], stops[is_open])
    return Modes((U,), (V,), np.arange(len(raw)), sigma, tied_with_next(groups), "split").head(
        n_modes
    )


def _settle_pairs(left: Blocks, right: Blocks, numbers: Array) -> Array:
    """Turn each pair, in place, as `break_ties` would. Return the signs of the two parts."""
    V, n = right.vectors, numbers.shape[1]
    turns = 2 * np.arange(len(V))
    moments = fft.fft(np.sqrt(numbers)).conj()[:, turns % n].T
    squares = np.einsum("ki,kir,kir->kr", moments, V, V)
    phases = np.exp(0.5j * (np.pi - np.angle(squares)) * right.is_pair[:, np.newaxis])
    for side in (left.vectors, V):
        side *= phases[:, np.newaxis]

    # Only rows that are nearly the largest can hold a mode's largest entry.
    sizes = np.abs(V)
    lowest = (1 - 2 * SAME) * np.cos(np.pi / 2 * np.gcd(turns, n) / n)
    blocks, rows, columns = np.nonzero(
        sizes >= (lowest[:, np.newaxis] * sizes.max(axis=1))[:, np.newaxis]
    )
    entries, modes = V[blocks, rows, columns], blocks * V.shape[2] + columns
    signs = np.ones((phases.size, 2))
    for part in (0, 1):
        angles = np.angle(entries) + part * np.pi / 2
        heights = np.abs(entries) * peak_heights(turns[blocks], angles, n)
        top, least = _highest(modes, heights, phases.size)
        times, found = first_peaks(turns[blocks[top]], angles[top], n, least / np.abs(entries[top]))
        first = _first_of(modes[top], numbers[rows[top], times % n])
        signs[modes[top][first], part] = found[first]
    return signs.reshape(*phases.shape, 2)


def _real_signs(right: Blocks, numbers: Array) -> Array:
    """The first largest entry of a Kronecker product is that of its factors' first largest."""
    V = right.vectors
    assert right.eigenvectors is not None
    signs = leading_signs(V.swapaxes(0, 1).reshape(len(numbers), -1)).reshape(len(V), -1)
    return (leading_signs(right.eigenvectors)[:, np.newaxis] * signs)[..., np.newaxis]


def _highest(modes: Array, heights: Array, count: int) -> tuple[Array, Array]:
    """The entries that are as high as their mode's highest, and the height that counts as that."""
    least = np.zeros(count)
    np.maximum.at(least, modes, (1 - SAME) * heights)
    top = np.flatnonzero((heights >= least[modes]) & (heights > 0))
    return top, least[modes[top]]


def _first_of(modes: Array, vertices: Array) -> Array:
    order = np.lexsort((vertices, modes))
    return order[np.diff(modes[order], prepend=-1) > 0]


def _settle_ties(
    operator: Operator, U: SplitBasis, sigma: Array, V: SplitBasis, starts: Array, stops: Array
) -> None:
    lengths = stops - starts
    lengths = lengths[np.cumsum(lengths) * operator.size <= _MOST_SETTLED]
    if not len(lengths):
        return
    require_memory(
        64 * (lengths.max() * operator.size + _BATCH + lengths @ lengths),
        f"Settling ties of up to {lengths.max():,} modes on {operator.size:,} vertices",
        'Use compute_ugrm_svd(method="separable"), or parameters that give fewer ties.',
    )
    ties = [start + np.arange(length) for start, length in zip(starts, lengths, strict=False)]
    turns = []
    for _, batch in groupby(ties, lambda tie: tie[0] * operator.size // _BATCH):
        turns += _rotations(operator, U, sigma, V, list(batch))
    modes = np.concatenate(ties)
    others = np.delete(np.arange(operator.size), modes)
    back = np.argsort(np.append(modes, others))
    for basis, blocks in zip((U, V), zip(*turns, strict=True), strict=True):
        turned = basis.choice[:, modes] @ sparse.block_diag(blocks)
        basis.choice = sparse.csc_array(
            sparse.hstack([turned, basis.choice[:, others]], "csc")[:, back]
        )


def _rotations(
    operator: Operator, U: SplitBasis, sigma: Array, V: SplitBasis, ties: list[Array]
) -> list[list[sparse.coo_array]]:
    """For each tie, the rotations of u and of v that follow the conventions."""
    modes = np.concatenate(ties)
    units = np.equal.outer(np.arange(operator.size), modes).astype(float)
    before = U.synthesise(units), V.synthesise(units)
    del units
    after = Triplets(before[0].copy(), sigma[modes], before[1].copy())
    break_ties(operator, after, len(modes))
    fix_signs(operator, after)
    sides = list(zip(before, (after.U, after.V), strict=True))
    places = np.split(np.arange(len(modes)), np.cumsum([len(tie) for tie in ties])[:-1])
    return [[sparse.coo_array(old[:, tie].T @ new[:, tie]) for old, new in sides] for tie in places]
