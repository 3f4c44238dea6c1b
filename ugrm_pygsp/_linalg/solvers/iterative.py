"""A few triplets of a large sparse P: the choice between the iterative methods.

The largest come from Lanczos iteration on P'P. The smallest come from shift-invert iteration where
a sparse LU is cheap, and otherwise from a polynomial filter or from inner BiCGSTAB solves.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.sparse.linalg import ArpackError

from ..._utils.alerts import announce_fallback
from ..._utils.memory import fits_in_memory, require_memory
from ..._utils.parallel import blas_threads
from ..operator import Operator
from .block_bidiagonal import BlockBidiagonal, split_off_path
from .deflation import DeflatedLanczos, ShiftInvertLanczos
from .lu_cost import LUCost, estimate_lu_cost
from .nullspace import null_triplets
from .polynomial import FilteredLanczos
from .shift_invert import (
    REGULARISATION,
    factorise,
    krylov_solver,
    plain_inverse,
    regularised_inverse,
)
from .triplets import TIE, SolverError, Triplets, orthonormal, residuals

# The smallest block for block substitution. On smaller ones, Python's overhead per step dominates.
_MIN_BLOCK_SIZE = 200
# Up to this size, even an LU that fills in completely is too quick to be worth an estimate.
_SMALL_SIZE = 1200
# One entry of P, in a product with P'P, takes as long as this many flops of a factorisation.
_FLOPS_PER_ENTRY = 12
# The most products with P'P that are tried before an LU, so that a search which stalls still ends.
_MAX_PRODUCTS = 2e6
# Above this degree of the polynomial filter, inner BiCGSTAB solves need fewer products.
_HIGH_DEGREE = 60


def solve_iterative(operator: Operator, n_modes: int) -> Triplets:
    """Return the first `n_modes` triplets and at least one more."""
    if n_modes > operator.size - 3:
        raise SolverError(f"it finds a few modes, not {n_modes} of {operator.size}; set n_modes")
    failure: Exception | None = None
    for attempt in _attempts(operator.normalised()):
        try:
            # The work is limited by memory bandwidth, so more BLAS threads would slow it down.
            with np.errstate(all="ignore"), blas_threads(1):
                U, sigma, V = attempt(n_modes)
            return Triplets(U, sigma * operator.norm_bound, V)
        except (RuntimeError, ValueError) as error:  # from SuperLU, ARPACK, LAPACK or us
            failure = error
    raise SolverError(str(failure)) from failure


def _attempts(unit: Operator) -> Iterator[Callable[[int], Triplets]]:
    """Yield the methods to try, cheapest first. The next is requested only after a failure."""
    if not unit.ascending:
        yield DeflatedLanczos(unit).run
        return
    split = split_off_path(unit)
    by_blocks = split is not None and split[1].size >= _MIN_BLOCK_SIZE
    cost = _lu_cost(split[1] if split and by_blocks else unit)

    # Iteration without an LU gets the time that the LU would take. It needs a number of products
    # that grows as the square of the graph's diameter, so it is skipped if that exceeds the budget.
    budget = min(cost.flops / (_FLOPS_PER_ENTRY * unit.n_entries), _MAX_PRODUCTS)
    if not fits_in_memory(cost.n_bytes):
        budget = _MAX_PRODUCTS
    if budget > 1000 + 10 * cost.depth**2:
        yield partial(_without_lu, unit, budget)
        _require_lu_memory(unit, cost)
        announce_fallback("Lanczos iteration did not converge", "a sparse LU", cost.seconds)
    _require_lu_memory(unit, cost)
    yield partial(_shift_invert, unit, by_blocks)

    flops, entries, depth = _lu_cost(unit) if by_blocks else cost
    # The augmented system has twice the order, and its pivoting adds fill-in.
    cost = LUCost(30 * flops, 8 * entries, depth)
    _require_lu_memory(unit, cost)
    announce_fallback("P is too near to singular to invert", "a larger sparse LU", cost.seconds)
    yield lambda n_modes: ShiftInvertLanczos(unit, regularised_inverse(unit.matrix)).run(n_modes)


def _lu_cost(operator: Operator) -> LUCost:
    return LUCost(0, 0, 0) if operator.size <= _SMALL_SIZE else estimate_lu_cost(operator.matrix)


def _require_lu_memory(unit: Operator, cost: LUCost) -> None:
    require_memory(
        cost.n_bytes,
        f"Factorising P on {unit.size:,} vertices",
        'On a product, use compute_ugrm_svd(method="separable"); or filter without a basis, by '
        "filter_signal.",
    )


def _without_lu(unit: Operator, budget: float, n_modes: int) -> Triplets:
    """Deflate the null modes of the sources, and find the next triplets by sparse products."""
    null = null_triplets(unit, n_modes)
    if len(null.sigma) > n_modes:
        return null
    search = FilteredLanczos(unit, null, n_modes, budget)
    # Hubs widen the spectrum, which slows a polynomial filter but not a preconditioned solve.
    if search.degree > _HIGH_DEGREE:
        with suppress(SolverError, ArpackError):
            inverse = plain_inverse(krylov_solver(unit.matrix, null))
            return ShiftInvertLanczos(unit, inverse, null).run(n_modes)
    return search.run(n_modes)


def _shift_invert(unit: Operator, by_blocks: bool, n_modes: int) -> Triplets:
    """Find the smallest triplets by shift-invert iteration, with an LU of P or of its blocks.

    On a product with a path and -beta > alpha, first try for numerical null vectors.
    """
    bidiagonal = BlockBidiagonal.along_longest_path(unit)
    if bidiagonal and -unit.beta > unit.alpha and n_modes < bidiagonal.block_size:
        rng = np.random.default_rng(0)
        U, V = (orthonormal(bidiagonal.growing_solutions(n_modes + 1, side, rng)) for side in "TN")
        if residuals(unit, null := Triplets(U, np.zeros(n_modes + 1), V)).max() <= TIE:
            return null
    solve = bidiagonal.solve if bidiagonal and by_blocks else factorise(unit.matrix, REGULARISATION)
    return ShiftInvertLanczos(unit, plain_inverse(solve)).run(n_modes)
