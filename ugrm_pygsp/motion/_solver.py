"""Solve the ODE of `propagate` at several times, each by its cheapest method, and check it."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils.alerts import AccuracyWarning, warn
from .._utils.memory import fits_in_memory
from .._utils.progress import progress_bar
from .._utils.typing import Array
from ._krylov import MAX_VECTORS, RationalKrylov, arnoldi
from ._ode import LaplacianODE, OnProgress
from ._steady_state import SteadyState
from ._uniformisation import scale_and_square, uniformise

# The cost model, in units of one entry of a sparse product. All its values are empirical.
# The fixed overhead of one sparse product.
_STEP_OVERHEAD = 20_000
# Scaling and squaring is the most robust method, so below this cost it is preferred to the
# rational Krylov method.
_MAX_CHEAP_COST = 1e9


class SolverPlan(NamedTuple):
    """Which method computes which times, according to estimates of their costs."""

    #: The vectors that Arnoldi's method may use before it costs as much as the others; 0 skips it.
    n_arnoldi_vectors: int
    #: How many of the first times are computed by uniformisation.
    n_early: int
    #: Whether the later times use scaling and squaring, and not the rational Krylov method.
    prefers_squaring: bool


def _plan(ode: LaplacianODE, times: Array, n_columns: int) -> SolverPlan:
    """Estimate each method's cost at finite, ascending `times`, and choose the cheapest."""
    jumps, mean_rate = ode.max_rate * times, sum(degrees.mean() for degrees in ode.degrees)
    entries = ode.n_entries * n_columns
    # One product for each term of the Poisson sum, up to six standard deviations past its mean.
    uniformisation = (jumps + 6 * np.sqrt(jumps)) * (_STEP_OVERHEAD + entries)
    # One dense product for each squaring, at 0.04 units a term.
    squaring = (20 + np.log2(1 + jumps)) * (_STEP_OVERHEAD + 0.04 * ode.size**3)
    # Each solve has an overhead, and their number grows with the root of the distance travelled.
    hops = np.minimum(ode.size, mean_rate * times)
    rational = (150_000 * n_columns + entries) * (1000 + 100 * np.sqrt(hops))
    if _MAX_CHEAP_COST < squaring[-1] < rational[-1] and not fits_in_memory(40 * ode.size**2):
        squaring += np.inf
    # One product for each vector, and its orthogonalisation at 0.7 units an entry of the basis.
    orthogonalisation = 0.7 * ode.size * np.arange(1, MAX_VECTORS + 1)
    polynomial = n_columns * np.cumsum(5 * _STEP_OVERHEAD + ode.n_entries + orthogonalisation)
    n_vectors = int(np.sum(polynomial < min(uniformisation[-1], squaring[-1], rational[-1])))
    # Arnoldi's method gains only if the largest rate is well above the mean one.
    can_gain = ode.max_rate > 1.5 * mean_rate and n_vectors > 16 + np.sqrt(jumps[-1]) / 4
    n_early = int(np.append(uniformisation <= np.minimum(squaring, rational), False).argmin())
    prefers_squaring = squaring[-1] < max(rational[-1], _MAX_CHEAP_COST)
    return SolverPlan(n_vectors * can_gain, n_early, prefers_squaring)


def solve(ode: LaplacianODE, times: Array, progress: bool, columns: Array) -> Array:
    """Return the states that start from `columns`, at each of the `times`, stacked by rows."""
    if np.iscomplexobj(columns):
        real = solve(ode, times, progress, columns.real)
        return real + 1j * solve(replace(ode, inflow=0 * ode.inflow), times, progress, columns.imag)
    if not columns.size:
        return np.tile(columns, (len(times), 1))
    distinct, inverse = np.unique(times, return_inverse=True)
    # Scaling keeps squared norms from overflowing. Columns that share an inflow share one scale.
    scales = np.abs(columns).max(axis=0, initial=np.finfo(float).tiny)
    if ode.inflow.any():
        scales = max(scales.max(), np.abs(ode.inflow).max() / ode.max_rate)
        ode = replace(ode, inflow=ode.inflow / scales)
    start = columns / scales
    # A Krylov space that is too small may overflow. Only the result counts, and it is checked.
    with progress_bar("propagate", 1, wanted=progress, delay=2) as tick, np.errstate(all="ignore"):
        states = _evolve(ode, start, distinct, _monotone(tick))
    _check_invariants(ode, start, distinct, states)
    if ode.inflow.min() >= 0:  # the exact solution from a non-negative start is non-negative
        np.maximum(states, np.where(start.min(axis=0) < 0, -np.inf, 0), out=states)
    states *= scales
    in_order = states if np.array_equal(distinct, times) else states[inverse]
    return in_order.reshape(-1, columns.shape[1])


