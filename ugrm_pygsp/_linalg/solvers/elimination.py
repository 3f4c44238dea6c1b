"""Gaussian elimination on a directed Laplacian, held as its weights.

Each pivot is a sum of weights, and not a difference, so weak ties keep all their digits. This is
the algorithm of Grassmann, Taksar and Heyman (Operations Research 33, 1985).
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
from .lu_cost import estimate_fill
from .shift_invert import Solve, factorise

# Once a round removes less than this share, what is left is taken as a whole.
_LEAST_SHARE = 0.02
_BLOCK, _COLUMNS = 256, 256
_DENSE_FLOPS_PER_SECOND = 3e10
# The dense way is exact and can be interrupted, so it may take so many times as long as SuperLU.
_PATIENCE = 10
#: A solver that subtracts is trusted if it keeps a constant to within this.
DRIFT = 1e-7
_JOB, _WAY_OUT = "Eliminating these vertices", "Work on a subgraph, or keep more of the hubs."


class _Step(NamedTuple):
    """Some vertices go, and the others stay. The matrices are dense or sparse."""

    leaving: Any
    staying: Any
    #: Of the Laplacian's block among the leaving ones.
    inverse: Any
    #: The links from the leaving to the staying ones, and back.
    onward: Any
    back: Any

    @property
    def T(self) -> _Step:
        return _Step(self.leaving, self.staying, self.inverse.T, self.back.T, self.onward.T)


def eliminate(A: sparse.csr_array, kept: Array) -> sparse.csr_array:
    """The weights of the Schur complement.

    ``A[i, j]`` feeds i from j, and some path feeds every vertex from one of the `kept`.
    """
    order, count = np.append(kept, np.setdiff1d(np.arange(A.shape[0]), kept)), len(kept)
    A = _peel(A[order][:, order], count)[1]
    if A.shape[0] == count:
        return A
    onward, back = A[:count, count:], sparse.csc_array(A[count:, :count])
    n_edges = np.count_nonzero(np.diff(onward.indptr)) * np.count_nonzero(np.diff(back.indptr))
    require_memory(60.0 * n_edges, _JOB, _WAY_OUT)
    leaks = back.sum(axis=1)
    solve = checked(_core_solver(A[count:, count:], leaks, spare_seconds=0.3), leaks)
    bridges = [
        sparse.csc_array(onward @ solve(back[:, start : start + _COLUMNS].toarray(), "N").clip(0))
        for start in range(0, count, _COLUMNS)
    ]
    return Factor.from_adjacency(A[:count, :count] + sparse.hstack(bridges)).A


def eliminating_solver(A: sparse.csr_array, leaks: Array) -> Solve:
    """For columns, and ``diag(A.sum(axis=1) + leaks) - A``. All paths lead to a leak."""
    # The leaks are links from one more vertex, which is kept and holds 0.
    grounded = sparse.block_array(
        [[sparse.csr_array((1, 1)), None], [sparse.csr_array(leaks[:, np.newaxis]), A]]
    )
    steps, core = _peel(sparse.csr_array(grounded), 1)
    # An exact solver may save many inexact ones.
    solve_core = _core_solver(core[1:, 1:], core[1:, :1].sum(axis=1), spare_seconds=5)

    def solve_rest(targets: Array, trans: str) -> Array:
        return np.vstack([0 * targets[:1], solve_core(targets[1:], trans)])

    def solve(targets: Array, trans: str) -> Array:
        return _substitute(steps, solve_rest, np.vstack([0 * targets[:1], targets]), trans)[1:]

    return solve


def drift_of(solve: Solve, leaks: Array) -> float:
    """How far a solver is from keeping a constant. Only one that subtracts can fail to."""
    return float(np.abs(solve(leaks[:, np.newaxis], "N") - 1).max(initial=0))


def checked(solve: Solve, leaks: Array) -> Solve:
    if not (drift := drift_of(solve, leaks)) < 10 * DRIFT:
        warn(
            f"The weights span too many decades for a graph of this size, and the result may be "
            f"off by {drift:.0e}. Merge vertices that are very strongly tied, or work on a part.",
            AccuracyWarning,
        )
    return solve


def _peel(A: sparse.csr_array, n_kept: int) -> tuple[list[_Step], sparse.csr_array]:
    """Eliminate in rounds of vertices that are not adjacent. The first `n_kept` stay."""
    steps, rng = [], np.random.default_rng(0)
    while n_left := A.shape[0] - n_kept:
        # Those that add the fewest edges go first.
        added = np.diff(A.indptr) * 1.0 * np.bincount(A.indices, minlength=A.shape[0])
        priority = (1 + rng.random(len(added))) / (1 + added)
        priority[:n_kept] = 0
        rivals = sparse.csr_array(((A + A.T) != 0) * priority).max(axis=1).toarray().ravel()
        is_leaving = priority > rivals
        if is_leaving.sum() < _LEAST_SHARE * n_left:
            break
        require_memory(60 * (A.nnz + added[is_leaving].sum()), _JOB, _WAY_OUT)
        leaving, staying = np.flatnonzero(is_leaving), np.flatnonzero(~is_leaving)
        rows, back = A[staying], A[leaving][:, staying]
        inverse = sparse.diags_array(1 / back.sum(axis=1), format="csr")
        steps.append(step := _Step(leaving, staying, inverse, rows[:, leaving], back))
        A = Factor.from_adjacency(rows[:, staying] + step.onward @ (inverse @ back)).A
    return steps, A


def _core_solver(A: sparse.csr_array, leaks: Array, spare_seconds: float) -> Solve:
    """The dense way is taken in any case if it needs no more than the `spare_seconds`."""
    size = len(leaks)
    seconds, is_roomy = 2 / 3 * size**3 / _DENSE_FLOPS_PER_SECOND, fits_in_memory(18 * size**2)
    cause = f"{size:,} vertices are too closely knit to eliminate one by one"
    if is_roomy and (seconds < spare_seconds or seconds < _PATIENCE * estimate_fill(A).seconds):
        if seconds > spare_seconds:
            announce_fallback(cause, "a dense matrix", seconds)
        return partial(_substitute, _dense_steps(A.toarray(), leaks), lambda x, _: x)
    fill, degrees = estimate_fill(A), A.sum(axis=1) + leaks
    require_memory(fill.n_bytes, _JOB, _WAY_OUT)
    announce_fallback(cause, "sparse factors that Ctrl-C cannot stop", fill.seconds)
    return factorise(sparse.diags_array(degrees) - A)


def _dense_steps(A: Array, leaks: Array) -> list[_Step]:
    """Block by block, in place. The diagonal is never read."""
    steps = []
    while len(A):
        leaving, staying = slice(_BLOCK), slice(_BLOCK, None)
        onward, back = A[staying, leaving], A[leaving, staying]
        inverse = _inverse(A[leaving, leaving], leaks[leaving] + back.sum(axis=1))
        steps.append(_Step(leaving, staying, inverse, onward, back))
        leaks = leaks[staying] + onward @ (inverse @ leaks[leaving])
        A = A[staying, staying]
        A += onward @ (inverse @ back)
    return steps


def _inverse(A: Array, leaks: Array) -> Array:
    """By halves, with the formula for the inverse of a block matrix."""
    if (half := len(leaks) // 2) == 0:
        return 1 / leaks[:, np.newaxis]
    onward, back = A[half:, :half], A[:half, half:]
    first = _inverse(A[:half, :half], leaks[:half] + back.sum(axis=1))
    left, right = first @ back, onward @ first
    second = _inverse(A[half:, half:] + onward @ left, leaks[half:] + right @ leaks[:half])
    upper, lower = left @ second, second @ right
    return np.vstack([np.hstack([first + upper @ right, upper]), np.hstack([lower, second])])


def _substitute(steps: list[_Step], solve_rest: Solve, targets: Array, trans: str) -> Array:
    steps, parts = [step.T for step in steps] if trans == "T" else steps, []
    for step in steps:
        parts.append(step.inverse @ targets[step.leaving])
        targets = targets[step.staying] + step.onward @ parts[-1]
    solution = solve_rest(targets, trans)
    for step, part in zip(steps[::-1], parts[::-1], strict=True):
        rest, solution = solution, np.empty((len(solution) + len(part), part.shape[1]))
        solution[step.staying] = rest
        solution[step.leaving] = part + step.inverse @ (step.back @ rest)
    return solution
