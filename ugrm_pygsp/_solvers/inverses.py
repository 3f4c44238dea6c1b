"""Factorisations that apply the inverse of P, for shift-invert iteration.

Each is a function ``(u, v) -> (u', v')`` that solves with [[d I, P], [P', -d I]] for a tiny or zero
d. Applied twice, that gives (P P' + d^2)^-1 u and (P'P + d^2)^-1 v. P has a norm of at most 1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._operator import Operator, Topology
from .._support.typing import Array

Inverse: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
Solve: TypeAlias = Callable[[Array, str], Array]

# Makes a singular P invertible, and moves no singular value by as much as a tie.
_NUDGE = 1e-13
# A sweep pays Python's overhead at each step, which only blocks of this size make up for.
_SWEEP_BLOCK = 100


def inverses(unit: Operator) -> Iterator[Callable[[], Inverse]]:
    """Yield the ways to invert P, from the fastest to the most robust."""
    factors = unit.topology.factors
    paths = [axis for axis, factor in enumerate(factors) if factor.path_offset]
    axis = max(paths, key=lambda axis: factors[axis].size, default=None)
    if axis is not None and unit.size >= _SWEEP_BLOCK * factors[axis].size:
        yield lambda: _both_sides(_sweep(unit, axis))
    else:
        yield lambda: _both_sides(_factorise(unit.matrix, _NUDGE))
    yield lambda: _regularised(unit)


def _factorise(matrix: sparse.csr_array, shift: float) -> Solve:
    shifted = sparse.csc_matrix(matrix + shift * sparse.eye_array(matrix.shape[0]))
    # Graphs are nearly symmetric in pattern, and their diagonal makes good pivots.
    return splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1).solve


def _both_sides(solve: Solve) -> Inverse:
    return lambda u, v: (solve(v, "T") if v.any() else v, solve(u, "N") if u.any() else u)


def _sweep(unit: Operator, axis: int) -> Solve:
    """Solve step by step along a path factor, where P is block bidiagonal."""
    factors, shape = unit.topology.factors, unit.topology.shape
    path = factors[axis]
    block = Operator(Topology(factors[:axis] + factors[axis + 1 :]), unit.alpha, unit.beta).matrix
    weight = path.links.data[0]
    first, later = _factorise(block, _NUDGE), _factorise(block, _NUDGE + unit.alpha * weight)
    steps = range(path.size)[:: -path.path_offset]

    def solve(columns: Array, trans: str) -> Array:
        moved = np.moveaxis(columns.reshape(*shape, -1), axis, 0)
        slices = moved.copy().reshape(path.size, block.shape[0], -1)
        previous = 0.0
        for step in steps if trans == "N" else steps[::-1]:
            solve_block = first if step == steps[0] else later
            slices[step] = solve_block(slices[step] - unit.beta * weight * previous, trans)
            previous = slices[step]
        return np.moveaxis(slices.reshape(moved.shape), 0, axis).reshape(columns.shape)

    return solve


def _regularised(unit: Operator) -> Inverse:
    """Bounded even where P has singular values far below rounding, as it has past -45 degrees."""
    shift = _NUDGE * sparse.eye_array(unit.size)
    system = sparse.block_array([[shift, unit.matrix], [unit.matrix.T, -shift]])
    solve = splu(sparse.csc_matrix(system)).solve

    def inverse(u: Array, v: Array) -> tuple[Array, Array]:
        solution = solve(np.concatenate([u, v]))
        return solution[: unit.size], solution[unit.size :]

    return inverse
