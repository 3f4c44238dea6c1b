"""Permutations of a graph's vertices, applied to signals."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .typing import Array


@dataclass(frozen=True, eq=False)
class Renumbering:
    """A permutation of each factor of a product graph whose factors have the sizes in `shape`.

    New vertex i of factor f is old vertex ``orders[f][i]``. An order of None is the identity.
    """

    shape: tuple[int, ...]
    orders: tuple[Array | None, ...]

    def forward(self, values: Array) -> Array:
        """Permute rows into the new order. Several signals may be stacked vertically."""
        shape = len(values) // math.prod(self.shape), *self.shape, *values.shape[1:]
        for axis, order in enumerate(self.orders, start=1):
            if order is not None:
                values = values.reshape(shape).take(order, axis).reshape(values.shape)
        return values

    def back(self, values: Array) -> Array:
        """Permute rows from the new order back into the original one."""
        inverses = (None if order is None else inverse_permutation(order) for order in self.orders)
        return Renumbering(self.shape, tuple(inverses)).forward(values)

    def call(self, function: Callable[[Array], Array], columns: Array) -> Array:
        """Apply a function of the renumbered graph to columns in the original order."""
        return self.back(function(self.forward(columns)))


def inverse_permutation(order: Array) -> Array:
    """Return ``np.argsort(order)`` for a permutation, in linear time."""
    inverse = np.empty(len(order), np.int32)
    inverse[order] = np.arange(len(order), dtype=np.int32)
    return inverse
