"""Choose a filter's method: a basis, a Chebyshev polynomial, a rational function or Lanczos."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from .._linalg.operator import Operator, spectral_shifts
from .._linalg.solvers import (
    LANCZOS_ERROR,
    augmented,
    choose_solvers,
    dense_seconds,
    estimate_lu_cost,
    estimate_norm,
    find_modes,
    norm_upper_bound,
    range_from_entries,
    range_from_lanczos,
)
from .._utils.alerts import (
    AccuracyWarning,
    PerformanceWarning,
    announce_fallback,
    describe_duration,
    warn,
)
from .._utils.memory import fits_in_memory
from .._utils.parallel import MIN_PARALLEL_SIZE
from .._utils.progress import Tick, no_tick
from .._utils.typing import Array
from ..transform._internal import ExactFilter, KernelBank
from ._chebyshev import PolynomialFilter, fit_polynomials
from ._estimated_norm import CheckedPolynomialFilter, fit_for_estimated_norm
from ._krylov import KrylovFilter, NotConverged
from ._rational import fit_rational
from ._rounding import rounding_error

FILTER_SOLVERS = ("auto", "exact", "chebyshev")

# Up to this many rows, solver="auto" computes the basis, since a dense SVD takes only seconds.
_LARGEST_EXACT = 2000
# Above this graph diameter, sparse LU is faster than Lanczos. Empirical.
_DEEP = 30
# The longest estimated time for which sparse LU or a dense SVD is started to meet `tol`.
_MAX_SECONDS = 600
# A filter that is expected to take longer than this is announced.
_SLOW_SECONDS = 10
# With more nonzeros than this, sparse LU is ruled out without estimating its fill-in. Empirical.
_MAX_LU_ENTRIES = 5e6


class FilterBank(Protocol):
    def analyse(self, columns: Array) -> Array:
        """Apply each filter; the results are stacked by rows."""

    def synthesise(self, stacked: Array) -> Array:
        """Apply the adjoint of `analyse`."""


@dataclass(frozen=True, eq=False)
class FilterProblem:
    """A bank of kernels on an operator, and the accuracy that is wanted."""

    operator: Operator
    bank: KernelBank
    side: str
    method: str
    tol: float
    max_order: int
    #: Is called with the fraction of one analysis that has just been done.
    tick: Tick = no_tick
    #: How many columns will be analysed in all, for estimates of the time.
    n_analyses: int = 1

    def gains(self, fractions: Array) -> Array:
        """Return the gains at eigenvalues of P'P, or of a semidefinite P, scaled to [0, 1]."""
        roots = fractions if self.operator.is_semidefinite else np.sqrt(fractions)
        return self.bank.gains(self.operator.norm_bound * roots)

    @property
    def sides(self) -> list[str]:
        """The sides to average over. A semidefinite P has U = V, so one is enough."""
        if self.operator.is_semidefinite:
            return ["right"]
        return ["right", "left"] if self.side == "both" else [self.side]

    def rescaled_to_spectrum(self) -> FilterProblem:
        """Return the problem with a tighter bound on the norm, and `tol` rescaled for the fits.

        The user's `tol` is relative to the largest gain between the smallest and largest sigma.
        That of a fit is relative to the largest gain from 0 to the bound, which may be far larger.
        """
        problem = replace(
            self, operator=self.operator.with_norm_bound(norm_upper_bound(self.operator))
        )
        if self.operator.is_laplacian and problem._peak_ratio(0, 0) == 1:
            return problem  # a low-pass has its peak at the constant
        ratio = problem._peak_ratio(*range_from_entries(self.operator))
        # Above this ratio, a somewhat higher order is cheaper than a Lanczos run.
        if not ratio > 0.01:
            low, high = range_from_lanczos(self.operator)
            problem = replace(
                self, operator=self.operator.with_norm_bound((1 + LANCZOS_ERROR) * high)
            )
            ratio = problem._peak_ratio(low, high)
        return replace(problem, tol=self.tol * ratio if ratio > 0 else self.tol)

    def _peak_ratio(self, low: float, high: float) -> float:
        """Return the least ratio of a filter's peak on [low, high] to its peak up to the bound."""
        fractions = np.append(np.linspace(0, 1, 2001), np.geomspace(1e-9, 1, 500))
        with np.errstate(all="ignore"):
            inside, anywhere = (
                np.abs(self.bank.gains(sigma, finite=False)).max(axis=1)
                for sigma in (low + fractions * (high - low), fractions * self.operator.norm_bound)
            )
            return float(np.where(anywhere == 0, 1, inside / anywhere).clip(max=1).min())

    def polynomial(self, coefficients: Array) -> PolynomialFilter:
        shifts = spectral_shifts(self.operator)
        return PolynomialFilter([shifts[side] for side in self.sides], coefficients, self.tick)

    def exact(self) -> ExactFilter:
        modes = find_modes(self.operator, self.method)
        filters = ExactFilter(modes, self.bank.gains(modes.sigma), self.side)
        if (error := rounding_error(filters, self.operator, self.bank.gains, self.tol)) > self.tol:
            warn(
                f"The filter may be accurate only to {error:.0e} of its peak gain, not to "
                f"tol={self.tol:g}: the kernel changes within the rounding error of sigma, whose "
                f"largest value is {modes.sigma.max():.3g}. Use a wider kernel, or rescale the "
                "weights with ugrm_pygsp.normalize.",
                AccuracyWarning,
            )
        return filters


