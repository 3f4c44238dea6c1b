"""Long times on a large graph, by Arnoldi's method on the inverse of I + h L.

Its cost depends neither on the fastest rate nor, unless a pulse is on its way, on the time. See van
den Eshof and Hochbruck (SIAM Journal on Scientific Computing 27, 2006).
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from .._linalg.solvers import LeakyLaplacian
from .._utils.alerts import AccuracyWarning, warn
from .._utils.typing import Array
from ._arnoldi import KrylovSpace
from ._flow import TOLERANCE, Flow, Report
from ._rest import Rest

_MOST_VECTORS, _CHECK_EVERY = 120, 4
# The error allowed in a cycle: as a share of its result, or of the start once that has died away.
_CYCLE_TOLERANCE, _DIED_AWAY = 3e-9, 1e-5
# A cycle serves times that differ by up to this factor, and h is about this share of its span.
_RANGE, _SHIFT = 30, 1 / 30
# Over more jumps, rounding could hide the I in I + h L. Most solvers then go in stages.
_SAFE_JUMPS = 1e6
_MOST_FAILURES = 12
# The (2, 3) Pade approximant of exp in partial fractions, and how often it is squared.
_POLES = np.roots([-1 / 60, 3 / 20, -3 / 5, 1])
_RESIDUES = np.polyval([1 / 20, 2 / 5, 1], _POLES) / np.polyval([-1 / 20, 3 / 10, -3 / 5], _POLES)
_SQUARINGS = 11


class RationalKrylov:
    """The columns of a batch share its factors, and its state of rest."""

    def __init__(self, flow: Flow) -> None:
        # What an inflow piles up would swamp the rest of the state, unless that is found early.
        self.flow, self._goes_in_stages = flow, bool(flow.inflow.any())
        self._system = lru_cache(3)(lambda h: LeakyLaplacian(flow.walk, flow.decay + 1 / h, 40))

    def evolve(self, start: Array, times: Array, report: Report) -> Array:
        """One vector, to distinct times above 0, in rising order."""
        found: list[Array] = []
        state, now, stride, n_failures = start, 0.0, np.inf, 0
        floor = _DIED_AWAY * float(np.linalg.norm(start))
        while len(left := times[len(found) :] - now):
            span = min(left[left <= _RANGE * (now + left[0])][-1], stride)
            safe = max(_SAFE_JUMPS / self.flow.rate, _RANGE * now)
            if span > safe and not self._is_accurate_over(span):
                span = safe
            states, reached, end = self._cycle(state, left[left <= span], span, floor)
            if (n_failures := 0 if reached else n_failures + 1) > _MOST_FAILURES:
                warn(
                    f"The iteration did not converge beyond t = {now:g}, so later times are NaN. "
                    "The rates span too many decades; merge vertices that are very strongly tied.",
                    AccuracyWarning,
                )
                return np.array(found + [np.nan * state] * len(left))
            found += states
            state, now = end, now + reached
            stride = 2 * stride if reached == span else max(reached, span / 8)
            report(now / times[-1])
            if self._goes_in_stages and now * self.flow.rate >= _SAFE_JUMPS / 2:
                found += self._if_at_rest(state, times[len(found) :] - now, floor)
        return np.array(found)

    def _if_at_rest(self, state: Array, waits: Array, floor: float) -> list[Array]:
        """The states after those `waits`; none if it is still on its way."""
        if not len(waits):
            return []
        level = self._rest.level(state[:, np.newaxis])[:, 0]
        if not np.linalg.norm(state - level) <= TOLERANCE * np.maximum(
            np.linalg.norm(state), floor
        ):
            return []
        return list(level + np.outer(waits, self._rest.growth))

    def _is_accurate_over(self, span: float) -> bool:
        if not self._goes_in_stages:
            system = self._system(_shift(span))
            self._goes_in_stages = system.iterates or not system.eliminates_accurately()
        return not self._goes_in_stages

    @cached_property
    def _rest(self) -> Rest:
        return Rest(self.flow)

    def _cycle(
        self, start: Array, times: Array, span: float, floor: float
    ) -> tuple[list[Array], float, Array]:
        """Return the states at the first of the `times`, how far it got, and the state there."""
        h = _shift(span)

        def resolve(x: Array) -> Array:
            return self._system(h).solve(x[:, np.newaxis] / h, self.flow.trans)[:, 0]

        gained = resolve(h * self.flow.inflow) if self.flow.inflow.any() else 0 * start
        source = float(np.linalg.norm(gained))
        if not source and np.linalg.norm(start) <= _CYCLE_TOLERANCE * floor:
            return [0 * start] * len(times), span, 0 * start
        space = KrylovSpace(resolve, start, gained, source)
        state_at = partial(_converged, space, floor=floor)
        while space.size < _MOST_VECTORS and not space.is_complete:
            space.grow(n_passes=2)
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
        for time in goal * 0.7 ** np.arange(8):
            if time > done and (state := state_at(time / h)) is not None:
                return states, time, state
        return states, done, states[-1] if states else start


def _shift(span: float) -> float:
    """A power of 4, so that like spans share their factors."""
    return 4.0 ** round(math.log(_SHIFT * span, 4))


def _converged(space: KrylovSpace, time: float, floor: float) -> Array | None:
    """The state after `time` times h; None if fewer vectors give another."""
    fewer = space.size - _CHECK_EVERY
    if not (np.isfinite(space.H).all() and (fewer > 0 or space.is_complete)):
        return None
    state = space.state(weights := _exponential(space.H, time))
    if space.is_complete:
        return state
    weights[:fewer] -= _exponential(space.H[:fewer, :fewer], time)
    allowed = _CYCLE_TOLERANCE * np.maximum(np.linalg.norm(state), floor)
    return state if space.length * np.linalg.norm(weights) <= allowed < np.inf else None


def _exponential(H: Array, time: float) -> Array:
    """The first column of ``exp(time * (I - inv(H)))``, without that inverse, which may be huge."""
    scaled = time / 2**_SQUARINGS * (H - np.eye(len(H)))
    pairs = zip(_POLES, _RESIDUES, strict=True)
    step = sum(residue * np.linalg.solve(scaled - pole * H, H) for pole, residue in pairs).real
    return np.linalg.matrix_power(step, 2**_SQUARINGS)[:, 0]
