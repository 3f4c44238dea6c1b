"""Sparse products in blocks of rows, which stay in the cache and which threads can share."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils.threads import LEAST_SHARED, TASK_SIZE, for_each
from ..._utils.typing import Array


class RowBlocks:
    """Acts on columns by ``@``. Its blocks do not depend on the threads, so neither do results."""

    #: It multiplies the first axis of a signal. A subclass adds the rest.
    _first: sparse.csr_array

    def __matmul__(self, columns: Array) -> Array:
        source = columns.reshape(self._first.shape[0], columns.size // self._first.shape[0])
        if source.size < LEAST_SHARED:
            return self._complete(self._first @ source, source, slice(None)).reshape(columns.shape)
        source = np.ascontiguousarray(source)
        total = np.empty(source.shape, np.result_type(self._first.dtype, source))

        def fill(task: tuple[slice, sparse.csr_array]) -> None:
            rows, block = task
            total[rows] = self._complete(block @ source, source, rows)

        if (width := source.shape[1]) not in self._tasks:
            self._tasks[width] = [
                (rows, _view(self._first, rows)) for rows in row_chunks(*source.shape)
            ]
        for_each(fill, self._tasks[width])
        return total.reshape(columns.shape)

    def _complete(self, product: Array, source: Array, rows: slice) -> Array:
        """Turn some `rows` of ``_first @ source`` into those of the result, in place."""
        raise NotImplementedError

    @cached_property
    def _tasks(self) -> dict[int, list[tuple[slice, sparse.csr_array]]]:
        """The blocks, for signals of each width."""
        return {}


class PlusDiagonal(RowBlocks):
    """``weight * A + diag(diagonal)``. On a large graph, forming that costs many products."""

    def __init__(
        self, weight: float, A: sparse.sparray, diagonal: Array, transposed: Any = None
    ) -> None:
        """`transposed` is that of the `A`, if it is at hand."""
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
    """Split `count` items of `size` entries into runs that stay in the processor's cache."""
    step = max(1, TASK_SIZE // max(1, size))
    return (slice(start, start + step) for start in range(0, count, step))


def _view(matrix: sparse.csr_array, rows: slice) -> sparse.csr_array:
    """Some rows of a matrix. SciPy's slicing and its constructor would both copy them."""
    ends = matrix.indptr[rows.start : rows.stop + 1]
    block, entries = sparse.csr_array((len(ends) - 1, matrix.shape[1])), slice(ends[0], ends[-1])
    block.data, block.indices = matrix.data[entries], matrix.indices[entries]
    block.indptr = ends - ends[0]
    return block
