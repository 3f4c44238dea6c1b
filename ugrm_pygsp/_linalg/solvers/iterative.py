"""A few triplets of a large sparse P: choose how to iterate."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.sparse.linalg import ArpackError

from ..._utils.alerts import announce_fallback
from ..._utils.memory import fits_in_memory, require_memory
from ..._utils.parallel import blas_threads
from ..operator import Operator
from .deflation import InverseSearch, Search
from .lu_cost import Fill, estimate_fill
from .nullspace import null_triplets
from .polynomial import PolynomialSearch
from .shift_invert import NUDGE, factorise, krylov_solver, plain_inverse, regularised_inverse
from .sweep import Sweep, split_off_path
from .triplets import TIE, SolverError, Triplets, orthonormal, residuals

# Each step of a sweep pays Python's overhead, which smaller blocks do not make up for.
_SWEEP_BLOCK = 200
# Up to this size even a full factorisation takes no time worth judging.
_SMALL = 1200
# The regularised system has twice the order, and pivots.
_REGULARISED_WORK, _REGULARISED_ENTRIES = 30, 8
# One entry of P, in a product with P'P, takes as long as this many flops of a factorisation.
_FLOPS_PER_ENTRY = 12
_MOST_PRODUCTS = 2e6
_HIGH_DEGREE = 60


def solve_iterative(operator: Operator, n_modes: int) -> Triplets:
    """Return the first `n_modes` triplets and at least one more."""
    if n_modes > operator.size - 3:
        raise SolverError(f"it finds a few modes, not {n_modes} of {operator.size}; set n_modes")
    failure: Exception | None = None
    for attempt in _attempts(operator.normalised()):
        try:
            # The work is bound by memory, and further threads only get in each other's way.
            with np.errstate(all="ignore"), blas_threads(1):
                U, sigma, V = attempt(n_modes)
            return Triplets(U, sigma * operator.norm_bound, V)
        except (RuntimeError, ValueError) as error:  # from SuperLU, ARPACK, LAPACK or us
            failure = error
    raise SolverError(str(failure)) from failure


def _attempts(unit: Operator) -> Iterator[Callable[[int], Triplets]]:
    """Yield the methods to try, the cheapest first. Each is asked for once the last has failed."""
    if not unit.ascending:
        yield Search(unit).run
        return
    split = split_off_path(unit)
    is_swept = split is not None and split[1].size >= _SWEEP_BLOCK
    fill = _judge(split[1] if split and is_swept else unit)

    # Iteration may cost what the factors would. It is hopeless on a graph with long paths.
    budget = min(fill.flops / (_FLOPS_PER_ENTRY * unit.n_entries), _MOST_PRODUCTS)
    if not fits_in_memory(fill.n_bytes):
        budget = _MOST_PRODUCTS
    if budget > 1000 + 10 * fill.depth**2:
        yield partial(_without_factors, unit, budget)
        _require_room(unit, fill)
        announce_fallback("Lanczos iteration did not converge", "a sparse LU", fill.seconds)
    _require_room(unit, fill)
    yield partial(_by_inverse, unit, is_swept)

    flops, entries, depth = _judge(unit) if is_swept else fill
    fill = Fill(_REGULARISED_WORK * flops, _REGULARISED_ENTRIES * entries, depth)
    _require_room(unit, fill)
    announce_fallback("P is too near to singular to invert", "a larger sparse LU", fill.seconds)
    yield lambda n_modes: InverseSearch(unit, regularised_inverse(unit.matrix)).run(n_modes)


def _judge(operator: Operator) -> Fill:
    return Fill(0, 0, 0) if operator.size <= _SMALL else estimate_fill(operator.matrix)


def _require_room(unit: Operator, fill: Fill) -> None:
    require_memory(
        fill.n_bytes,
        f"Factorising P on {unit.size:,} vertices",
        'On a product, use compute_ugrm_svd(method="separable"); or filter without a basis, by '
        "filter_signal.",
    )


def _without_factors(unit: Operator, budget: float, n_modes: int) -> Triplets:
    null = null_triplets(unit, n_modes)
    if len(null.sigma) > n_modes:
        return null
    search = PolynomialSearch(unit, null, n_modes, budget)
    # Hubs stretch the spectrum, which slows a polynomial but not a preconditioned solve.
    if search.degree > _HIGH_DEGREE:
        with suppress(SolverError, ArpackError):
            inverse = plain_inverse(krylov_solver(unit.matrix, null))
            return InverseSearch(unit, inverse, null).run(n_modes)
    return search.run(n_modes)


def _by_inverse(unit: Operator, is_swept: bool, n_modes: int) -> Triplets:
    sweep = Sweep.along_longest_path(unit)
    if sweep and -unit.beta > unit.alpha and n_modes < sweep.block_size:
        rng = np.random.default_rng(0)
        U, V = (orthonormal(sweep.growing_solutions(n_modes + 1, side, rng)) for side in "TN")
        if residuals(unit, null := Triplets(U, np.zeros(n_modes + 1), V)).max() <= TIE:
            return null
    solve = sweep.solve if sweep and is_swept else factorise(unit.matrix, NUDGE)
    return InverseSearch(unit, plain_inverse(solve)).run(n_modes)
