"""The joint SVD of a product with a normal factor: a cycle, or an undirected graph.

If that factor has the eigenpairs (m, q), and P1 is P on the other factors, then P maps x (x) q to
(P1 + m I) x (x) q. So P is unitarily block diagonal, and one small SVD for each m gives all the
modes. A cycle's eigenvectors are complex, and each conjugate pair gives two real modes.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import fft, sparse

from ..._utils.memory import require_memory
from ..._utils.storage import stored
from ..._utils.typing import Array
from ..operator import Operator, Topology
from .conventions import VECTOR_TOL, break_ties, fix_signs, leading_signs
from .cosine_peaks import first_peaks, peak_heights
from .fast_transforms import RealBasis
from .modes import Modes
from .selection import normal_axis
from .triplets import TIE, Triplets, tie_groups, tied_with_next

# Ties between blocks are broken on explicit vectors. This bounds the total number of their entries,
# and so the time. Later ties keep the order of the blocks.
_MAX_TIE_ENTRIES = 3e7
# The entries that are formed at a time (2 MB), unless a single group of tied modes has more.
_BATCH_ENTRIES = 2**18


@stored
@dataclass(frozen=True, eq=False)
class BlockVectors:
    """The left or right singular vectors of all blocks, as ``vectors[eigenvalue, :, index]``.

    The unsorted modes are numbered by (eigenvalue, index). For a cycle, each of those has two
    parts: the real parts of ``v exp(i w t)`` and of ``i v exp(i w t)``.
    """

    shape: tuple[int, ...]
    axis: int
    #: The eigenvectors of an undirected factor; None for a cycle, whose transform is the FFT.
    eigenvectors: Array | None
    vectors: Array

    def analyse(self, columns: Array) -> Array:
        """Return the inner products of `columns` with the unsorted modes."""
        n, n_columns = self.shape[self.axis], columns.shape[1]
        x = np.moveaxis(columns.reshape(*self.shape, n_columns), self.axis, 0)
        x = x.reshape(n, -1, n_columns)
        if self.eigenvectors is not None:
            spectrum = np.tensordot(self.eigenvectors.T, x, 1)
            return (self.vectors.swapaxes(1, 2) @ spectrum).reshape(-1, n_columns)
        spectrum = (self._scales * fft.rfft(x, axis=0, norm="ortho")).conj()
        found = self.vectors.swapaxes(1, 2) @ spectrum
        return np.stack([found.real, -found.imag], axis=2).reshape(-1, n_columns)

    def synthesise(self, unsorted: Array) -> Array:
        """Return the combinations of the unsorted modes with the coefficients `unsorted`."""
        n, n_columns = self.shape[self.axis], unsorted.shape[1]
        parts = unsorted.reshape(*self.vectors.shape[:2], -1, n_columns)
        if self.eigenvectors is not None:
            x = np.tensordot(self.eigenvectors, self.vectors @ parts[:, :, 0], 1)
        else:
            spectrum = self.vectors @ (parts[:, :, 0] + 1j * parts[:, :, 1])
            x = fft.irfft(spectrum / self._scales, n, axis=0, norm="ortho")
        others = np.delete(self.shape, self.axis)
        return np.moveaxis(x.reshape(n, *others, n_columns), 0, self.axis).reshape(-1, n_columns)

    @property
    def is_pair(self) -> Array:
        """Whether each frequency of a cycle has a distinct conjugate: all but 0 and n / 2."""
        return 2 * np.arange(len(self.vectors)) % self.shape[self.axis] > 0

    @property
    def _scales(self) -> Array:
        return np.sqrt(1.0 + self.is_pair)[:, np.newaxis, np.newaxis]


@stored
class SplitBasis(RealBasis):
    """The unsorted modes times the sparse `rotation`, which sorts them and fixes signs and ties."""

    def __init__(self, blocks: BlockVectors, rotation: sparse.csc_array) -> None:
        super().__init__((rotation.shape[1],) * 2)
        self.blocks, self.rotation = blocks, rotation

    def analyse(self, columns: Array) -> Array:
        return self.rotation.T @ self.blocks.analyse(columns)

    def synthesise(self, coefficients: Array) -> Array:
        return self.blocks.synthesise(self.rotation @ coefficients)


def decompose_blocks(operator: Operator, axis: int) -> tuple[BlockVectors, Array, BlockVectors]:
    """Return the SVD of every block P1 + m I: U, ``sigma[eigenvalue, index]`` and V."""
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
    # The blocks at frequencies 0 and n / 2 are real, and need real singular vectors.
    for real in np.flatnonzero(2 * np.arange(len(values)) % normal.size == 0) if is_cycle else ():
        U[real], sigma[real], Vh[real] = np.linalg.svd(rest + values[real].real * np.eye(size))
    V = np.conjugate(Vh, out=Vh).swapaxes(1, 2)
    return (
        BlockVectors(shape, axis, eigenvectors, U),
        sigma,
        BlockVectors(shape, axis, eigenvectors, V),
    )


def solve_split(operator: Operator, n_modes: int) -> Modes:
    """Return the first `n_modes` joint modes, with the tie and sign `conventions`."""
    axis = normal_axis(operator.topology)
    assert axis is not None
    left, sigma, right = decompose_blocks(operator, axis)
    shape = operator.topology.shape
    # numbers[i, t] is the vertex at index i of the other factors and t of the normal one.
    numbers = np.moveaxis(np.arange(operator.size).reshape(shape), axis, -1)
    numbers = numbers.reshape(-1, shape[axis])
    if right.eigenvectors is None:
        signs, n_parts = _fix_phases(left, right, numbers), 1 + right.is_pair
    else:
        signs, n_parts = _real_signs(right, numbers), np.ones(len(sigma), int)

    # The two parts of a pair stay together, in the order that `_fix_phases` gave them.
    by_sigma = np.argsort(sigma if operator.ascending else -sigma, axis=None)
    counts = n_parts[by_sigma // sigma.shape[1]]
    block_mode = np.repeat(by_sigma, counts)
    unsorted = signs.shape[2] * block_mode + np.append(0, block_mode[1:] == block_mode[:-1])
    sigma = sigma.ravel()[block_mode]
    sigma[sigma <= TIE * operator.norm_bound] = 0
    groups = tie_groups(sigma, TIE * operator.norm_bound)
    indptr = np.arange(len(unsorted) + 1)
    rotation = sparse.csc_array(
        (signs.ravel()[unsorted], unsorted, indptr), (signs.size, len(unsorted))
    )
    U, V = SplitBasis(left, rotation), SplitBasis(right, rotation)

    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    stops = np.append(starts[1:], len(groups))
    needs_rotation = ((block_mode[starts] != block_mode[stops - 1]) | (sigma[starts] == 0)) & (
        starts < n_modes
    )
    _break_block_ties(operator, U, sigma, V, starts[needs_rotation], stops[needs_rotation])
    modes = Modes((U,), (V,), np.arange(len(unsorted)), sigma, tied_with_next(groups), "split")
    return modes.head(n_modes)


def _fix_phases(left: BlockVectors, right: BlockVectors, numbers: Array) -> Array:
    """Set the phase of each complex vector, in place, as `break_ties` would for its two real parts.

    Return the signs that make the largest entry of each part positive.
    """
    V, n = right.vectors, numbers.shape[1]
    j = 2 * np.arange(len(V))  # the wavenumbers of `cosine_peaks`
    moments = fft.fft(np.sqrt(numbers)).conj()[:, j % n].T
    squares = np.einsum("ki,kir,kir->kr", moments, V, V)
    phases = np.exp(0.5j * (np.pi - np.angle(squares)) * right.is_pair[:, np.newaxis])
    for side in (left.vectors, V):
        side *= phases[:, np.newaxis]

    # Only rows that are nearly the largest can hold a mode's largest entry.
    magnitudes = np.abs(V)
    lowest = (1 - 2 * VECTOR_TOL) * np.cos(np.pi / 2 * np.gcd(j, n) / n)
    thresholds = lowest[:, np.newaxis] * magnitudes.max(axis=1)
    blocks, rows, columns = np.nonzero(magnitudes >= thresholds[:, np.newaxis])
    entries, modes = V[blocks, rows, columns], blocks * V.shape[2] + columns
    signs = np.ones((phases.size, 2))
    for part in (0, 1):
        angles = np.angle(entries) + part * np.pi / 2
        heights = np.abs(entries) * peak_heights(j[blocks], angles, n)
        # Of the entries that reach their mode's maximum, that of the lowest vertex sets the sign.
        maxima = np.zeros(phases.size)
        np.maximum.at(maxima, modes, (1 - VECTOR_TOL) * heights)
        top = np.flatnonzero((heights >= maxima[modes]) & (heights > 0))
        levels = maxima[modes[top]] / np.abs(entries[top])
        times, found = first_peaks(j[blocks[top]], angles[top], n, levels)
        order = np.lexsort((numbers[rows[top], times % n], modes[top]))
        first = order[np.diff(modes[top][order], prepend=-1) > 0]
        signs[modes[top][first], part] = found[first]
    return signs.reshape(*phases.shape, 2)


def _real_signs(right: BlockVectors, numbers: Array) -> Array:
    """Return the sign of each mode's largest entry: the product of those of its two factors."""
    V = right.vectors
    assert right.eigenvectors is not None
    signs = leading_signs(V.swapaxes(0, 1).reshape(len(numbers), -1)).reshape(len(V), -1)
    return (leading_signs(right.eigenvectors)[:, np.newaxis] * signs)[..., np.newaxis]