def _monotone(tick: OnProgress) -> OnProgress:
    """Turn fractions done into increments of a bar, which must not go back if a method fails."""
    done = 0.0

    def report(fraction: float) -> None:
        nonlocal done
        tick(max(0, fraction - done))
        done = max(fraction, done)

    return report


def _evolve(ode: LaplacianODE, start: Array, times: Array, report: OnProgress) -> Array:
    """Return the states at ascending `times`, of shape (times, vertices, columns)."""
    if np.isinf(times[-1]):
        limit = SteadyState(ode).limit(start)[np.newaxis]
        earlier = [_evolve(ode, start, times[:-1], report)] if len(times) > 1 else []
        return np.vstack([*earlier, limit])
    plan = _plan(ode, times, start.shape[1])
    if plan.n_arnoldi_vectors:
        columns = []
        for column in start.T:
            if (path := arnoldi(ode, column, times, plan.n_arnoldi_vectors)) is None:
                break
            columns.append(path)
            report(len(columns) / start.shape[1])
        else:
            return np.stack(columns, axis=-1)
    early, late = np.split(times, [plan.n_early])
    if not len(late):
        return uniformise(ode, start, early, report)
    method = scale_and_square if plan.prefers_squaring else _rational_krylov
    states = method(ode, start, late, report)
    return np.vstack([uniformise(ode, start, early), states]) if len(early) else states


def _rational_krylov(ode: LaplacianODE, start: Array, times: Array, report: OnProgress) -> Array:
    """Run the rational Krylov method on each column of `start`."""
    # A uniform decay is a scalar factor exp(-decay t). Applying it separately loses no digits.
    shared = 0 if ode.inflow.any() else ode.decay.min()
    method, count = RationalKrylov(replace(ode, decay=ode.decay - shared)), start.shape[1]
    columns = [
        method.evolve(column, times, partial(lambda n, done: report((n + done) / count), index))
        for index, column in enumerate(start.T)
    ]
    return np.stack(columns, axis=-1) * np.exp(-shared * times)[:, np.newaxis, np.newaxis]


def _check_invariants(ode: LaplacianODE, start: Array, times: Array, states: Array) -> None:
    """Warn if the states violate the conservation of mass, or the maximum principle of consensus.

    Both bounds include the inflow. With decay, they widen to include 0.
    """
    if not np.isfinite(states).all():
        warn(
            "The result is not finite everywhere, since the rates, the times or the inflow span "
            "too many decades. Merge vertices that are very strongly tied.",
            AccuracyWarning,
        )
        return
    # With an inflow, there is no bound at t = inf.
    is_checked = np.isfinite(times) | (not ode.inflow.any())
    spans = np.where(np.isfinite(times), times, 0)[:, np.newaxis]
    if ode.conserves_mass:
        net = start.sum(axis=0) + spans * ode.inflow.sum()
        size = np.abs(start).sum(axis=0) + spans * np.abs(ode.inflow).sum()
        lower, upper = ((net - size) / 2, (net + size) / 2) if ode.decay.any() else (net, net)
        low = high = states.sum(axis=1)
    else:
        floor, ceiling = (0, 0) if ode.decay.any() else (np.inf, -np.inf)
        lower = start.min(axis=0, initial=floor) + spans * ode.inflow.min(initial=floor)
        upper = start.max(axis=0, initial=ceiling) + spans * ode.inflow.max(initial=ceiling)
        low, high, size = states.min(axis=1), states.max(axis=1), np.maximum(-lower, upper)
    error = (np.maximum(lower - low, high - upper) / (size + 1e-300))[is_checked].max(initial=0)
    if error > 1e-6:  # the accuracy that `propagate` documents
        warn(
            f"The {'mass' if ode.conserves_mass else 'range of the values'} is off by {error:.0e}, "
            "since the rates span too many decades. Merge vertices that are very strongly tied.",
            AccuracyWarning,
        )
