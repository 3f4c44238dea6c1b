"""Subtraction-free Gaussian elimination on a directed Laplacian, stored as its edge weights.

Each pivot is computed as a sum of weights, so small weights keep their relative accuracy. This is
the GTH algorithm (Grassmann, Taksar and Heyman, Operations Research 33, 1985).

``A[i, j]`` is the weight of the edge j -> i. A grounded Laplacian is
``L = diag(A.sum(axis=1) + ground) - A``, where `ground` holds the weights of the edges from an
extra vertex whose value is 0.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._utils.alerts import AccuracyWarning, announce_fallback, warn
from ..._utils.memory import fits_in_memory, require_memory
from ..._utils.typing import Array
from ..operator import Factor
from .lu_cost import estimate_lu_cost, local_maxima
from .shift_invert import Solve, factorise

# Sparse elimination stops once a round would remove less than this fraction of the vertices.
_MIN_FRACTION = 0.02
# Rows or columns per dense block: enough for matrix products to run at full speed.
_BLOCK_SIZE = 256
# The approximate speed of dense matrix products on one core, to choose between dense and sparse.
_DENSE_FLOPS_PER_SECOND = 3e10
#: The largest `constant_error` accepted from an iterative solver. Ten times this gives a warning.
CONSTANT_TOL = 1e-7
_require_memory = partial(
    require_memory,
    job="Eliminating these vertices",
    advice="Work on a subgraph, or keep more of the hubs.",
)


class _Step(NamedTuple):
    """One step of block elimination. With e eliminated and k kept, the matrices are blocks of A."""

    eliminated: Any
    kept: Any
    #: The inverse of the Laplacian's block L[e, e].
    inverse: Any
    #: A[k, e] and A[e, k], dense or sparse.
    A_ke: Any
    A_ek: Any

    @property
    def T(self) -> _Step:
        return _Step(self.eliminated, self.kept, self.inverse.T, self.A_ek.T, self.A_ke.T)


def eliminate(A: sparse.csr_array, kept: Array) -> sparse.csr_array:
    """Return the edge weights of the Laplacian's Schur complement on `kept` (Kron reduction).

    Every vertex must be reachable from one that is kept.
    """
    order, count = np.append(kept, np.setdiff1d(np.arange(A.shape[0]), kept)), len(kept)
    A = _sparse_steps(A[order][:, order], count)[1]
    if A.shape[0] == count:
        return A
    A_ke, A_ek = A[:count, count:], sparse.csc_array(A[count:, :count])
    n_edges = np.count_nonzero(np.diff(A_ke.indptr)) * np.count_nonzero(np.diff(A_ek.indptr))
    _require_memory(60.0 * n_edges)
    ground = A_ek.sum(axis=1)
    solve = warn_if_inaccurate(_core_solver(A[count:, count:], ground, free_seconds=0.3), ground)
    fill_in = [
        sparse.csc_array(A_ke @ solve(A_ek[:, start : start + _BLOCK_SIZE].toarray(), "N").clip(0))
        for start in range(0, count, _BLOCK_SIZE)
    ]
    return Factor.from_adjacency(A[:count, :count] + sparse.hstack(fill_in)).A


def direct_solver(A: sparse.csr_array, ground: Array) -> Solve:
    """Return a direct solver for a grounded Laplacian. The ground must reach every vertex."""
    # The ground becomes vertex 0, which is never eliminated.
    zero, column = sparse.csr_array((1, 1)), sparse.csr_array(ground[:, np.newaxis])
    grounded = sparse.block_array([[zero, None], [column, A]])
    steps, core = _sparse_steps(sparse.csr_array(grounded), 1)
    # The caller needs fewer solves if they are accurate, which is worth five seconds.
    solve_core = _core_solver(core[1:, 1:], core[1:, :1].sum(axis=1), free_seconds=5)

    def solve_rest(rhs: Array, trans: str) -> Array:
        return np.vstack([0 * rhs[:1], solve_core(rhs[1:], trans)])

    def solve(rhs: Array, trans: str) -> Array:
        return _substitute(steps, solve_rest, np.vstack([0 * rhs[:1], rhs]), trans)[1:]

    return solve


def constant_error(solve: Solve, ground: Array) -> float:
    """Return max |x - 1| for the computed solution of L x = ground, whose exact solution is 1.

    It measures cancellation, which occurs in SuperLU and in iteration but not in GTH elimination.
    """
    return float(np.abs(solve(ground[:, np.newaxis], "N") - 1).max(initial=0))


def warn_if_inaccurate(solve: Solve, ground: Array) -> Solve:
    """Return `solve`, after an AccuracyWarning if its error on the constant vector is large."""
    if not (error := constant_error(solve, ground)) < 10 * CONSTANT_TOL:
        warn(
            f"The weights span too many decades for a graph of this size, and the result may be "
            f"off by {error:.0e}. Merge vertices that are very strongly tied, or work on a part.",
            AccuracyWarning,
        )
    return solve


def _sparse_steps(A: sparse.csr_array, n_kept: int) -> tuple[list[_Step], sparse.csr_array]:
    """Eliminate independent sets of vertices in rounds, never the first `n_kept`.

    Return the steps, and the weights of the remaining graph.
    """
    steps, rng = [], np.random.default_rng(0)
    while n_left := A.shape[0] - n_kept:
        # Prefer a low Markowitz count, in-degree x out-degree, which bounds the fill-in.
        markowitz = np.diff(A.indptr) * 1.0 * np.bincount(A.indices, minlength=A.shape[0])
        priority = (1 + rng.random(len(markowitz))) / (1 + markowitz)
        priority[:n_kept] = 0
        is_eliminated = local_maxima((A + A.T) != 0, priority)
        if is_eliminated.sum() < _MIN_FRACTION * n_left:
            break
        _require_memory(60 * (A.nnz + markowitz[is_eliminated].sum()))
        eliminated, kept = np.flatnonzero(is_eliminated), np.flatnonzero(~is_eliminated)
        rows, A_ek = A[kept], A[eliminated][:, kept]
        inverse = sparse.diags_array(1 / A_ek.sum(axis=1), format="csr")
        steps.append(step := _Step(eliminated, kept, inverse, rows[:, eliminated], A_ek))
        A = Factor.from_adjacency(rows[:, kept] + step.A_ke @ (inverse @ A_ek)).A
    return steps, A


def _core_solver(A: sparse.csr_array, ground: Array, free_seconds: float) -> Solve:
    """Return a solver for a grounded Laplacian, by dense GTH elimination or else by SuperLU.

    The dense method is accurate and can be interrupted. So it is used if it fits in memory, and
    takes less than `free_seconds` or less than ten times SuperLU's time.
    """
    size = len(ground)
    seconds, fits = 2 / 3 * size**3 / _DENSE_FLOPS_PER_SECOND, fits_in_memory(18 * size**2)
    cause = f"{size:,} vertices are too closely knit to eliminate one by one"
    if fits and (seconds < free_seconds or seconds < 10 * estimate_lu_cost(A).seconds):
        if seconds > free_seconds:
            announce_fallback(cause, "a dense matrix", seconds)
        return partial(_substitute, _dense_steps(A.toarray(), ground), lambda x, _: x)
    cost, degrees = estimate_lu_cost(A), A.sum(axis=1) + ground
    _require_memory(cost.n_bytes)
    announce_fallback(cause, "sparse factors that Ctrl-C cannot stop", cost.seconds)
    return factorise(sparse.diags_array(degrees) - A)


def _dense_steps(A: Array, ground: Array) -> list[_Step]:
    """Eliminate all vertices of a dense graph in blocks, in place. A's diagonal is ignored."""
    steps = []
    while len(A):
        eliminated, kept = slice(_BLOCK_SIZE), slice(_BLOCK_SIZE, None)
        A_ke, A_ek = A[kept, eliminated], A[eliminated, kept]
        inverse = _inverse(A[eliminated, eliminated], ground[eliminated] + A_ek.sum(axis=1))
        steps.append(_Step(eliminated, kept, inverse, A_ke, A_ek))
        ground = ground[kept] + A_ke @ (inverse @ ground[eliminated])
        A = A[kept, kept]
        A += A_ke @ (inverse @ A_ek)
    return steps


