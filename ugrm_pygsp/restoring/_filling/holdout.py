"""Hold-out masks for cross-validation that mimic the pattern of the missing data.

Masks are stations x steps. A *censored* station has a long gap at the start or at the end of the
record, because it was installed late or retired early.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy import sparse

from ..._utils.series import gap_lengths, readings_around
from ..._utils.typing import Array
from .covariates import hop_distances

# The fraction of the observations that one fold aims to hold out (empirical).
_FRACTION = 0.15
# The smallest fraction that is held out for one type of gap, so that rare types are validated too.
_MIN_FRACTION = 0.03
# Shifted copies of gaps take at most this fraction of a station's observations, so that enough
# remain for training. Both limits are empirical.
_MAX_STATION_FRACTION = 0.4


def hold_out(missing: Array, day: int, rng: Generator) -> Array:
    """Hold out copies of each type of gap: blackouts, outages, scattered entries and censoring.

    Every station must have observations, and keeps some. `day` is the shortest period in steps.
    """
    is_blackout = np.broadcast_to(missing.all(axis=0), missing.shape)
    last, following = readings_around(~missing)
    lengths, n_steps = gap_lengths(missing), missing.shape[1]
    is_at_end = (last < 0) | (following == n_steps)
    is_censored = is_at_end & (lengths > _FRACTION * n_steps) & ~is_blackout
    held = _copy_sparse_rows(missing & ~is_blackout, rng) & ~missing
    held |= _extend_censoring(missing, is_censored, rng)

    others = missing & ~is_blackout & ~is_censored
    is_outage = lengths > 3  # shorter gaps count as scattered entries
    for pattern in (is_blackout, others & is_outage, others & ~is_outage):
        if pattern.any():
            fraction = max(_MIN_FRACTION, _FRACTION * pattern.sum() / missing.sum())
            # Gaps of a day or more are shifted by whole days, and so keep their time of day.
            stride = day if np.median(lengths[pattern]) >= day else 1
            held |= _shifted_copies(pattern, missing, held, fraction, stride, rng)
    if not held.any():
        held = ~missing & (rng.random(missing.shape) < _FRACTION)
    held[(missing | held).all(axis=1)] = False
    return held


def hold_out_all_types(shape: tuple[int, ...], rng: Generator) -> Array:
    """Hold out outages and blackouts of 1, 4, ..., 256 steps, and censor a third of the stations.

    This validates the models on types of gap that the record itself does not have.
    """
    (size, n_steps), held = shape, np.zeros(shape, bool)
    lengths = [length for length in 4 ** np.arange(5) if length <= max(1, _FRACTION * n_steps)]
    for length in lengths:
        count = _FRACTION * n_steps / len(lengths) / length
        for start in rng.integers(n_steps - length + 1, size=math.ceil(count * size)):
            held[rng.integers(size), start : start + length] = True
        for start in rng.integers(n_steps - length + 1, size=int(0.8 * count + 0.8)):
            held[:, start : start + length] = True
    # The censored stations lose their first and their last steps alternately.
    for number, station in enumerate(rng.permutation(size)[: size // 3]):
        held[station, :: (-1) ** number][: int(2 * _FRACTION * n_steps)] = True
    return held


def hold_out_stations(A: sparse.csr_array, observed: Array, fold: Array, rng: Generator) -> Array:
    """Return a mask of stations to hold out, as far from observations as the unobserved ones are.

    These are the stations in `fold`, unless many unobserved stations lie further from an
    `observed` one than they do. Then balls around the first stations of `fold` are held out, with
    radii drawn from those distances, until the fold's size is reached.
    """
    vertices = np.arange(len(observed))
    held = np.isin(vertices, fold)
    depths = hop_distances(A, observed)
    # They are sorted, so that the draws do not depend on the numbering of the stations.
    depths = np.sort(depths[np.isfinite(depths) & ~observed])
    if not len(depths):
        return held
    held_depths = hop_distances(A, observed & ~held)[held].clip(max=len(observed))
    is_deeper = depths > np.quantile(held_depths, 0.9)
    if is_deeper.mean() < _FRACTION:
        return held
    balls = np.zeros_like(held)
    for centre in fold:
        radius = rng.choice(depths[is_deeper])
        balls |= observed & (hop_distances(A, vertices == centre) <= radius)
        if balls.sum() >= len(fold):
            break
    return balls if balls.sum() < observed.sum() else held


def _copy_sparse_rows(missing: Array, rng: Generator) -> Array:
    """Give a quarter of the well-observed stations all the gaps of a sparsely observed one each."""
    counts, copies = np.count_nonzero(~missing, axis=1), np.zeros(missing.shape, bool)
    is_sparse = counts < (1 - 2 * _FRACTION) * np.quantile(counts, 0.9)
    if is_sparse.any():
        dense = rng.permutation(np.flatnonzero(~is_sparse))
        targets = dense[: min(len(dense) - 1, math.ceil(len(dense) / 4))]
        sources = np.resize(rng.permutation(np.flatnonzero(is_sparse)), len(targets))
        copies[targets] = missing[sources]
    return copies


def _extend_censoring(missing: Array, is_censored: Array, rng: Generator) -> Array:
    """Hold out the first or the last observations of each censored station, chosen at random."""
    ranks = np.cumsum(~missing, axis=1) / np.count_nonzero(~missing, axis=1, keepdims=True)
    ranks = np.where(rng.random((len(ranks), 1)) < 0.5, ranks, 1 - ranks)
    return ~missing & is_censored.any(axis=1, keepdims=True) & (ranks < 2 * _FRACTION)


def _shifted_copies(
    pattern: Array, missing: Array, held: Array, fraction: float, stride: int, rng: Generator
) -> Array:
    """Take whole gaps from random circular shifts of `pattern`, to cover a `fraction` of the data.

    Shifts in time are multiples of `stride`, and at most 30 are tried. Entries that are `missing`
    or already `held` do not count.
    """
    (n_stations, n_steps), taken = pattern.shape, np.zeros(pattern.shape, bool)
    n_target = fraction * np.count_nonzero(~missing)
    max_counts = _MAX_STATION_FRACTION * (~missing).sum(axis=1)
    for attempt in range(30):
        # Two in three copies stay at their own stations, since the weights differ by station.
        station_shift = rng.integers(n_stations) if attempt % 3 == 2 else 0
        time_shift = stride * rng.integers(1, max(2, n_steps // stride))
        shifted = np.roll(pattern, (station_shift, time_shift), (0, 1))
        new = shifted & ~missing & ~held & ~taken
        # Gaps that begin together are taken together, as when one logger serves several sensors.
        starts = np.maximum.accumulate(np.where(shifted, 0, np.arange(n_steps)), axis=1)
        counts, order = np.bincount(starts[new], minlength=n_steps), rng.permutation(n_steps)
        is_needed = np.empty(n_steps, bool)
        is_needed[order] = taken.sum() + np.cumsum(counts[order]) - counts[order] < n_target
        new &= is_needed[starts]
        taken |= new & ((new | held | taken).sum(axis=1) <= max_counts)[:, np.newaxis]
        if taken.sum() >= n_target:
            break
    return taken
