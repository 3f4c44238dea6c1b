"""Covariance functions on the vertices: operators with cheap products, and radial kernels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils.typing import Array

ArrayFunction = Callable[[Array], Array]

# Sparse columns beat dense ones if they need at most this fraction of the multiplications.
_MAX_SPARSE_DENSITY = 0.05
# `LocalKernel.block` holds at most this many entries of the root at once, which is 400 to 800 MB.
_MAX_ROOT_ENTRIES = 10**8


@dataclass(frozen=True, eq=False)
class OperatorKernel:
    """A kernel matrix K = R R' of shape (size, size), given by its products with columns."""

    size: int
    #: x -> K x.
    multiply: ArrayFunction
    #: z -> R z, which maps white noise to samples with covariance K.
    root: ArrayFunction
    #: The number of columns of R.
    root_width: int

    @staticmethod
    def from_root(size: int, root: ArrayFunction, scales: Array | float = 1.0) -> OperatorKernel:
        """Return K = S R R S, for a symmetric `root` R and S = diag(`scales`)."""
        return OperatorKernel(
            size, lambda x: scales * root(root(scales * x)), lambda z: scales * root(z), size
        )

    def block(self, vertices: Array) -> Array:
        """Return the dense submatrix K[vertices, vertices]."""
        block = np.empty((len(vertices),) * 2)
        for chunk in column_batches(len(vertices), self.size):
            impulses = np.zeros((self.size, len(vertices[chunk])))
            impulses[vertices[chunk], np.arange(impulses.shape[1])] = 1
            block[:, chunk] = self.multiply(impulses)[vertices]
        return (block + block.T) / 2


@dataclass(frozen=True, eq=False)
class LocalKernel(OperatorKernel):
    """K = S R R S, where R is symmetric and spans a few hops, so that its columns start sparse."""

    #: x -> R x, for dense or sparse x.
    spread: Callable[[Any], Any]
    #: The diagonal of S, as a column.
    scales: Array

    @classmethod
    def of(cls, spread: Callable[[Any], Any], scales: Array) -> LocalKernel:
        kernel = OperatorKernel.from_root(len(scales), spread, scales)
        return cls(**vars(kernel), spread=spread, scales=scales)

    def block(self, vertices: Array) -> Array:
        """Return the Gram matrix of some columns of R S, which takes half the products of K."""
        if len(vertices) * self.size > _MAX_ROOT_ENTRIES:
            return super().block(vertices)
        impulses = sparse.eye_array(self.size, format="csc")[:, vertices]
        batches = column_batches(len(vertices), self.size)
        parts = [self.spread(impulses[:, batch]) for batch in batches]
        is_sparse = all(map(sparse.issparse, parts))
        columns = sparse.hstack(parts) if is_sparse else np.hstack([as_dense(x) for x in parts])
        return self.scales[vertices] * as_dense(columns.T @ columns) * self.scales[vertices].T


@dataclass(frozen=True, eq=False)
class LinearKernel(OperatorKernel):
    """The linear kernel K = X X', for a dense or sparse matrix X with a row for each vertex."""

    X: Any

    @classmethod
    def of(cls, X: Any) -> LinearKernel:
        return cls(X.shape[0], lambda x: X @ (X.T @ x), X.__matmul__, X.shape[1], X)

    def block(self, vertices: Array) -> Array:
        return as_dense(self.X[vertices] @ self.X[vertices].T)