def plan_filter(problem: FilterProblem, solver: str, *, single_use: bool = False) -> FilterBank:
    """Return the filter for `solver`. "auto" takes the cheapest method that meets the tolerance.

    With `single_use`, the polynomial may depend on the signal. An iterative solver must not ask for
    that, since it needs a fixed linear map.
    """
    operator = problem.operator
    is_separable = problem.method == "separable" and operator.is_product
    is_small = max(operator.topology.matrix_sizes(problem.method)) <= _LARGEST_EXACT
    is_small |= operator.is_diagonal and operator.size <= 1_000_000  # its SVD is a sort
    if solver == "exact" or (solver == "auto" and (is_separable or is_small)):
        _announce_exact(problem)
        return problem.exact()
    if is_separable:
        raise ValueError('solver="chebyshev" is for the joint method; use solver="exact".')

    problem = problem.rescaled_to_spectrum()
    fit = fit_polynomials(problem.gains, problem.tol, problem.max_order)
    if fit.error <= problem.tol and not fit.coefficients.any(axis=1).all():
        warn(
            "A filter's gain is 0 at every sigma that was sampled, so its output is 0. If it has a "
            'very narrow passband, use solver="exact".',
            AccuracyWarning,
        )
    if fit.error > problem.tol:
        if solver == "auto":
            return _RationalFilter(problem)
        warn(
            f"A polynomial of order {problem.max_order} matches the kernel only to {fit.error:.1e} "
            f'of its peak gain, not to tol={problem.tol:g}. Use solver="auto", raise max_order or '
            "tol, or use a smooth kernel that is even in sigma.",
            AccuracyWarning,
        )
    full = partial(problem.polynomial, fit.coefficients)
    estimated = _for_estimated_norm(problem, fit.coefficients.shape[1] - 1) if single_use else None
    return CheckedPolynomialFilter(estimated, full) if estimated else full()


def _for_estimated_norm(problem: FilterProblem, order: int) -> PolynomialFilter | None:
    """Return a polynomial below `order` that is fitted up to an estimate of the norm, if it pays.

    Empirically, that takes a large graph, an order of 10, and a bound 1.2 times the estimate.
    """
    operator = problem.operator
    if operator.is_product or operator.size < MIN_PARALLEL_SIZE or order < 10:
        return None
    problem = replace(problem, operator=operator.with_norm_bound(estimate_norm(operator)))
    if not (excess := operator.norm_bound / problem.operator.norm_bound) > 1.2:
        return None
    upper = excess if operator.is_semidefinite else excess**2
    coefficients = fit_for_estimated_norm(problem.gains, upper, problem.tol, order - 2)
    return None if coefficients is None else problem.polynomial(coefficients)


