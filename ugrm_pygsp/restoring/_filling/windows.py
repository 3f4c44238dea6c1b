"""Selection of columns (time steps): coarse grids, training samples, and the context of a chunk.

`observed` is a mask of stations x steps, and `is_observed` marks the steps with any observation.
"""

import math

import numpy as np
from scipy import ndimage

from ..._utils.series import has_readings
from ..._utils.typing import Array

#: A chunk of a long record is filled together with this many steps on either side, so that its
#: boundaries hardly affect the result (empirical).
CONTEXT_STEPS = 256


def sampling_stride(is_observed: Array) -> int:
    """The modal spacing of the observed steps; or 1 if over 10% of the spacings are 1."""
    spacings = np.diff(np.flatnonzero(is_observed))
    if len(spacings) < 4 or np.mean(spacings == 1) > 0.1:
        return 1
    return int(np.bincount(spacings).argmax())


def coarse_columns(observed: Array, steps: Array, stride: int) -> Array:
    """Downsample by `stride`: from each bin of that many steps, take the most observed column."""
    if stride == 1:
        return np.arange(len(steps))
    counts = observed.sum(axis=0)
    phase = np.bincount(steps % stride, counts).argmax()
    bins = (steps - phase + stride // 2) // stride
    order = np.lexsort(((steps - phase) % stride, -counts, bins))
    columns = order[np.unique(bins[order], return_index=True)[1]]
    return columns[(counts[columns] > 0) | (steps[columns] % stride == phase)]


def sample_columns(observed: Array, size: int, n_blocks: int = 16) -> Array:
    """Sample about `size` columns, in evenly spaced contiguous blocks.

    The block with the most gaps is added, and so is the best block of any station that would
    otherwise have few observations.
    """
    n_steps = observed.shape[1]
    if n_steps <= size:
        return np.arange(n_steps)
    length = math.ceil(size / n_blocks)
    counts = np.add.reduceat(observed, np.arange(0, n_steps, length), axis=1, dtype=int)
    blocks = np.linspace(0, counts.shape[1] - 1, n_blocks).round().astype(int)
    blocks = np.append(blocks, counts[:, :-1].sum(axis=0).argmin())
    for by_block in counts:
        if by_block[blocks].sum() < min(length, by_block.sum()) / 2:
            blocks = np.append(blocks, by_block.argmax())
    return np.flatnonzero(np.isin(np.arange(n_steps) // length, blocks))


def columns_near_observations(is_observed: Array) -> Array:
    """The columns within ``CONTEXT_STEPS / 4`` of an observed one. Others are useless to a fit."""
    return np.flatnonzero(ndimage.maximum_filter1d(is_observed, CONTEXT_STEPS // 2 + 1))


def longest_segment(series: Array, steps: Array) -> Array:
    """The longest part of a record without a long blackout, with a column for every step."""
    observed = np.flatnonzero(has_readings(series.T))
    breaks = np.flatnonzero(np.diff(steps[observed]) > CONTEXT_STEPS) + 1
    columns = max(np.split(observed, breaks), key=len)
    offsets = np.rint(steps[columns] - steps[columns[0]]).astype(int)
    segment = np.full((len(series), offsets[-1] + 1), np.nan)
    segment[:, offsets] = series[:, columns]
    return segment


def columns_before(observed: Array) -> Array:
    """Given the mask of all that precedes a chunk, return the columns that the chunk needs.

    These are the last `CONTEXT_STEPS`, each station's last observation, and the first column,
    which determines the length of an initial gap.
    """
    n_steps = observed.shape[1]
    if n_steps <= CONTEXT_STEPS:
        return np.arange(n_steps)
    earlier = observed[~observed[:, -CONTEXT_STEPS:].any(axis=1)]
    last = n_steps - 1 - earlier[earlier.any(axis=1), ::-1].argmax(axis=1)
    return np.unique(np.concatenate([[0], last, np.arange(n_steps - CONTEXT_STEPS, n_steps)]))


def columns_after(observed: Array) -> Array:
    """Given the mask of all that follows a chunk, return the columns that the chunk needs."""
    return observed.shape[1] - 1 - columns_before(observed[:, ::-1])[::-1]


def columns_around(observed: Array, start: int, stop: int) -> Array:
    """The columns of the chunk from `start` to `stop`, with its context on both sides."""
    before, after = columns_before(observed[:, :start]), stop + columns_after(observed[:, stop:])
    return np.concatenate([before, np.arange(start, min(stop, observed.shape[1])), after])


def insert_absent_steps(series: Array, steps: Array) -> tuple[Array, Array, Array]:
    """Insert columns of NaN for skipped steps; of a long run of them, only for the first few.

    `steps` has a row for each time scale, of which the first is increasing. Returns the extended
    series, its steps, and the positions of the original columns.
    """
    counts = np.append(np.diff(steps[0]).clip(max=CONTEXT_STEPS // 8), 1)
    given = np.cumsum(counts) - counts
    extended = np.full((len(series), counts.sum()), np.nan)
    extended[:, given] = series
    return extended, np.repeat(steps - given, counts, axis=1) + np.arange(counts.sum()), given