@dataclass(frozen=True, eq=False)
class RadialKernel:
    """K[i, j] = profile(|x_i - x_j|^2 + v_i + v_j) off the diagonal, and 1 on it."""

    #: The dense or sparse rows x_i.
    points: Any
    profile: ArrayFunction
    #: v_i, the total variance of the missing coordinates of x_i, which are imputed by their means.
    variance: Array | float = 0.0

    @classmethod
    def scaled(
        cls,
        X: Array,
        profile: ArrayFunction,
        length_scale: float = 1,
        variance: Any = 0.0,
        offsets: Array | float = 0.0,
    ) -> RadialKernel:
        """Return the kernel whose `length_scale` is in units of the RMS distance between rows.

        The `offsets` are added to X, but do not change that unit.
        """
        centred = X - X.mean(axis=0)
        unit = length_scale * np.sqrt(2 * centred.var(axis=0).sum()) or 1
        return cls((centred + offsets) / unit, profile, variance / unit**2)

    @cached_property
    def _squared_norms(self) -> Array:
        return (self.points * self.points).sum(axis=1) + self.variance

    def cross_blocks(self, rows: Array, columns: Array, batches: list[slice]) -> Iterator[Array]:
        """Yield K[rows[batch], columns]. A vertex in both is treated as two distinct points."""
        left, right = self.points[rows], -2 * self.points[columns].T
        if is_sparse := sparse.issparse(right):
            # Otherwise each batch would take time in proportion to the number of coordinates.
            used = np.unique(right.indices)
            left, right = left[:, used], right.tocsr()[used]
        row_norms, column_norms = self._squared_norms[rows], self._squared_norms[columns]
        for batch in batches:
            products = left[batch] @ right
            if is_sparse and self.profile is gaussian:  # it factorises, and most factors are 1
                K = np.outer(gaussian(row_norms[batch]), gaussian(column_norms))
                products = products.tocoo()
                K[products.row, products.col] *= gaussian(products.data)
                yield K
            else:
                squared = as_dense(products)
                squared += row_norms[batch, np.newaxis]
                squared += column_norms
                yield self.profile(np.maximum(squared, 0, out=squared))

    def cross_block(self, rows: Array, columns: Array) -> Array:
        return next(self.cross_blocks(rows, columns, [np.s_[:]]))

    def block(self, vertices: Array) -> Array:
        """Return the dense submatrix K[vertices, vertices]."""
        block = self.cross_block(vertices, vertices)
        np.fill_diagonal(block, 1)
        return block


Kernel = OperatorKernel | RadialKernel


@dataclass(frozen=True, eq=False)
class KernelSpec:
    """A named candidate kernel, which is built on first use."""

    #: Unique, as in "smooth: near". `kernel_weights` shows the part before the colon. Stored models
    #: hold their weights under these names, so a kernel whose definition changes needs a new name.
    name: str
    build: Callable[[], Kernel]
    #: Whether the stack also has a model with only this kernel, which few vertices cannot overfit.
    standalone: bool = False
    #: Whether it is a linear trend. Trends are left out of the sum of all kernels. A single-kernel
    #: model may add them with a diffuse prior on the slope, as in universal kriging.
    is_trend: bool = False
    #: Whether this kernel's own model may add the trends.
    allows_trend: bool = True
    #: The fraction of this kernel's input, the edges or the features, that each vertex lacks.
    missing: Array | float = 0.0

    @cached_property
    def kernel(self) -> Kernel:
        return self.build()


def gaussian(squared_distances: Array) -> Array:
    return np.exp(-squared_distances)


def exponential(squared_distances: Array) -> Array:
    return np.exp(-np.sqrt(squared_distances))


def matern(squared_distances: Array) -> Array:
    """The Matern covariance with smoothness nu = 3/2."""
    distances = np.sqrt(squared_distances)
    return (1 + distances) * np.exp(-distances)


def chunks(count: int, size: int) -> list[slice]:
    """Split `count` vectors of length `size` into batches."""
    # 100,000 entries stay in the processor's cache. Fewer than 32 vectors make a product slow.
    step = max(32, 100_000 // max(1, size))
    return [slice(start, start + step) for start in range(0, count, step)]


def column_batches(count: int, size: int) -> list[slice]:
    """Split `count` columns of length `size` into batches, for products with a sparse matrix."""
    # Such a product reads its rows at random, so a batch must stay in the last-level cache.
    step = int(np.clip(800_000 // size, 8, 128))
    return [slice(start, start + step) for start in range(0, count, step)]


def sparse_product(A: sparse.csc_array, x: Any) -> Any:
    """Return A @ x. It is sparse only if x is, and for as long as that is faster."""
    if not sparse.issparse(x):
        return A @ x
    # A hub is reached often and spreads widely, so count the multiplications and not the nonzeros.
    work = np.diff(A.indptr)[x.indices].sum()
    return A @ (x.toarray() if work > _MAX_SPARSE_DENSITY * A.nnz * x.shape[1] else x)


def round_to_float32(values: Array) -> Array:
    """Round to single precision, which removes the rounding errors of a change of unit."""
    return values.astype(np.float32).astype(float)


def as_dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
