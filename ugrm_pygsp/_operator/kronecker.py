"""Apply Kronecker sums and products without forming them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .._support.typing import Array

# Entries of a slab that stays in the processor's cache while it is worked on.
_SLAB = 2**15
# Up to this many diagonals (paths, cycles), shifted slices beat a transposed sparse product.
_FEW_DIAGONALS = 3


def kronecker_product_apply(matrices: Sequence[Array], columns: Array) -> Array:
    """Return ``kron(*matrices).T @ columns``, with one matrix product for each factor."""
    n_columns = columns.shape[1]
    for matrix in matrices:
        # Contracts the first axis and puts its result last, so each axis comes round in turn.
        columns = columns.reshape(len(matrix), columns.size // len(matrix)).T @ matrix
    return columns.reshape(n_columns, math.prod(matrix.shape[1] for matrix in matrices)).T


class KroneckerSum:
    """M1 (x) I + I (x) M2 + ..., for sparse square matrices; it acts on columns by ``@``."""

    def __init__(self, matrices: Sequence[sparse.sparray]) -> None:
        self.matrices = [sparse.csr_array(matrix) for matrix in matrices]
        self.sizes = [matrix.shape[0] for matrix in matrices]
        self._diagonals = {
            axis: _few_diagonals(self.matrices[axis]) for axis in range(1, len(self.sizes))
        }

    @cached_property
    def T(self) -> KroneckerSum:
        return KroneckerSum([matrix.T for matrix in self.matrices])

    def __matmul__(self, columns: Array) -> Array:
        total = self._term(0, columns)
        for axis, diagonals in self._diagonals.items():
            if diagonals is None:
                total += self._term(axis, columns)
            else:
                _add_diagonals(diagonals, self._fold(axis, columns), self._fold(axis, total))
        return total

    def terms(self, columns: Array) -> Iterator[Array]:
        """Yield each factor's share of the product with `columns`."""
        return (self._term(axis, columns) for axis in range(len(self.sizes)))

    def _term(self, axis: int, columns: Array) -> Array:
        folded = self._fold(axis, columns).swapaxes(0, 1)
        product = self.matrices[axis] @ folded.reshape(len(folded), folded[0].size)
        product = np.ascontiguousarray(product.reshape(folded.shape).swapaxes(0, 1))
        return product.reshape(columns.shape)

    def _fold(self, axis: int, columns: Array) -> Array:
        """View columns as (axes before, this axis, everything after)."""
        before, size = math.prod(self.sizes[:axis]), self.sizes[axis]
        return columns.reshape(before, size, columns.size // (before * size))


def _few_diagonals(matrix: sparse.csr_array) -> dict[int, Array] | None:
    entries = matrix.tocoo()
    offsets = np.unique(entries.col - entries.row).tolist()
    if len(offsets) > _FEW_DIAGONALS:
        return None
    return {offset: matrix.diagonal(offset)[:, np.newaxis] for offset in offsets}


def _add_diagonals(diagonals: dict[int, Array], source: Array, total: Array) -> None:
    step = max(1, _SLAB // max(1, source[0].size))
    for start in range(0, len(source), step):
        slab = slice(start, start + step)
        for offset, weights in diagonals.items():
            row, column, count = max(0, -offset), max(0, offset), len(weights)
            total[slab, row : row + count] += weights * source[slab, column : column + count]
