"""The one rule of ``solver="auto"``."""

from __future__ import annotations

from ..operator import Operator, Topology

#: What a user may ask for. The closed forms are always right to use, so "auto" alone picks them.
SOLVERS = ("auto", "dense", "gram", "iterative")

# Up to this size a dense SVD costs less than checking a shortcut.
_TINY = 64
# From this size on, the whole Gram matrix is faster than a dense SVD, with its check.
_MIN_FULL_GRAM = 160
# From this size on, sparse iteration beats a dense Gram matrix.
_LARGE = 1000
# For no more vertices or modes than these, a matrix is faster than a fast transform.
_FAST_SIZE, _FAST_MODES = 256, 64
# The largest factor that is decomposed in full when only a few joint modes are wanted.
_FULL_FACTOR = 3000
# For each vertex, iteration costs about as much as the SVD of a matrix with this many entries.
_SPLIT_WORK = 1e4


def choose_solvers(operator: Operator, n_modes: int) -> list[str]:
    """Return the solvers to try, in turn. Those that form no matrix stand alone."""
    size, factors = operator.size, operator.topology.factors
    is_few = size >= _LARGE and n_modes <= size // 10 and not operator.is_diagonal
    is_plain = not operator.is_product

    # A long ring is better split off by the FFT.
    is_long = any(f.size > _FULL_FACTOR and (is_few or f.is_circulant) for f in factors)
    if operator.is_product and operator.topology.is_symmetric and not is_long:
        return ["kronecker"]
    has_closed_form = operator.is_diagonal or (is_plain and factors[0].is_even_sequence)
    if has_closed_form and size > _FAST_SIZE and n_modes > _FAST_MODES:
        return ["fast transform"]
    if operator.is_diagonal:
        return ["diagonal"]
    if size <= _TINY:
        return ["dense"]
    if is_plain and factors[0].path_offset:
        return ["path", "dense"]
    if not is_plain and (axis := normal_axis(operator.topology)) is not None:
        # For a few modes, iteration is quicker than many SVDs, unless those are small.
        normal = factors[axis]
        work = size**3 / normal.size**2 + (0 if normal.is_circulant else normal.size**3)
        if not is_few or work <= _SPLIT_WORK * size:
            return ["split"]
    if is_few:
        # Only the adjacency matrix, which has no diagonal, splits further than its graph does.
        is_adjacency = operator.alpha == 0 and not operator.ascending
        return ["blocks", "iterative", "dense"] if is_adjacency else ["iterative", "dense"]
    if n_modes <= size // 4:
        return ["gram", "dense"]
    return ["dense"] if operator.is_symmetric or size < _MIN_FULL_GRAM else ["full gram", "dense"]


def normal_axis(topology: Topology) -> int | None:
    """The largest factor that splits the SVD, if there is one."""
    axes = [
        a for a, factor in enumerate(topology.factors) if factor.is_circulant or factor.is_symmetric
    ]
    return max(reversed(axes), key=topology.shape.__getitem__, default=None)
