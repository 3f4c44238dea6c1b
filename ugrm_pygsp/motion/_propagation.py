"""Follow a flow to some times, each by the method that is cheapest for it, and check the result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._utils.alerts import AccuracyWarning, warn
from .._utils.progress import progress_bar
from .._utils.typing import Array
from ._arnoldi import by_arnoldi
from ._costs import Costs
from ._flow import Flow, Report
from ._rational_krylov import RationalKrylov
from ._rest import Rest
from ._uniformisation import by_jumps, by_squaring

_PROMISE = 1e-6


@dataclass(frozen=True, eq=False)
class Propagator:
    flow: Flow
    times: Array
    progress: bool

    def __call__(self, columns: Array) -> Array:
        """Return the columns at each of the times, stacked by rows."""
        if np.iscomplexobj(columns):
            undriven = replace(self, flow=replace(self.flow, inflow=0 * self.flow.inflow))
            return self(columns.real) + 1j * undriven(columns.imag)
        if not columns.size:
            return np.tile(columns, (len(self.times), 1))
        flow, (times, places) = self.flow, np.unique(self.times, return_inverse=True)
        # Squares must not overflow. Columns that share an inflow must share a unit too.
        units = np.abs(columns).max(axis=0, initial=np.finfo(float).tiny)
        if flow.inflow.any():
            units = max(units.max(), np.abs(flow.inflow).max() / flow.rate)
            flow = replace(flow, inflow=flow.inflow / units)
        start = columns / units
        bar = progress_bar("propagate", 1, wanted=self.progress, delay=2)
        # A Krylov space that is too small may overflow. Only the result counts, and it is checked.
        with bar as tick, np.errstate(all="ignore"):
            found = _evolve(flow, start, times, _Reporter(tick))
        _check(flow, start, times, found)
        if flow.inflow.min() >= 0:
            np.maximum(found, np.where(start.min(axis=0) < 0, -np.inf, 0), out=found)
        found *= units
        in_order = found if np.array_equal(times, self.times) else found[places]
        return in_order.reshape(-1, columns.shape[1])


@dataclass
class _Reporter:
    tick: Report
    done: float = 0.0

    def __call__(self, share: float) -> None:
        self.tick(max(0, share - self.done))
        self.done = max(share, self.done)


def _evolve(flow: Flow, start: Array, times: Array, report: Report) -> Array:
    """`times` rise. The result has them on its first axis."""
    if np.isinf(times[-1]):
        limit = Rest(flow).limit(start)[np.newaxis]
        earlier = [_evolve(flow, start, times[:-1], report)] if len(times) > 1 else []
        return np.vstack([*earlier, limit])
    costs = Costs.of(flow, times, start.shape[1])
    if costs.n_arnoldi_vectors:
        columns = []
        for column in start.T:
            if (states := by_arnoldi(flow, column, times, costs.n_arnoldi_vectors)) is None:
                break
            columns.append(states)
            report(len(columns) / start.shape[1])
        else:
            return np.stack(columns, axis=-1)
    early, late = np.split(times, [costs.n_early])
    if not len(late):
        return by_jumps(flow, start, early, report)
    found = (by_squaring if costs.prefers_squaring else _by_krylov)(flow, start, late, report)
    return np.vstack([by_jumps(flow, start, early), found]) if len(early) else found


def _by_krylov(flow: Flow, start: Array, times: Array, report: Report) -> Array:
    # A decay that all vertices share is only a factor, and costs no digits that way.
    shared = 0 if flow.inflow.any() else flow.decay.min()
    method, count = RationalKrylov(replace(flow, decay=flow.decay - shared)), start.shape[1]
    columns = [
        method.evolve(column, times, partial(lambda n, share: report((n + share) / count), number))
        for number, column in enumerate(start.T)
    ]
    return np.stack(columns, axis=-1) * np.exp(-shared * times)[:, np.newaxis, np.newaxis]


def _check(flow: Flow, start: Array, times: Array, found: Array) -> None:
    """Mass is what was put in, and a consensus stays within the range of that. Decay only takes."""
    if not np.isfinite(found).all():
        warn(
            "The result is not finite everywhere, since the rates, the times or the inflow span "
            "too many decades. Merge vertices that are very strongly tied.",
            AccuracyWarning,
        )
        return
    # At rest, an inflow has had no end of time, and so bounds nothing.
    is_judged = np.isfinite(times) | (not flow.inflow.any())
    spans = np.where(np.isfinite(times), times, 0)[:, np.newaxis]
    if flow.keeps_mass:
        net = start.sum(axis=0) + spans * flow.inflow.sum()
        size = np.abs(start).sum(axis=0) + spans * np.abs(flow.inflow).sum()
        least, most = ((net - size) / 2, (net + size) / 2) if flow.decay.any() else (net, net)
        low = high = found.sum(axis=1)
    else:
        least = start.min(axis=0) + spans * flow.inflow.min()
        most = start.max(axis=0) + spans * flow.inflow.max()
        if flow.decay.any():
            least = start.min(axis=0).clip(max=0) + spans * min(0, flow.inflow.min())
            most = start.max(axis=0).clip(min=0) + spans * max(0, flow.inflow.max())
        low, high, size = found.min(axis=1), found.max(axis=1), np.maximum(-least, most)
    drift = (np.maximum(least - low, high - most) / (size + 1e-300))[is_judged].max(initial=0)
    if drift > _PROMISE:
        warn(
            f"The {'mass' if flow.keeps_mass else 'range of the values'} is off by {drift:.0e}, "
            "since the rates span too many decades. Merge vertices that are very strongly tied.",
            AccuracyWarning,
        )
