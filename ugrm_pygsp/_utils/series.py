"""Statistics of records with gaps. Arrays are stations x steps, with NaN where nothing was read."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .typing import Array


def has_readings(series: Array) -> Array:
    """Mark the stations that are not silent."""
    return np.count_nonzero(~np.isnan(series), axis=1) > 0


def row_quantiles(series: Array, shares: list[float]) -> Array:
    """Like ``nanquantile`` along rows, but quick, and NaN without a warning for an empty row."""
    if not series.shape[1]:
        return np.full((len(shares), len(series)), np.nan)
    ordered, counts = np.sort(series, axis=1), np.count_nonzero(~np.isnan(series), axis=1)
    places = np.rint(np.outer(counts - 1, shares)).astype(int).clip(min=0)
    return np.take_along_axis(ordered, places, axis=1).T


def row_medians(series: Array) -> Array:
    """Likewise for ``nanmedian``: the mean of the readings just below and above the middle."""
    return row_quantiles(series, [0.499, 0.501]).mean(axis=0)


def row_means(series: Array) -> Array:
    """Likewise for ``nanmean``."""
    counts = np.count_nonzero(~np.isnan(series), axis=1)
    return np.nansum(series, axis=1) / np.where(counts, counts, np.nan)


def row_spreads(series: Array) -> Array:
    """Each station's standard deviation, kept above zero. One that shows none is taken for calm."""
    spreads = np.sqrt(row_means((series - row_means(series)[:, np.newaxis]) ** 2))
    typical = np.median(spreads[spreads > 0]) if (spreads > 0).any() else 1.0
    return np.where(spreads > 1e-9 * typical, spreads, typical / 10)


def neighbour_means(A: sparse.csr_array, series: Array) -> Array:
    """The weighted mean of each station's neighbours; of all others where no neighbour reads."""
    weights, seen = A + A.T, ~np.isnan(series)
    values = np.where(seen, series, 0)
    near, everyone = weights @ seen.astype(float), seen.sum(axis=0) - seen
    totals = np.where(near > 0, weights @ values, values.sum(axis=0) - values)
    return totals / np.where(near > 0, near, np.where(everyone, everyone, np.nan))


def interpolate(series: Array, steps: Array | None = None) -> Array:
    """Join the readings of each row by straight lines; a row without any becomes 0."""
    gaps = np.isnan(series)
    filled, steps = np.where(gaps, 0, series), np.arange(gaps.shape[1]) if steps is None else steps
    for row in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        missing, seen = gaps[row], ~gaps[row]
        filled[row, missing] = np.interp(steps[missing], steps[seen], series[row, seen])
    return filled


def readings_around(seen: Array) -> tuple[Array, Array]:
    """For each entry, the column of the last reading and of the next; -1 or the end if none."""
    columns, end = np.arange(seen.shape[1]), seen.shape[1]
    last = np.maximum.accumulate(np.where(seen, columns, -1), axis=1)
    return last, np.minimum.accumulate(np.where(seen, columns, end)[:, ::-1], axis=1)[:, ::-1]


def gap_lengths(missing: Array, steps: Array | None = None, *, is_cycle: bool = False) -> Array:
    """The length of the gap that each entry lies in, counted in `steps`; 0 for a reading."""
    n_steps = missing.shape[1]
    steps = np.arange(n_steps) if steps is None else steps
    step = np.diff(steps).min() if n_steps > 1 else 1
    if is_cycle:
        turn = steps[-1] + step - steps[0]
        thrice = gap_lengths(np.tile(missing, 3), np.add.outer([0, turn, 2 * turn], steps).ravel())
        return thrice[:, n_steps : 2 * n_steps].clip(max=turn)
    times = np.concatenate([steps, [steps[-1] + step, steps[0] - step]])
    last, following = readings_around(~missing)
    return np.where(missing, times[following] - times[last] - step, 0)


def is_running_total(values: Array) -> bool:
    """Whether readings rise at nearly every change; resets and corrections are rare."""
    changes = np.diff(values)
    return bool(np.count_nonzero(changes > 0) > 10 * (np.count_nonzero(changes < 0) + 0.5))
