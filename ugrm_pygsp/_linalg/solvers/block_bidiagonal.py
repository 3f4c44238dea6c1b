"""Block substitution for a product with a directed path, where P is block bidiagonal.

It has only two distinct diagonal blocks, so two small LU factorisations solve the whole system.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ..._utils.typing import Array
from ..operator import Operator, Topology
from .shift_invert import REGULARISATION, Solve, factorise


def split_off_path(operator: Operator) -> tuple[int, Operator] | None:
    """Return the axis of a product's longest path, and P on the other factors."""
    factors = operator.topology.factors
    paths = [axis for axis, factor in enumerate(factors) if factor.path_offset]
    if not (paths and operator.is_product):
        return None
    axis = max(paths, key=lambda axis: factors[axis].size)
    others = Topology(factors[:axis] + factors[axis + 1 :])
    return axis, Operator(others, operator.alpha, operator.beta)


@dataclass(frozen=True)
class BlockBidiagonal:
    """Block row t of P x is ``(S + a I) x[t] + b x[t - 1]``, and the first is ``S x[0]``.

    S is P on the other factors. `first` solves with S and `later` with S + a I. `steps` lists the
    path's vertices from its source on, and `axis` is its place in `shape`.
    """

    shape: tuple[int, ...]
    axis: int
    steps: range
    b: float
    first: Solve
    later: Solve

    @classmethod
    def along_longest_path(cls, unit: Operator) -> BlockBidiagonal | None:
        if (split := split_off_path(unit)) is None:
            return None
        axis, others = split
        path = unit.topology.factors[axis]
        S, weight = others.matrix, path.A.data[0]
        first, later = (
            _factorise_twice(S, REGULARISATION + shift) for shift in (0, unit.alpha * weight)
        )
        steps = range(path.size)[:: -path.path_offset]
        return cls(unit.topology.shape, axis, steps, unit.beta * weight, first, later)

    @property
    def block_size(self) -> int:
        return math.prod(self.shape) // len(self.steps)

    def solve(self, columns: Array, trans: str) -> Array:
        """Solve with P by forward substitution ("N"), or with P' by back substitution ("T")."""
        moved = np.moveaxis(columns.reshape(*self.shape, -1), self.axis, 0)
        blocks = moved.copy().reshape(len(moved), self.block_size, -1)
        previous = np.zeros(())
        for step, solve in self._in_order(trans):
            previous = blocks[step] = solve(blocks[step] - self.b * previous, trans)
        return self._as_columns(blocks).reshape(columns.shape)

    def growing_solutions(self, count: int, trans: str, rng: np.random.Generator) -> Array:
        """Return vectors that satisfy all block rows of P x = 0 (or P'x = 0) but the first.

        Past -45 degrees, many of them grow exponentially along the path. Scaled to an orthonormal
        last block, their first block is so small that they are null vectors to rounding, which no
        inverse of P could separate. A QR factorisation at each step keeps them independent.
        """
        blocks = np.empty((len(self.steps), self.block_size, count))
        (start, _), *rest = self._in_order(trans)
        latest = blocks[start] = rng.standard_normal(blocks.shape[1:])
        history = [(start, np.eye(count))]
        for step, solve in rest:
            latest, growth = linalg.qr(-self.b * solve(latest, trans), mode="economic")
            blocks[step] = latest
            history.append((step, growth))
        weights = np.eye(count)
        for step, growth in reversed(history):
            blocks[step] = blocks[step] @ weights
            weights = linalg.solve_triangular(growth, weights, check_finite=False)
        return self._as_columns(blocks)

    def _in_order(self, trans: str) -> Iterator[tuple[int, Solve]]:
        """Yield each step in the order of substitution, with the solver of its diagonal block."""
        for step in self.steps if trans == "N" else self.steps[::-1]:
            yield step, self.first if step == self.steps[0] else self.later

    def _as_columns(self, blocks: Array) -> Array:
        others = self.shape[: self.axis] + self.shape[self.axis + 1 :]
        moved = blocks.reshape(len(blocks), *others, -1)
        return np.moveaxis(moved, 0, self.axis).reshape(-1, blocks.shape[-1])


def _factorise_twice(block: sparse.csr_array, shift: float) -> Solve:
    """Factorise both the block and its transpose, since SuperLU's transposed solve is twice as
    fast.
    """
    solvers = {"N": factorise(block.T, shift), "T": factorise(block, shift)}
    return lambda columns, trans: solvers[trans](columns, "T")
