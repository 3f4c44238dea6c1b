"""Sparse matrix products in blocks of rows, which fit in the cache and run on several threads."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils.parallel import MIN_PARALLEL_SIZE, TASK_SIZE, for_each
from ..._utils.typing import Array


class RowBlocks:
    """Base of the matrix-free operators that compute ``self @ columns`` block by block.

    The blocks do not depend on the number of threads, so neither does the result.
    """

    #: The sparse matrix that acts on the signal's first axis. `_complete` adds the other terms.
    _first: sparse.csr_array

    def __matmul__(self, columns: Array) -> Array:
        source = columns.reshape(self._first.shape[0], columns.size // self._first.shape[0])
        if source.size < MIN_PARALLEL_SIZE:
            return self._complete(self._first @ source, source, slice(None)).reshape(columns.shape)
        source = np.ascontiguousarray(source)
        total = np.empty(source.shape, np.result_type(self._first.dtype, source))

        def multiply_block(task: tuple[slice, sparse.csr_array]) -> None:
            rows, block = task
            total[rows] = self._complete(block @ source, source, rows)

        if (width := source.shape[1]) not in self._blocks:
            chunks = row_chunks(*source.shape)
            self._blocks[width] = [(rows, _row_view(self._first, rows)) for rows in chunks]
        for_each(multiply_block, self._blocks[width])
        return total.reshape(columns.shape)

    def _complete(self, product: Array, source: Array, rows: slice) -> Array:
        """Given ``product = _first[rows] @ source``, return those rows of the result, in place."""
        raise NotImplementedError

    @cached_property
    def _blocks(self) -> dict[int, list[tuple[slice, sparse.csr_array]]]:
        """The cached (rows, block of `_first`) pairs, by the number of columns of the source."""
        return {}


class PlusDiagonal(RowBlocks):
    """``weight * A + diag(diagonal)``, not formed: that would cost as much as many products.

    `transposed` is A.T in CSR format, if the caller already has it.
    """

    def __init__(
        self, weight: float, A: sparse.sparray, diagonal: Array, transposed: Any = None
    ) -> None:
        self.weight, self.diagonal = weight, diagonal
        self._first, self._transposed = sparse.csr_array(A), transposed

    @cached_property
    def T(self) -> PlusDiagonal:
        A = self._first.T if self._transposed is None else self._transposed
        return PlusDiagonal(self.weight, A, self.diagonal, self._first)

    def _complete(self, product: Array, source: Array, rows: slice) -> Array:
        product *= self.weight
        product += self.diagonal[rows, np.newaxis] * source[rows]
        return product


def row_chunks(count: int, size: int = 1) -> Iterator[slice]:
    """Split `count` rows of `size` entries each into slices of about `TASK_SIZE` entries."""
    step = max(1, TASK_SIZE // max(1, size))
    return (slice(start, start + step) for start in range(0, count, step))


def _row_view(matrix: sparse.csr_array, rows: slice) -> sparse.csr_array:
    """Return ``matrix[rows]`` without the copy that SciPy's slicing and constructor would make."""
    indptr = matrix.indptr[rows.start : rows.stop + 1]
    block, entries = (
        sparse.csr_array((len(indptr) - 1, matrix.shape[1])),
        slice(indptr[0], indptr[-1]),
    )
    block.data, block.indices = matrix.data[entries], matrix.indices[entries]
    block.indptr = indptr - indptr[0]
    return block