def _break_block_ties(
    operator: Operator, U: SplitBasis, sigma: Array, V: SplitBasis, starts: Array, stops: Array
) -> None:
    """Apply the conventions to the tied modes ``starts[g]:stops[g]``, by updating U and V."""
    lengths = stops - starts
    lengths = lengths[np.cumsum(lengths) * operator.size <= _MAX_TIE_ENTRIES]
    if not len(lengths):
        return
    require_memory(
        64 * (lengths.max() * operator.size + _BATCH_ENTRIES + lengths @ lengths),
        f"Settling ties of up to {lengths.max():,} modes on {operator.size:,} vertices",
        'Use compute_ugrm_svd(method="separable"), or parameters that give fewer ties.',
    )
    ties = [start + np.arange(length) for start, length in zip(starts, lengths, strict=False)]
    rotations = []
    for _, batch in groupby(ties, lambda tie: tie[0] * operator.size // _BATCH_ENTRIES):
        rotations += _rotations(operator, U, sigma, V, list(batch))
    modes = np.concatenate(ties)
    others = np.delete(np.arange(operator.size), modes)
    inverse = np.argsort(np.append(modes, others))
    for basis, blocks in zip((U, V), zip(*rotations, strict=True), strict=True):
        rotated = basis.rotation[:, modes] @ sparse.block_diag(blocks)
        columns = sparse.hstack([rotated, basis.rotation[:, others]], "csc")
        basis.rotation = sparse.csc_array(columns[:, inverse])


def _rotations(
    operator: Operator, U: SplitBasis, sigma: Array, V: SplitBasis, ties: list[Array]
) -> list[list[sparse.coo_array]]:
    """Return, for each group of tied modes, the rotations of u and v that apply the conventions."""
    modes = np.concatenate(ties)
    unit_vectors = np.equal.outer(np.arange(operator.size), modes).astype(float)
    before = U.synthesise(unit_vectors), V.synthesise(unit_vectors)
    del unit_vectors
    after = Triplets(before[0].copy(), sigma[modes], before[1].copy())
    break_ties(operator, after, len(modes))
    fix_signs(operator, after)
    sides = list(zip(before, (after.U, after.V), strict=True))
    groups = np.split(np.arange(len(modes)), np.cumsum([len(tie) for tie in ties])[:-1])
    return [[sparse.coo_array(old[:, tie].T @ new[:, tie]) for old, new in sides] for tie in groups]
