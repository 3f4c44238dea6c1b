"""Krylov subspace methods for the action of the matrix exponential.

`arnoldi` uses polynomials in L. Where a few hubs set the largest rate, it needs about
sqrt(max_rate * t) products, against max_rate * t for uniformisation.

`RationalKrylov` uses shift-and-invert Arnoldi, on inv(I + h L), for long times on a large graph.
Its cost depends neither on the largest rate nor, once no pulse is travelling, on the time. See van
den Eshof and Hochbruck (SIAM Journal on Scientific Computing 27, 2006).
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import linalg

from .._linalg.solvers import GroundedLaplacian
from .._utils.alerts import AccuracyWarning, warn
from .._utils.typing import Array
from ._ode import TOLERANCE, LaplacianODE, OnProgress
from ._steady_state import SteadyState

#: The largest dimension of a Krylov space, which bounds its memory to about 1200 bytes a vertex.
MAX_VECTORS = 150
# The rational method restarts at this dimension (empirical). It must not exceed `MAX_VECTORS`.
_MAX_CYCLE_VECTORS = 120
# It tests convergence after every so many vectors, against the result of the test before.
_CHECK_EVERY = 4
# The relative error allowed in one restart cycle. It is far below `TOLERANCE`, since errors add up.
_CYCLE_RTOL = 3e-9
# One shift h serves times that differ by up to this factor (empirical).
_MAX_TIME_RATIO = 30
# Beyond this max_rate * t, rounding can lose the I in I + h L, unless the solver is accurate
# entrywise. The time steps then grow only gradually.
_MAX_SAFE_STIFFNESS = 1e6
# The consecutive cycles without progress that are allowed. Each divides the time step by 8.
_MAX_FAILURES = 12
# The poles and residues of the (2, 3) Pade approximant of exp.
_POLES = np.roots([-1 / 60, 3 / 20, -3 / 5, 1])
_RESIDUES = np.polyval([1 / 20, 2 / 5, 1], _POLES) / np.polyval([-1 / 20, 3 / 10, -3 / 5], _POLES)


class KrylovSpace:
    """An Arnoldi decomposition: an orthonormal `basis`, as rows, and the Hessenberg matrix `H`.

    It is built for the affine map ``x -> multiply(x) + forcing``. That map is made linear by
    augmenting x with one constant entry, `source`, as in Al-Mohy and Higham (SIAM Journal on
    Scientific Computing 33, 2011).
    """

    def __init__(
        self, multiply: Callable[[Array], Array], start: Array, forcing: Array, source: float
    ) -> None:
        self.multiply, self.forcing = multiply, forcing / source if source else None
        self.start_norm = float(np.hypot(np.linalg.norm(start), source))
        self.basis = np.empty((MAX_VECTORS + 1, len(start) + 1))
        self.basis[0] = np.append(start, source) / self.start_norm
        self._H = np.zeros((MAX_VECTORS + 1, MAX_VECTORS))
        self.size, self.residual_norm = 0, np.inf

    @property
    def H(self) -> Array:
        return self._H[: self.size, : self.size]

    @property
    def is_invariant(self) -> bool:
        """Whether the map leaves the space invariant, so that results in it are exact."""
        return self.residual_norm == 0

    def extend(self, n_passes: int) -> None:
        """Add one basis vector, with `n_passes` of classical Gram-Schmidt."""
        last, vector = self.basis[self.size : self.size + 2]
        vector[:-1], vector[-1] = self.multiply(last[:-1]), last[-1]
        if self.forcing is not None:
            vector[:-1] += last[-1] * self.forcing
        self.size += 1
        basis, column = self.basis[: self.size], self._H[: self.size + 1, self.size - 1]
        # The largest component is along the last vector. Removing it first limits cancellation.
        column[-2] = last @ vector
        vector -= column[-2] * last
        for _ in range(n_passes):
            overlaps = basis @ vector
            vector -= overlaps @ basis
            column[:-1] += overlaps
        column[-1] = np.linalg.norm(vector)
        self.residual_norm = column[-1] * (column[-1] > 1e-13 * np.linalg.norm(column))
        vector *= 1 / (self.residual_norm or 1)

    def state(self, weights: Array) -> Array:
        """Return the vector with these coordinates, without the augmented entry."""
        return self.start_norm * weights @ self.basis[: self.size, :-1]


def arnoldi(ode: LaplacianODE, start: Array, times: Array, max_size: int) -> Array | None:
    """Return one vector's states at ascending times; None if `max_size` vectors are too few."""
    rtol = 2 * TOLERANCE  # the error estimate is usually ten times too large
    forcing, jumps = ode.inflow / ode.max_rate, ode.max_rate * times
    source = float(np.linalg.norm(forcing) * max(1, jumps[-1]))
    if not (source or start.any()):
        return np.zeros((len(times), len(start)))
    space = KrylovSpace(lambda x: ode.step(x[:, np.newaxis])[:, 0], start, forcing, source)
    while space.size < max_size and not space.is_invariant:
        space.extend(n_passes=1)
        is_due = space.size % (2 + space.size // 12) == 0 and space.size > 14
        if (is_due or space.is_invariant) and (last := _expm(space, jumps[-1]))[1] < rtol:
            earlier = [_expm(space, count) for count in jumps[:-1]]
            weights, errors = map(np.array, zip(*earlier, last, strict=True))
            states = space.state(weights)
            if (space.start_norm * errors <= rtol * np.linalg.norm(states, axis=1)).all():
                return states
    return None


def _expm(space: KrylovSpace, jumps: float) -> tuple[Array, float]:
    """Return the first column of ``exp(jumps * (H - I))``, and an estimate of the state's error.

    The estimate is the time integral of the residual: Saad (SIAM Journal on Numerical Analysis 29,
    1992), section 5.2.
    """
    bordered = np.zeros((space.size + 1,) * 2)
    bordered[:-1, :-1] = space.H - np.eye(space.size)
    bordered[-1, -2] = space.residual_norm
    column = linalg.expm(jumps * bordered)[:, 0]
    return column[:-1], abs(column[-1])


class RationalKrylov:
    """Restarted shift-and-invert Arnoldi. A batch shares its LU factorisations and steady state."""

    def __init__(self, ode: LaplacianODE) -> None:
        # Growth from an inflow would swamp the rest of the state, unless it is detected early.
        self.ode, self._limits_step = ode, bool(ode.inflow.any())
        self._system = lru_cache(3)(lambda h: GroundedLaplacian(ode.rates, ode.decay + 1 / h, 40))

    def evolve(self, start: Array, times: Array, report: OnProgress) -> Array:
        """Return the states of one vector at distinct, positive, ascending times."""
        states: list[Array] = []
        state, now, max_span, n_failures = start, 0.0, np.inf, 0
        # Errors are relative to the state's norm, or to this once the state has decayed below it.
        floor = 1e-5 * float(np.linalg.norm(start))
        while len(remaining := times[len(states) :] - now):
            span = min(remaining[remaining <= _MAX_TIME_RATIO * (now + remaining[0])][-1], max_span)
            safe = max(_MAX_SAFE_STIFFNESS / self.ode.max_rate, _MAX_TIME_RATIO * now)
            if span > safe and not self._allows_step(span):
                span = safe
            new_states, reached, end = self._cycle(state, remaining[remaining <= span], span, floor)
            if (n_failures := 0 if reached else n_failures + 1) > _MAX_FAILURES:
                warn(
                    f"The iteration did not converge beyond t = {now:g}, so later times are NaN. "
                    "The rates span too many decades; merge vertices that are very strongly tied.",
                    AccuracyWarning,
                )
                return np.array(states + [np.nan * state] * len(remaining))
            states += new_states
            state, now = end, now + reached
            max_span = 2 * max_span if reached == span else max(reached, span / 8)
            report(now / times[-1])
            is_stiff = now * self.ode.max_rate >= _MAX_SAFE_STIFFNESS / 2
            if self._limits_step and is_stiff and len(states) < len(times):
                states += self._extrapolate_if_steady(state, times[len(states) :] - now, floor)
        return np.array(states)

    def _extrapolate_if_steady(self, state: Array, delays: Array, floor: float) -> list[Array]:
        """Return the states after these `delays`, if `state` is steady; else an empty list."""
        offset = self._steady_state.offset(state[:, np.newaxis])[:, 0]
        allowed = TOLERANCE * np.maximum(np.linalg.norm(state), floor)
        is_steady = np.linalg.norm(state - offset) <= allowed
        return list(offset + np.outer(delays, self._steady_state.growth)) if is_steady else []

    def _allows_step(self, span: float) -> bool:
        """Whether the solver of I + h L is accurate enough to cover a stiff `span` in one cycle."""
        if not self._limits_step:
            system = self._system(_shift(span))
            self._limits_step = system.iterates or not system.eliminates_accurately()
        return not self._limits_step

    @cached_property
    def _steady_state(self) -> SteadyState:
        return SteadyState(self.ode)

    def _cycle(
        self, start: Array, times: Array, span: float, floor: float
    ) -> tuple[list[Array], float, Array]:
        """Advance by up to `span` in one Krylov space.

        Return the states at the leading `times` that converged, the time reached, and its state.
        """
        h = _shift(span)

        def resolvent(x: Array) -> Array:
            return self._system(h).solve(x[:, np.newaxis] / h, self.ode.trans)[:, 0]

        forcing = resolvent(h * self.ode.inflow) if self.ode.inflow.any() else 0 * start
        source = float(np.linalg.norm(forcing))
        if not source and np.linalg.norm(start) <= _CYCLE_RTOL * floor:
            return [0 * start] * len(times), span, 0 * start
        space = KrylovSpace(resolvent, start, forcing, source)
        state_at = partial(_state_if_converged, space, floor=floor)
        while space.size < _MAX_CYCLE_VECTORS and not space.is_invariant:
            space.extend(n_passes=2)
            is_due = space.size % _CHECK_EVERY == 0
            if is_due and all(state_at(time / h) is not None for time in (span, *times[:1])):
                break
        states = []
        for time in times:
            if (state := state_at(time / h)) is None:
                break
            states.append(state)
        done = times[len(states) - 1] if states else 0.0
        goal = times[len(states)] if len(states) < len(times) else span
        # If the goal has not converged, an earlier time may have.
        for time in goal * 0.7 ** np.arange(8):
            if time > done and (state := state_at(time / h)) is not None:
                return states, time, state
        return states, done, states[-1] if states else start


def _shift(span: float) -> float:
    """Return h, about span / 30. It is a power of 4, so that similar spans share an LU."""
    return 4.0 ** round(math.log(1 / _MAX_TIME_RATIO * span, 4))


def _state_if_converged(space: KrylovSpace, time: float, floor: float) -> Array | None:
    """Return the state at ``time * h``; None if it differs from that of a smaller space."""
    fewer = space.size - _CHECK_EVERY
    if not (np.isfinite(space.H).all() and (fewer > 0 or space.is_invariant)):
        return None
    state = space.state(weights := _shift_invert_expm(space.H, time))
    if space.is_invariant:
        return state
    weights[:fewer] -= _shift_invert_expm(space.H[:fewer, :fewer], time)
    allowed = _CYCLE_RTOL * np.maximum(np.linalg.norm(state), floor)
    return state if space.start_norm * np.linalg.norm(weights) <= allowed < np.inf else None


def _shift_invert_expm(H: Array, time: float, n_squarings: int = 11) -> Array:
    """Return the first column of ``exp(time * (I - inv(H)))``, without the possibly huge inverse.

    It uses scaling and squaring, with the (2, 3) Pade approximant in partial fractions.
    """
    scaled = time / 2**n_squarings * (H - np.eye(len(H)))
    pairs = zip(_POLES, _RESIDUES, strict=True)
    step = sum(residue * np.linalg.solve(scaled - pole * H, H) for pole, residue in pairs).real
    return np.linalg.matrix_power(step, 2**n_squarings)[:, 0]
