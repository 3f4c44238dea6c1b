"""Run the solvers that form U and V, verify their results, and fall back when one fails."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from numpy.linalg import LinAlgError

from ..._utils.alerts import announce_fallback
from ..._utils.memory import fits_in_memory, require_memory
from ..operator import Operator
from .block_diagonal import solve_blocks
from .closed_form import solve_diagonal, solve_path
from .conventions import break_ties, fix_signs
from .dense import dense_seconds, solve_dense, solve_gram
from .full_gram import solve_full_gram
from .iterative import solve_iterative
from .selection import choose_solvers
from .triplets import SolverError, Triplets, verify


class _Solver(NamedTuple):
    solve: Callable[[Operator, int], Triplets]
    #: Peak number of floats for (vertices, modes).
    floats: Callable[[int, int], int]
    #: False for LAPACK's own SVD, and for a solver that checks itself.
    needs_check: bool = True
    breaks_ties: bool = False


_SOLVERS = {
    "diagonal": _Solver(solve_diagonal, lambda n, m: 4 * n * m, breaks_ties=True),
    "path": _Solver(solve_path, lambda n, m: 5 * n * m, breaks_ties=True),
    "gram": _Solver(solve_gram, lambda n, m: 2 * n * n + 6 * n * m),
    "full gram": _Solver(solve_full_gram, lambda n, m: 7 * n * n, needs_check=False),
    "blocks": _Solver(solve_blocks, lambda n, m: 6 * n * (m + 20)),
    "iterative": _Solver(solve_iterative, lambda n, m: 10 * n * (m + 20)),
    "dense": _Solver(solve_dense, lambda n, m: 7 * n * n, needs_check=False),
}


def check_memory(operator: Operator, n_modes: int, solver: str, *, is_factor: bool = False) -> None:
    """Raise MemoryError, with advice that fits the graph, if the first solver would not fit."""
    name = choose_solvers(operator, n_modes)[0] if solver == "auto" else solver
    advice = ["Ask for fewer with compute_ugrm_svd(n_modes=...)"]
    if solver != "auto":
        advice.append('leave solver="auto"')
    if operator.is_product:
        advice.append('use compute_ugrm_svd(method="separable")')
        if any(factor.path_offset for factor in operator.topology.factors):
            advice.append("close time into a directed_cycle, which splits the joint basis")
    call = 'filter_signal(solver="chebyshev")' + (' with method="joint"' if is_factor else "")
    require_memory(
        8 * _SOLVERS[name].floats(operator.size, n_modes),
        f"Finding {n_modes:,} modes on {'a factor of ' * is_factor}{operator.size:,} vertices "
        f"({name} solver)",
        f"{'; '.join(advice)}; or filter without a basis: {call}.",
    )


def decompose(operator: Operator, n_modes: int, solver: str) -> tuple[Triplets, str]:
    """Return the first `n_modes` triplets (and one more, if any), and the solver's name."""
    check_memory(operator, n_modes, solver)
    names = choose_solvers(operator, n_modes) if solver == "auto" else [solver]
    failures = []
    for name in names if operator.norm_bound else ["diagonal"]:
        if not fits_in_memory(8 * _SOLVERS[name].floats(operator.size, n_modes)):
            failures.append(f"The {name} solver does not fit in memory.")
            continue
        # After "full gram", the SVD takes a time of the order that the caller expected.
        if failures and name == "dense" and names[0] != "full gram":
            announce_fallback(failures[-1].rstrip("."), "a dense SVD", dense_seconds(operator.size))
        try:
            return _run(_SOLVERS[name], operator, n_modes), name
        except LinAlgError as error:  # a SolverError, or LAPACK's own
            failures.append(f"The {name} solver failed: {error}.")
    separable = 'compute_ugrm_svd(method="separable") or ' if operator.is_product else ""
    advice = f"{separable}other parameters" if solver == "auto" else 'solver="auto"'
    raise SolverError(f"{' '.join(failures)} Try {advice}.")


def _run(solver: _Solver, operator: Operator, n_modes: int) -> Triplets:
    """Call a solver, apply the tie and sign conventions, and verify the result."""
    triplets = solver.solve(operator, n_modes)
    if not solver.breaks_ties:
        break_ties(operator, triplets, n_modes + 1)
    if operator.is_semidefinite:
        triplets = triplets._replace(U=triplets.V)
    triplets = triplets.take(slice(n_modes + 1))
    fix_signs(operator, triplets)
    if solver.needs_check and operator.norm_bound:
        verify(operator, triplets)
    return triplets
