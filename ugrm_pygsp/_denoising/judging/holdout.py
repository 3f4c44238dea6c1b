"""Choose readings to hide, in the pattern of the true gaps. Masks are stations x steps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._support.typing import Array

#: Scattered gaps, outages of one station, and blackouts of nearly all.
KINDS = SCATTERED, OUTAGE, BLACKOUT = range(3)

_LONGEST_SCATTERED = 3
_DARK = 0.98
# The share of the readings that is hidden; and the least for a kind of gap that occurs at all.
_SHARE, _LEAST_SHARE, _BLACKOUT_SHARE = 0.1, 0.03, 0.15
_MOST_SHIFTS = 40
_SLICE_FOLDS = 5


class Gaps(NamedTuple):
    """For each missing entry: its kind, its steps to the nearest reading, and its gap's length."""

    kind: Array
    distance: Array
    length: Array

    @classmethod
    def of(cls, missing: Array) -> Gaps:
        """Stations without any reading have no gaps in this sense."""
        n_steps, steps = missing.shape[1], np.arange(missing.shape[1])
        last = np.maximum.accumulate(np.where(missing, -n_steps, steps), axis=1)
        following = np.minimum.accumulate(np.where(missing, 2 * n_steps, steps)[:, ::-1], axis=1)[
            :, ::-1
        ]
        length = following.clip(max=n_steps) - last.clip(min=-1) - 1
        kind = np.where(length > _LONGEST_SCATTERED, OUTAGE, SCATTERED)
        heard = ~missing.all(axis=1)
        if heard.sum() > 2:
            kind[:, missing[heard].mean(axis=0) >= _DARK] = BLACKOUT
        return cls(kind, np.minimum(steps - last, following - steps), length)


def hold_out(missing: Array, period: int, rng: np.random.Generator) -> Array:
    """Hide shifted copies of each kind of gap, so that outages are tested as outages."""
    held = np.zeros(missing.shape, bool)
    heard = ~missing.all(axis=1)
    missing = missing[heard]
    n_readings, kind = np.count_nonzero(~missing), Gaps.of(missing).kind
    if n_readings < 4 or not missing.any():
        return held
    chosen = np.zeros(missing.shape, bool)
    for own in reversed(KINDS):
        if (pattern := missing & (kind == own)).any():
            share = pattern.sum() / missing.sum() * (_BLACKOUT_SHARE if own == BLACKOUT else _SHARE)
            if own == BLACKOUT:
                pattern = np.broadcast_to(kind[0] == BLACKOUT, missing.shape)
            wanted = math.ceil(max(share, _LEAST_SHARE) * n_readings)
            chosen |= _copies(pattern, ~missing & ~chosen, wanted, period, rng)
    # A few short gaps give too little of a pattern; scattered readings make up for it.
    if (missing & (kind == SCATTERED)).any() or not chosen.any():
        lacking = max(0, math.ceil(_LEAST_SHARE * n_readings) - chosen.sum())
        chosen.flat[rng.choice(np.flatnonzero(~missing & ~chosen), lacking, replace=False)] = True
    # Every station keeps a reading, or it would be a silent one.
    chosen[(missing | chosen).all(axis=1)] = False
    held[heard] = chosen
    return held


def _copies(
    pattern: Array, free: Array, wanted: int, period: int, rng: np.random.Generator
) -> Array:
    """Shift a pattern about, taking whole gaps of it until `wanted` readings are covered."""
    n_stations, n_steps = pattern.shape
    steps, taken = np.arange(n_steps), np.zeros(pattern.shape, bool)
    is_common = (pattern == pattern[0]).all()
    for attempt in range(_MOST_SHIFTS):
        shift = period * rng.integers(1, max(2, n_steps // period))
        if attempt == 0 and pattern[:, -1].all():  # a forecast is tested on the last readings
            shift = -np.argmin(np.all(pattern[:, ::-1], axis=0))
        across = rng.integers(n_stations) if attempt else 0  # the first copy stays at its stations
        moved = np.roll(pattern, (across, shift), (0, 1))
        # Gaps that begin together are taken together, as when one logger serves several sensors.
        begins = np.maximum.accumulate(np.where(moved, 0, steps), axis=1)
        gains = np.bincount(begins[moved & free & ~taken], minlength=n_steps)
        order = rng.permutation(n_steps)
        is_needed = np.empty(n_steps, bool)
        is_needed[order] = taken.sum() + np.cumsum(gains[order]) - gains[order] < wanted
        if is_common and attempt > 0 and (moved & ~free).sum() > 0.5 * moved.sum():
            continue
        taken |= moved & free & is_needed[begins]
        if taken.sum() >= wanted:
            break
    return taken


def hold_out_stations(heard: Array, rng: np.random.Generator) -> list[Array]:
    """Choose folds of whole stations. One says little about another, so there are several."""
    if heard.sum() < 2:
        return []
    parts = np.array_split(rng.permutation(np.flatnonzero(heard)), round(1 / _SHARE))
    return [part for part in parts[:_SLICE_FOLDS] if len(part)]
