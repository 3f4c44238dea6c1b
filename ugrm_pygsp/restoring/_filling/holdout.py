"""Choose readings to hide, in the geometry of the true gaps. Masks are stations x steps."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ..._utils.series import gap_lengths, readings_around
from ..._utils.typing import Array
from .covariates import hops_to

_LONGEST_SCATTERED = 3
#: The share of the readings that one fold hides.
SHARE = 0.15
# Even a rare kind of gap gets this share; and no station loses more than this of its own.
_LEAST_SHARE, _MOST_SHARE = 0.03, 0.4
_MOST_SHIFTS = 30


def hold_out(missing: Array, day: int, rng: np.random.Generator) -> Array:
    """Hide copies of each kind of gap. Every station has readings, and keeps some."""
    is_dark = np.broadcast_to(missing.all(axis=0), missing.shape)
    last, following = readings_around(~missing)
    lengths, n_steps = gap_lengths(missing), missing.shape[1]
    is_retired = ((last < 0) | (following == n_steps)) & (lengths > SHARE * n_steps) & ~is_dark
    held = _borrowed_rows(missing & ~is_dark, rng) & ~missing
    held |= _retired_further(missing, is_retired, rng)

    others = missing & ~is_dark & ~is_retired
    is_long = lengths > _LONGEST_SCATTERED
    for pattern in (is_dark, others & is_long, others & ~is_long):
        if pattern.any():
            share = max(_LEAST_SHARE, SHARE * pattern.sum() / missing.sum())
            # Whole days that are missing are tested as whole days.
            stride = day if np.median(lengths[pattern]) >= day else 1
            held |= _copies(pattern, missing, held, share, stride, rng)
    if not held.any():
        held = ~missing & (rng.random(missing.shape) < SHARE)
    held[(missing | held).all(axis=1)] = False
    return held


def every_shape(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Outages and blackouts of all lengths, for gaps that a record does not have yet."""
    (size, n_steps), held = shape, np.zeros(shape, bool)
    lengths = [length for length in 4 ** np.arange(5) if length <= max(1, SHARE * n_steps)]
    for length in lengths:
        count = SHARE * n_steps / len(lengths) / length
        for start in rng.integers(n_steps - length + 1, size=math.ceil(count * size)):
            held[rng.integers(size), start : start + length] = True
        for start in rng.integers(n_steps - length + 1, size=int(0.8 * count + 0.8)):
            held[:, start : start + length] = True
    for number, station in enumerate(
        rng.permutation(size)[: size // 3]
    ):  # these retire, or open late
        held[station, :: (-1) ** number][: int(2 * SHARE * n_steps)] = True
    return held


def hold_out_holes(
    A: sparse.csr_array, heard: Array, order: Array, rng: np.random.Generator
) -> Array:
    """Hide the stations in `order`; and where the true holes are deep, holes as deep as those."""
    held = np.isin(np.arange(len(heard)), order)
    depths = hops_to(A, heard)
    depths = np.sort(depths[np.isfinite(depths) & ~heard])  # or the numbering would sway the draws
    if not len(depths):
        return held
    # Lone stations already lie this deep, where few others read.
    is_deeper = depths > np.quantile(hops_to(A, heard & ~held)[held].clip(max=len(heard)), 0.9)
    if is_deeper.mean() < SHARE:
        return held
    held[:] = False
    for centre in order:
        held |= heard & (
            hops_to(A, np.arange(len(heard)) == centre) < rng.choice(depths[is_deeper]) + 1
        )
        if held.sum() >= len(order):
            break
    return held if held.sum() < heard.sum() else np.isin(np.arange(len(heard)), order)


def _borrowed_rows(missing: Array, rng: np.random.Generator) -> Array:
    """Give some full stations all the gaps of one that retired, or that is on a slower clock."""
    counts, borrowed = np.count_nonzero(~missing, axis=1), np.zeros(missing.shape, bool)
    is_sparse = counts < (1 - 2 * SHARE) * np.quantile(counts, 0.9)
    if is_sparse.any():
        full = rng.permutation(np.flatnonzero(~is_sparse))
        takers = full[: min(len(full) - 1, math.ceil(len(full) / 4))]
        borrowed[takers] = missing[
            np.resize(rng.permutation(np.flatnonzero(is_sparse)), len(takers))
        ]
    return borrowed


def _retired_further(missing: Array, is_retired: Array, rng: np.random.Generator) -> Array:
    """Test a retired station's own ways, by hiding either end of the readings that it has."""
    shares = np.cumsum(~missing, axis=1) / np.count_nonzero(~missing, axis=1, keepdims=True)
    shares = np.where(rng.random((len(shares), 1)) < 0.5, shares, 1 - shares)
    return ~missing & is_retired.any(axis=1, keepdims=True) & (shares < 2 * SHARE)


def _copies(
    pattern: Array, missing: Array, held: Array, share: float, stride: int, rng: np.random.Generator
) -> Array:
    """Shift a pattern about, taking whole gaps of it until a `share` of the readings is hidden."""
    (n_stations, n_steps), taken = pattern.shape, np.zeros(pattern.shape, bool)
    wanted, most = share * np.count_nonzero(~missing), _MOST_SHARE * (~missing).sum(axis=1)
    for attempt in range(_MOST_SHIFTS):
        # Most copies stay at their stations, each of which may need its own weights.
        across = rng.integers(n_stations) if attempt % 3 == 2 else 0
        shift = stride * rng.integers(1, max(2, n_steps // stride))
        moved = np.roll(pattern, (across, shift), (0, 1))
        fresh = moved & ~missing & ~held & ~taken
        # Gaps that begin together are taken together, as when one logger serves several sensors.
        begins = np.maximum.accumulate(np.where(moved, 0, np.arange(n_steps)), axis=1)
        gains, order = np.bincount(begins[fresh], minlength=n_steps), rng.permutation(n_steps)
        is_needed = np.empty(n_steps, bool)
        is_needed[order] = taken.sum() + np.cumsum(gains[order]) - gains[order] < wanted
        fresh &= is_needed[begins]
        taken |= fresh & ((fresh | held | taken).sum(axis=1) <= most)[:, np.newaxis]
        if taken.sum() >= wanted:
            break
    return taken