def _inverse(A: Array, ground: Array) -> Array:
    """Invert a dense grounded Laplacian recursively, by the 2 x 2 block inverse formula."""
    if (half := len(ground) // 2) == 0:
        return 1 / ground[:, np.newaxis]
    A_ke, A_ek = A[half:, :half], A[:half, half:]
    first = _inverse(A[:half, :half], ground[:half] + A_ek.sum(axis=1))
    left, right = first @ A_ek, A_ke @ first
    second = _inverse(A[half:, half:] + A_ke @ left, ground[half:] + right @ ground[:half])
    upper, lower = left @ second, second @ right
    return np.vstack([np.hstack([first + upper @ right, upper]), np.hstack([lower, second])])


def _substitute(steps: list[_Step], solve_rest: Solve, rhs: Array, trans: str) -> Array:
    """Solve by forward and back substitution, with `solve_rest` for the last Schur complement."""
    steps, parts = [step.T for step in steps] if trans == "T" else steps, []
    for step in steps:
        parts.append(step.inverse @ rhs[step.eliminated])
        rhs = rhs[step.kept] + step.A_ke @ parts[-1]
    solution = solve_rest(rhs, trans)
    for step, part in zip(steps[::-1], parts[::-1], strict=True):
        rest, solution = solution, np.empty((len(solution) + len(part), part.shape[1]))
        solution[step.kept] = rest
        solution[step.eliminated] = part + step.inverse @ (step.A_ek @ rest)
    return solution
