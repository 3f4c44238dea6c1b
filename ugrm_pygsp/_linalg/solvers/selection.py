"""The choice of solver for ``solver="auto"``."""

from ..operator import Operator, Topology

#: The solvers that a user may name. The others need a special structure, so only "auto" picks them.
SOLVERS = ("auto", "dense", "gram", "iterative")

# Up to this size a dense SVD costs less than verifying another solver's result.
_MAX_DENSE_SIZE = 64
# From this size on, the whole Gram matrix is faster than a dense SVD, with its check.
_MIN_FULL_GRAM = 160
# From this size on, sparse iteration beats a dense Gram matrix.
_MIN_ITERATIVE_SIZE = 1000
# Up to this many vertices, or a quarter as many modes, a matrix is faster than a fast transform.
_MAX_MATRIX_SIZE = 256
# The largest factor that is decomposed in full when only a few joint modes are wanted.
_MAX_FACTOR_SIZE = 3000
# The cost of sparse iteration per vertex, in the unit in which a dense SVD of order n costs n^3.
_ITERATION_COST = 1e4


def choose_solvers(operator: Operator, n_modes: int) -> list[str]:
    """Return the solvers to try, in order. The matrix-free ones have no fallback."""
    size, factors = operator.size, operator.topology.factors
    wants_few = size >= _MIN_ITERATIVE_SIZE and n_modes <= size // 10 and not operator.is_diagonal
    is_plain = not operator.is_product

    # The Kronecker solver decomposes each factor densely. For a long cycle, the FFT is faster.
    is_large = any(f.size > _MAX_FACTOR_SIZE and (wants_few or f.is_circulant) for f in factors)
    if operator.is_product and operator.topology.is_symmetric and not is_large:
        return ["kronecker"]
    has_closed_form = operator.is_diagonal or (is_plain and factors[0].is_path_or_cycle)
    if has_closed_form and size > _MAX_MATRIX_SIZE and n_modes > _MAX_MATRIX_SIZE // 4:
        return ["fast transform"]
    if operator.is_diagonal:
        return ["diagonal"]
    if size <= _MAX_DENSE_SIZE:
        return ["dense"]
    if is_plain and factors[0].path_offset:
        return ["path", "dense"]
    if not is_plain and (axis := normal_axis(operator.topology)) is not None:
        # For a few modes, iteration is quicker than many SVDs, unless those are small.
        normal = factors[axis]
        work = size**3 / normal.size**2 + (0 if normal.is_circulant else normal.size**3)
        if not wants_few or work <= _ITERATION_COST * size:
            return ["split"]
    if wants_few:
        # Only a P without a diagonal can have more blocks than the graph has components.
        is_adjacency = operator.alpha == 0 and not operator.ascending
        return ["blocks", "iterative", "dense"] if is_adjacency else ["iterative", "dense"]
    if n_modes <= size // 4:
        return ["gram", "dense"]
    return ["dense"] if operator.is_symmetric or size < _MIN_FULL_GRAM else ["full gram", "dense"]


def normal_axis(topology: Topology) -> int | None:
    """Return the axis of the largest circulant or symmetric (hence normal) factor, if any."""
    axes = [axis for axis, f in enumerate(topology.factors) if f.is_circulant or f.is_symmetric]
    return max(reversed(axes), key=topology.shape.__getitem__, default=None)
