"""The two kinds of kernel: those that multiply cheaply, and those whose entries are cheap."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils.typing import Array

# Products with a kernel are taken for so many entries at a time, which stay in the cache.
_CHUNK, _LEAST_STEP = 100_000, 32


def chunks(count: int, size: int) -> list[slice]:
    """Split `count` items of `size` entries each into short runs."""
    step = max(_LEAST_STEP, _CHUNK // max(1, size))
    return [slice(start, start + step) for start in range(0, count, step)]


def rounded(values: Array) -> Array:
    """To single precision, which hides the rounding that a change of unit leaves."""
    return values.astype(np.float32).astype(float)


def as_dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


@dataclass(frozen=True, eq=False)
class Linear:
    """A kernel that is known by its products with columns."""

    size: int
    multiply: Callable[[Array], Array]
    #: Turns `n_sources` rows of white noise into signals that have this covariance.
    correlate: Callable[[Array], Array]
    n_sources: int

    def block(self, vertices: Array) -> Array:
        block = np.empty((len(vertices),) * 2)
        for chunk in chunks(len(vertices), self.size):
            units = np.zeros((self.size, len(vertices[chunk])))
            units[vertices[chunk], np.arange(units.shape[1])] = 1
            block[:, chunk] = self.multiply(units)[vertices]
        return (block + block.T) / 2


@dataclass(frozen=True, eq=False)
class Gram(Linear):
    """The inner products of the rows of a dense or sparse matrix."""

    rows: Any

    @classmethod
    def of(cls, rows: Any) -> Gram:
        return cls(
            rows.shape[0], lambda x: rows @ (rows.T @ x), rows.__matmul__, rows.shape[1], rows
        )

    def block(self, vertices: Array) -> Array:
        return as_dense(self.rows[vertices] @ self.rows[vertices].T)


def squared(size: int, root: Callable[[Array], Array], scales: Array | float = 1.0) -> Linear:
    """The square of a symmetric `root`, with `scales` on both sides."""
    return Linear(size, lambda x: scales * root(root(scales * x)), lambda z: scales * root(z), size)


@dataclass(frozen=True, eq=False)
class Radial:
    """A function of the distance between the rows of `points`, which is 1 at no distance."""

    points: Any
    #: Takes squared distances.
    profile: Callable[[Array], Array]
    #: What coordinates that are not known add to the squared distance from any other point.
    blur: Array | float = 0.0

    @classmethod
    def spanning(
        cls,
        points: Array,
        profile: Callable[[Array], Array],
        reach: float = 1,
        blur: Array | float = 0.0,
    ) -> Radial:
        """Distances are counted in `reach` times the typical one."""
        centred = points - points.mean(axis=0)
        unit = reach * np.sqrt(2 * centred.var(axis=0).sum()) or 1
        return cls(centred / unit, profile, blur / unit**2)

    @cached_property
    def _squares(self) -> Array:
        return (self.points * self.points).sum(axis=1) + self.blur

    def between(self, rows: Array, columns: Array) -> Array:
        squares = as_dense(self.points[rows] @ (-2 * self.points[columns].T))
        squares += self._squares[rows, np.newaxis]
        squares += self._squares[columns]
        return self.profile(np.maximum(squares, 0, out=squares))

    def block(self, vertices: Array) -> Array:
        block = self.between(vertices, vertices)
        np.fill_diagonal(block, 1)
        return block


Kernel = Linear | Radial


def gaussian(squares: Array) -> Array:
    return np.exp(-squares)


def exponential(squares: Array) -> Array:
    return np.exp(-np.sqrt(squares))


def matern(squares: Array) -> Array:
    """Matern's covariance of order 3/2."""
    distances = np.sqrt(squares)
    return (1 + distances) * np.exp(-distances)