class _RationalFilter:
    """A rational filter, by sparse LU or by Lanczos; or a dense SVD, if neither meets `tol`."""

    def __init__(self, problem: FilterProblem) -> None:
        operator, is_semidefinite = problem.operator.normalised(), problem.operator.is_semidefinite
        self.problem, self.operator = problem, operator
        self.fit = fit_rational(problem.gains, is_semidefinite, problem.tol / 2, problem.max_order)
        self.lu_seconds, depth = self._estimate_lu_cost()
        self.bank: FilterBank
        if self.fit.error > problem.tol:
            if exact := self._dense_fallback("No rational function matches the kernel to tol"):
                self.bank = exact
                return
            _warn_of_error(self.fit.error, problem.tol)
        if depth > _DEEP and self.lu_seconds < _MAX_SECONDS:
            _announce_rational(problem, self.lu_seconds * (1 + problem.n_analyses) / 2)
            self.bank = self._lu_filter()
            return
        # Lanczos takes two passes of about 1000 steps, at about 10 ns for each entry of P.
        n_runs = len(problem.sides) * problem.n_analyses
        _announce_rational(problem, 2e-5 * n_runs * operator.n_entries)
        # Steps times vertices are capped. If LU is affordable, Lanczos gets only a short trial.
        steps = min(100 * problem.max_order, int(4e9 / operator.size))
        steps = max(1500 if self.lu_seconds < _MAX_SECONDS else steps, problem.max_order)
        peaks = np.abs(problem.gains(np.append(0, np.geomspace(1e-16, 1, 4000)))).max(axis=1)
        tol = max(problem.tol, self.fit.error) / 2  # the fit has the other half
        self.bank = KrylovFilter(operator, problem.sides, self.fit, peaks, tol, steps, problem.tick)

    def analyse(self, columns: Array) -> Array:
        return self._run(lambda bank: bank.analyse(columns))

    def synthesise(self, stacked: Array) -> Array:
        return self._run(lambda bank: bank.synthesise(stacked))

    def _run(self, call: Callable[[FilterBank], Array]) -> Array:
        """Return ``call(self.bank)``. If Lanczos fails, switch to LU or a dense SVD for good."""
        try:
            return call(self.bank)
        except NotConverged as failure:
            result, error = failure.result, failure.error
        if self.lu_seconds < _MAX_SECONDS:
            self.bank = self._lu_filter()
        elif exact := self._dense_fallback("Lanczos iteration did not meet tol"):
            self.bank = exact
        else:
            _warn_of_error(error, self.problem.tol)
            return result
        return call(self.bank)

    def _lu_filter(self) -> FilterBank:
        bank = self.fit.to_filter(self.operator.matrix, self.problem.sides)
        return replace(bank, tick=self.problem.tick)

    def _estimate_lu_cost(self) -> tuple[float, int]:
        """Estimate the seconds that filtering by sparse LU would take, and the graph's diameter."""
        if self.operator.n_entries > _MAX_LU_ENTRIES:
            return math.inf, 0
        matrix, n_poles = self.operator.matrix, len(self.fit.poles)
        fill_in = estimate_lu_cost(matrix if self.fit.is_semidefinite else augmented(matrix, 1))
        if not fits_in_memory(n_poles * fill_in.n_bytes):
            return math.inf, fill_in.depth
        n_solves = len(self.problem.sides) * self.fit.n_solves
        solving = n_solves * fill_in.solve_seconds
        return n_poles * fill_in.seconds + solving, fill_in.depth

    def _dense_fallback(self, cause: str) -> FilterBank | None:
        """Return the filter by a dense SVD, or None if that takes too much time or memory."""
        size = max(self.operator.topology.matrix_sizes(self.problem.method))
        if dense_seconds(size) > _MAX_SECONDS or not fits_in_memory(56 * size**2):
            return None
        announce_fallback(cause, "a dense SVD", dense_seconds(size))
        return self.problem.exact()


def _announce_exact(problem: FilterProblem) -> None:
    """Warn before dense decompositions that will take more than half a minute."""
    operator = problem.operator
    parts = operator.parts if problem.method == "separable" else [operator]
    sizes = [part.size for part in parts if choose_solvers(part, part.size)[-1] == "dense"]
    if (seconds := sum(map(dense_seconds, sizes))) > 30 and fits_in_memory(24 * max(sizes) ** 2):
        warn(
            f'The exact basis may take {describe_duration(seconds)}. With solver="auto" and '
            'method="joint", a smooth kernel needs no basis.',
            PerformanceWarning,
        )


def _announce_rational(problem: FilterProblem, seconds: float) -> None:
    """Warn before a rational filter that will be slow, and name the quicker ways.

    On a product it always is, beside the separable method: the fit alone takes longer than that.
    """
    is_product = problem.operator.is_product
    if is_product or seconds > _SLOW_SECONDS:
        warn(
            f"No polynomial of order {problem.max_order} matches the kernel to tol, so this filter "
            "takes a slower method"
            + f", which may need {describe_duration(seconds)} or more" * (seconds > _SLOW_SECONDS)
            + ". Quicker ways are "
            + 'method="separable", which decomposes only the factors; ' * is_product
            + "a PyGSP design made on ugrm_pygsp.filters.spectral_graph(G), or any smooth function "
            "of sigma**2; and for a graph with hubs, ugrm_pygsp.normalize(G).",
            PerformanceWarning,
        )


def _warn_of_error(error: float, tol: float) -> None:
    warn(
        f"The filter is accurate only to about {error:.0e} of its peak gain, not to tol={tol:g}. "
        "Raise tol or max_order, use a smoother kernel, or rescale hubs with ugrm_pygsp.normalize.",
        AccuracyWarning,
    )
