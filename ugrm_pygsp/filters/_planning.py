"""Choose how to apply a filter."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._linalg.operator import Operator, spectral_shifts
from .._linalg.solvers import augmented, dense_seconds, estimate_fill, find_modes
from .._utils.alerts import AccuracyWarning, announce_fallback, warn
from .._utils.memory import fits_in_memory
from .._utils.progress import Tick, no_tick
from .._utils.threads import LEAST_SHARED
from .._utils.typing import Array
from ._chebyshev import PolynomialFilter, fit_polynomials
from ._exact import ExactFilter
from ._kernels import Bank, FilterBank
from ._krylov import KrylovFilter, NotConverged
from ._rational import fit_rational
from ._shortcut import Shortcut, fit_for_guess
from ._spectral_bounds import SHORTFALL, close_ends, likely_norm, quick_bound, quick_ends

FILTER_SOLVERS = ("auto", "exact", "chebyshev")

# The largest matrix that is decomposed at once.
_LARGEST_EXACT, _LARGEST_DIAGONAL = 2000, 1_000_000
# Above this, a somewhat higher order is cheaper than finding the ends of the spectrum.
_LEAST_PEAK_SHARE = 0.01
# Beyond this depth Lanczos needs too many steps, and factors are the better bet.
_DEEP = 30
# The most seconds that are spent on factors or a dense SVD to meet `tol`.
_AFFORDABLE = 600
# Lanczos may take this many times `max_order` steps, within a limit on steps times vertices.
_MORE_STEPS, _MOST_WORK = 100, 4e9
# Where factors are affordable, it gets only a short trial.
_TRIAL_STEPS = 1500
_MOST_ENTRIES = 5e6
# A guess at the norm pays from this order on, if the bound is so many times as large.
_LEAST_SHORTENED, _LEAST_EXCESS = 10, 1.2


@dataclass(frozen=True, eq=False)
class Request:
    """A bank of kernels on an operator, and the accuracy that is wanted."""

    operator: Operator
    bank: Bank
    side: str
    method: str
    tol: float
    max_order: int
    #: Takes the share of one analysis that has just been done.
    tick: Tick = no_tick

    def gains(self, shares: Array) -> Array:
        """The gains at eigenvalues of a shift, given as shares of their bound."""
        roots = shares if self.operator.is_semidefinite else np.sqrt(shares)
        return self.bank.gains(self.operator.norm_bound * roots)

    @property
    def sides(self) -> list[str]:
        if self.operator.is_semidefinite:
            return ["right"]
        return ["right", "left"] if self.side == "both" else [self.side]

    def on_spectrum(self) -> Request:
        """Restate `tol`, a share of the largest gain between the true ends of the spectrum.

        The fits go by the largest gain from 0 to the bound on the norm, which may be far larger.
        """
        request = replace(self, operator=self.operator.bounded_by(quick_bound(self.operator)))
        if self.operator.is_laplacian and request._peak_share(0, 0) == 1:
            return request  # a low-pass has its peak at the constant
        share = request._peak_share(*quick_ends(self.operator))
        if not share > _LEAST_PEAK_SHARE:
            least, most = close_ends(self.operator)
            request = replace(self, operator=self.operator.bounded_by((1 + SHORTFALL) * most))
            share = request._peak_share(least, most)
        return replace(request, tol=self.tol * share if share > 0 else self.tol)

    def _peak_share(self, least: float, most: float) -> float:
        shares = np.append(np.linspace(0, 1, 2001), np.geomspace(1e-9, 1, 500))
        with np.errstate(all="ignore"):
            inside, anywhere = (
                np.abs(self.bank.gains(sigma, finite=False)).max(axis=1)
                for sigma in (least + shares * (most - least), shares * self.operator.norm_bound)
            )
            return float(np.where(anywhere == 0, 1, inside / anywhere).clip(max=1).min())

    def polynomial(self, coefficients: Array) -> PolynomialFilter:
        shifts = spectral_shifts(self.operator)
        return PolynomialFilter([shifts[side] for side in self.sides], coefficients, self.tick)

    def exact(self) -> ExactFilter:
        modes = find_modes(self.operator, self.method)
        return ExactFilter(modes, self.bank.gains(modes.sigma), self.side)


def plan_filter(request: Request, solver: str, *, is_once: bool = False) -> FilterBank:
    """The rule of ``solver="auto"``: the cheapest method that meets the tolerance.

    A filter that is applied once may adapt to its signal. An iteration needs one linear map.
    """
    operator = request.operator
    is_separable = request.method == "separable" and operator.is_product
    is_small = max(operator.topology.matrix_sizes(request.method)) <= _LARGEST_EXACT
    is_small |= operator.is_diagonal and operator.size <= _LARGEST_DIAGONAL
    if solver == "exact" or (solver == "auto" and (is_separable or is_small)):
        return request.exact()
    if is_separable:
        raise ValueError('solver="chebyshev" is for the joint method; use solver="exact".')

    request = request.on_spectrum()
    operator = request.operator
    fit = fit_polynomials(request.gains, request.tol, request.max_order)
    if fit.error > request.tol and solver == "chebyshev":
        warn(
            f"A polynomial of order {request.max_order} matches the kernel only to {fit.error:.1e} "
            f'of its peak gain, not to tol={request.tol:g}. Use solver="auto", raise max_order or '
            "tol, or use a smooth kernel that is even in sigma.",
            AccuracyWarning,
        )
    if fit.error <= request.tol or solver == "chebyshev":
        safe = partial(request.polynomial, fit.coefficients)
        short = _shortened(request, fit.coefficients.shape[1] - 1) if is_once else None
        return Shortcut(short, safe) if short else safe()
    return _BeyondPolynomials(request)


def _shortened(request: Request, order: int) -> PolynomialFilter | None:
    operator = request.operator
    if operator.is_product or operator.size < LEAST_SHARED or order < _LEAST_SHORTENED:
        return None
    guess = replace(request, operator=operator.bounded_by(likely_norm(operator)))
    if not (excess := operator.norm_bound / guess.operator.norm_bound) > _LEAST_EXCESS:
        return None
    reach = excess if operator.is_semidefinite else excess**2
    coefficients = fit_for_guess(guess.gains, reach, request.tol, order - 2)
    return None if coefficients is None else guess.polynomial(coefficients)


class _BeyondPolynomials:
    """Rational filters, by factors or by Lanczos; or a dense SVD, where neither meets `tol`."""

    def __init__(self, request: Request) -> None:
        self.request, self.unit = request, request.operator.normalised()
        is_semidefinite = request.operator.is_semidefinite
        self.fit = fit_rational(request.gains, is_semidefinite, request.tol / 2, request.max_order)
        self.factor_seconds, depth = self._judge_factors()
        self.bank: FilterBank
        if self.fit.error > request.tol:
            if exact := self._fall_back("No rational function matches the kernel to tol"):
                self.bank = exact
                return
            _warn_of_error(self.fit.error, request.tol)
        if depth > _DEEP and self.factor_seconds < _AFFORDABLE:
            self.bank = self._by_factors()
            return
        steps = min(_MORE_STEPS * request.max_order, int(_MOST_WORK / self.unit.size))
        if self.factor_seconds < _AFFORDABLE:
            steps = _TRIAL_STEPS
        self.bank = KrylovFilter(
            unit=self.unit,
            sides=request.sides,
            fit=self.fit,
            peaks=np.abs(request.gains(np.append(0, np.geomspace(1e-16, 1, 4000)))).max(axis=1),
            tol=max(request.tol, self.fit.error),
            max_steps=max(steps, request.max_order),
            tick=request.tick,
        )

    def analyse(self, columns: Array) -> Array:
        return self._run(lambda bank: bank.analyse(columns))

    def synthesise(self, stacked: Array) -> Array:
        return self._run(lambda bank: bank.synthesise(stacked))

    def _run(self, call: Callable[[FilterBank], Array]) -> Array:
        try:
            return call(self.bank)
        except NotConverged as failure:
            result, error = failure.result, failure.error
        if self.factor_seconds < _AFFORDABLE:
            self.bank = self._by_factors()
            return call(self.bank)
        if exact := self._fall_back("Lanczos iteration did not meet tol"):
            self.bank = exact
            return call(exact)
        _warn_of_error(error, self.request.tol)
        return result

    def _by_factors(self) -> FilterBank:
        return replace(self.fit.on(self.unit.matrix, self.request.sides), tick=self.request.tick)

    def _judge_factors(self) -> tuple[float, int]:
        """Return the seconds that filtering by LU factors would take, and the graph's depth."""
        if self.unit.n_entries > _MOST_ENTRIES:
            return math.inf, 0
        matrix, n_poles = self.unit.matrix, len(self.fit.poles)
        fill = estimate_fill(matrix if self.fit.is_semidefinite else augmented(matrix, 1))
        if not fits_in_memory(n_poles * fill.n_bytes):
            return math.inf, fill.depth
        solving = len(self.request.sides) * self.fit.n_solves * fill.solve_seconds
        return n_poles * fill.seconds + solving, fill.depth

    def _fall_back(self, cause: str) -> FilterBank | None:
        size = max(self.unit.topology.matrix_sizes(self.request.method))
        if dense_seconds(size) > _AFFORDABLE or not fits_in_memory(56 * size**2):
            return None
        announce_fallback(cause, "a dense SVD", dense_seconds(size))
        return self.request.exact()


def _warn_of_error(error: float, tol: float) -> None:
    warn(
        f"The filter is accurate only to about {error:.0e} of its peak gain, not to tol={tol:g}. "
        "Raise tol or max_order, use a smoother kernel, or tame hubs with ugrm_pygsp.normalize.",
        AccuracyWarning,
    )
