"""Choose columns of a record: those read, those to learn from, and those around a piece."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..._utils.typing import Array

_BLOCKS = 16
#: A piece of a long record is filled together with this many steps on either side.
MARGIN = 256


def stride_of(is_read: Array) -> int:
    """The spacing of the steps that are read, if hardly any two of them are successive; else 1."""
    spacings = np.diff(np.flatnonzero(is_read))
    if len(spacings) < 4 or np.mean(spacings == 1) > 0.1:
        return 1
    return int(np.bincount(spacings).argmax())


def coarse_columns(seen: Array, steps: Array, stride: int) -> Array:
    """One column in each stretch of `stride` steps: that with the most readings."""
    if stride == 1:
        return np.arange(len(steps))
    counts = seen.sum(axis=0)
    phase = np.bincount(steps % stride, counts).argmax()
    stretches = (steps - phase + stride // 2) // stride
    order = np.lexsort(((steps - phase) % stride, -counts, stretches))
    columns = order[np.unique(stretches[order], return_index=True)[1]]
    return columns[(counts[columns] > 0) | (steps[columns] % stride == phase)]


def sample_columns(seen: Array, wanted: int) -> Array:
    """About so many steps, in blocks spread over the record, with readings of every station."""
    n_steps = seen.shape[1]
    if n_steps <= wanted:
        return np.arange(n_steps)
    length = math.ceil(wanted / _BLOCKS)
    counts = np.add.reduceat(seen, np.arange(0, n_steps, length), axis=1, dtype=int)
    blocks = np.linspace(0, counts.shape[1] - 1, _BLOCKS).round().astype(int)
    blocks = np.append(blocks, counts[:, :-1].sum(axis=0).argmin())
    for by_block in counts:
        if by_block[blocks].sum() < min(length, by_block.sum()) / 2:
            blocks = np.append(blocks, by_block.argmax())
    return np.flatnonzero(np.isin(np.arange(n_steps) // length, blocks))


def near_readings(is_read: Array) -> Array:
    """The steps that are not deep within a blackout, from which there is nothing to learn."""
    return np.flatnonzero(ndimage.maximum_filter1d(is_read, MARGIN // 2 + 1))


def longest_stretch(series: Array, steps: Array) -> Array:
    """The longest part of a record without a long blackout, with a column for every step."""
    read = np.flatnonzero(~np.isnan(series).all(axis=0))
    columns = max(np.split(read, np.flatnonzero(np.diff(steps[read]) > MARGIN) + 1), key=len)
    places = np.rint(steps[columns] - steps[columns[0]]).astype(int)
    stretch = np.full((len(series), places[-1] + 1), np.nan)
    stretch[:, places] = series[:, columns]
    return stretch


def columns_before(seen: Array) -> Array:
    """What a piece needs of all that precedes it: a margin, each station's last reading, and the
    first step, from which the length of a gap is known.
    """
    n_steps = seen.shape[1]
    if n_steps <= MARGIN:
        return np.arange(n_steps)
    earlier = seen[~seen[:, -MARGIN:].any(axis=1)]
    last = n_steps - 1 - earlier[earlier.any(axis=1), ::-1].argmax(axis=1)
    return np.unique(np.concatenate([[0], last, np.arange(n_steps - MARGIN, n_steps)]))


def columns_after(seen: Array) -> Array:
    return seen.shape[1] - 1 - columns_before(seen[:, ::-1])[::-1]


def columns_around(seen: Array, start: int, stop: int) -> Array:
    inside = np.arange(start, min(stop, seen.shape[1]))
    return np.concatenate(
        [columns_before(seen[:, :start]), inside, stop + columns_after(seen[:, stop:])]
    )


def with_absent_steps(series: Array, steps: Array) -> tuple[Array, Array, Array]:
    """Put in the steps that have no row, but only the first of a long absence.

    `steps` has a row for each way of counting them, of which the first always rises. Returns the
    series, their steps, and the columns of the given ones.
    """
    counts = np.append(np.diff(steps[0]).clip(max=MARGIN // 8), 1)
    given = np.cumsum(counts) - counts
    whole = np.full((len(series), counts.sum()), np.nan)
    whole[:, given] = series
    return whole, np.repeat(steps - given, counts, axis=1) + np.arange(counts.sum()), given
