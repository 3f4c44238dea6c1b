"""Apply Kronecker sums and products without forming them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from .row_blocks import RowBlocks, row_chunks

#: One diagonal of a matrix, from its first nonzero entry to its last: rows, columns and values.
_Diagonal = tuple[slice, slice, Array]


def kronecker_product_apply(matrices: Sequence[Any], columns: Array) -> Array:
    """Return ``kron(*matrices).T @ columns``, for matrices or fast transforms."""
    n_columns = columns.shape[1]
    for matrix in matrices:
        # Contract the first axis and move it last, so that the next factor's axis comes first.
        columns = columns.reshape(matrix.shape[0], columns.size // matrix.shape[0])
        columns = columns.T @ matrix if isinstance(matrix, np.ndarray) else (matrix.T @ columns).T
    return columns.reshape(n_columns, math.prod(matrix.shape[1] for matrix in matrices)).T


class KroneckerSum(RowBlocks):
    """The Kronecker sum M1 (+) M2 (+) ... = M1 (x) I + I (x) M2 + ... of sparse matrices."""

    def __init__(self, matrices: Sequence[sparse.sparray]) -> None:
        self.matrices = [sparse.csr_array(matrix) for matrix in matrices]
        self.sizes = [matrix.shape[0] for matrix in matrices]
        # M1 (+) M2 = (M1 + c I) (+) (M2 - c I). With c the median of M2's diagonal, nearly all of
        # that diagonal vanishes for a path or a cycle, which saves one pass over the signal.
        self._first, self._later = self.matrices[0], {}
        for axis, matrix in enumerate(self.matrices[1:], start=1):
            shift = np.median(matrix.diagonal())
            self._first = self._first + shift * sparse.eye_array(self.sizes[0])
            rest = matrix - shift * sparse.eye_array(self.sizes[axis])
            self._later[axis] = rest, _few_diagonals(rest)

    @cached_property
    def T(self) -> KroneckerSum:
        return KroneckerSum([matrix.T for matrix in self.matrices])

    def terms(self, columns: Array) -> Iterator[Array]:
        """Yield ``(I (x) M_f (x) I) @ columns`` for each factor f. Their sum is the product."""
        for axis, matrix in enumerate(self.matrices):
            tensor = columns.reshape(math.prod(self.sizes[:axis]), self.sizes[axis], -1)
            yield _along_middle(matrix, tensor).reshape(columns.shape)

    def _complete(self, product: Array, source: Array, rows: slice) -> Array:
        for axis, (matrix, diagonals) in self._later.items():
            shape = len(product) * math.prod(self.sizes[1:axis]), self.sizes[axis], -1
            if diagonals is None:
                product += _along_middle(matrix, source[rows].reshape(shape)).reshape(product.shape)
            else:
                _add_diagonals(diagonals, source[rows].reshape(shape), product.reshape(shape))
        return product


def _along_middle(matrix: sparse.csr_array, tensor: Array) -> Array:
    """Multiply a three-dimensional array by `matrix` along its second axis."""
    swapped = tensor.swapaxes(0, 1)
    product = matrix @ swapped.reshape(len(swapped), swapped[0].size)
    return np.ascontiguousarray(product.reshape(swapped.shape).swapaxes(0, 1))


def _few_diagonals(matrix: sparse.csr_array) -> list[_Diagonal] | None:
    """Return the nonzero diagonals, if there are at most three, as in a path or a cycle.

    For so few, adding shifted slices is faster than a sparse product on a transposed signal.
    """
    rows, columns = matrix.nonzero()
    offsets = np.unique(columns - rows).tolist()
    if len(offsets) > 3:
        return None
    diagonals = []
    for offset in offsets:
        on_diagonal = rows[columns - rows == offset]
        start, stop = on_diagonal.min(), on_diagonal.max() + 1
        weights = matrix.diagonal(offset)[start + min(0, offset) : stop + min(0, offset)]
        diagonals.append((slice(start, stop), slice(start + offset, stop + offset), weights))
    return diagonals


def _add_diagonals(diagonals: list[_Diagonal], source: Array, total: Array) -> None:
    """Add to `total` the product of a banded matrix with `source`, along the second axis."""
    for chunk in row_chunks(len(source), source[0].size):
        for rows, columns, weights in diagonals:
            total[chunk, rows] += weights[:, np.newaxis] * source[chunk, columns]
