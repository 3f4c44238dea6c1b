"""An ordered set of modes, stored as the Kronecker factors of U and V."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._utils.memory import require_memory
from ..._utils.storage import stored
from ..._utils.typing import Array
from ..operator import kronecker_product_apply

#: Which singular vectors a projection uses: "both" as in the paper, V ("right") or U ("left").
SIDES = ("both", "right", "left")


@stored
@dataclass(frozen=True, eq=False)
class Modes:
    """U = kron(*left)[:, order] * signs and V = kron(*right)[:, order], neither of them formed.

    A joint basis has a single factor. A factor is a matrix or a fast transform. In a basis of
    eigenvectors, `left` and `right` hold the left and right eigenvectors, with U'V = I.
    """

    left: tuple[Any, ...]
    right: tuple[Any, ...]
    order: Array
    sigma: Array
    #: tied[t] tells whether mode t has the same singular value as mode t + 1, stored or not.
    tied: Array
    solver: str
    #: Where given, U = V * signs, and `left` is `right`.
    signs: Array | None = None

    def __len__(self) -> int:
        return len(self.order)

    def head(self, count: int) -> Modes:
        """Return the first `count` modes."""
        left, right = self.left, self.right
        if len(right) == 1 and isinstance(right[0], np.ndarray):
            left, right = (left[0][:, :count],), (right[0][:, :count],)
        order, sigma, tied = self.order[:count], self.sigma[:count], self.tied[:count]
        signs = None if self.signs is None else self.signs[:count]
        return Modes(left, right, order, sigma, tied, self.solver, signs)

    def analyse(self, columns: Array) -> tuple[Array, Array]:
        """Return U'x and V'x."""
        on_v = kronecker_product_apply(self.right, columns).take(self.order, axis=0)
        if self.signs is not None:
            return self.signs[:, np.newaxis] * on_v, on_v
        return kronecker_product_apply(self.left, columns).take(self.order, axis=0), on_v

    def synthesise(self, on_u: Array, on_v: Array) -> Array:
        """Return (U on_u + V on_v) / 2."""
        if self.signs is not None:
            total = self._combine(self.right, self.signs[:, np.newaxis] * on_u + on_v)
        else:
            total = self._combine(self.left, on_u)
            total += self._combine(self.right, on_v)
        total /= 2
        return total

    def coefficients(self, columns: Array, side: str) -> tuple[Array, ...]:
        """Return U'x, V'x, or both."""
        if side == "both":
            return self.analyse(columns)
        found = kronecker_product_apply(self.left if side == "left" else self.right, columns)
        return (found.take(self.order, axis=0),)

    def project(self, columns: Array, side: str = "both") -> Array:
        """Return (U U' + V V') x / 2 (eq. 28), or one side's projection alone."""
        return self.combine(self.coefficients(columns, side), side)

    def combine(self, coefficients: Sequence[Array], side: str) -> Array:
        """Return the signal with these `coefficients`: U c, V c, or the mean of the two."""
        if side == "both":
            return self.synthesise(*coefficients)
        return self._combine(self.left if side == "left" else self.right, *coefficients)

    def vectors(self, *, left: bool, which: Array | slice = slice(None)) -> Array:
        """Form the chosen columns of U or V."""
        matrices, order = self.left if left else self.right, self.order[which]
        if len(matrices) == 1 and isinstance(matrices[0], np.ndarray):
            return matrices[0][:, : len(self)][:, which]
        size = math.prod(matrix.shape[0] for matrix in matrices)
        require_memory(
            (16 if len(matrices) > 1 else 40) * size * len(order),
            f"Forming {len(order):,} modes on {size:,} vertices",
            "The transforms work without them; take one by basis.mode(), or compute fewer.",
        )
        columns = _khatri_rao(matrices, order, slice(None))
        return columns * self.signs[which] if left and self.signs is not None else columns

    def khatri_rao_factors(self) -> tuple[Array, Array]:
        """Return two small matrices whose column-wise Kronecker (Khatri-Rao) product is V.

        The factors are split in two where that gives the fewest rows.
        """
        sizes = [matrix.shape[0] for matrix in self.right]
        cuts = range(1, len(sizes) + 1)
        n_rows, cut = min((math.prod(sizes[:c]) + math.prod(sizes[c:]), c) for c in cuts)
        require_memory(
            40 * n_rows * len(self),
            f"Forming {len(self):,} modes on {n_rows:,} vertices",
            "Use a smaller bandwidth.",
        )
        head, tail = slice(cut), slice(cut, None)
        return _khatri_rao(self.right, self.order, head), _khatri_rao(self.right, self.order, tail)

    def _combine(self, matrices: tuple[Any, ...], weights: Array) -> Array:
        """Return ``kron(*matrices)[:, order] @ weights``."""
        n_pairs = math.prod(matrix.shape[1] for matrix in matrices)
        grid = np.zeros((n_pairs, weights.shape[1]), weights.dtype)
        grid[self.order] = weights
        return kronecker_product_apply([matrix.T for matrix in matrices], grid)


def _khatri_rao(matrices: tuple[Any, ...], order: Array, factors: slice) -> Array:
    """Return, for each mode in `order`, the Kronecker product of its columns in the `factors`."""
    columns = np.ones((1, len(order)))
    indices = np.unravel_index(order, [matrix.shape[1] for matrix in matrices])
    for matrix, index in zip(matrices[factors], indices[factors], strict=True):
        columns = (columns[:, np.newaxis] * _columns(matrix, index)).reshape(-1, len(order))
    return columns


def _columns(matrix: Any, indices: Array) -> Array:
    """Return ``matrix[:, indices]``, for a matrix or a fast transform."""
    if isinstance(matrix, np.ndarray):
        return matrix[:, indices]
    distinct, inverse = np.unique(indices, return_inverse=True)
    return (matrix @ np.equal.outer(np.arange(matrix.shape[1]), distinct).astype(float))[:, inverse]
