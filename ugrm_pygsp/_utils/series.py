"""Statistics of time series with gaps. Arrays are stations x steps, with NaN where missing."""

import numpy as np
from scipy import sparse

from .typing import Array


def has_readings(series: Array) -> Array:
    """Return a mask of the rows that have at least one observed value."""
    return np.count_nonzero(~np.isnan(series), axis=1) > 0


def row_quantiles(series: Array, quantiles: list[float]) -> Array:
    """Return nearest-rank quantiles of each row's observed values, as quantiles x rows.

    It is faster than ``nanquantile``, and gives NaN without a warning for an empty row.
    """
    if not series.shape[1]:
        return np.full((len(quantiles), len(series)), np.nan)
    ordered, counts = np.sort(series, axis=1), np.count_nonzero(~np.isnan(series), axis=1)
    ranks = np.rint(np.outer(counts - 1, quantiles)).astype(int).clip(min=0)
    return np.take_along_axis(ordered, ranks, axis=1).T


def row_medians(series: Array) -> Array:
    """Return each row's median, as the mean of its 0.499 and 0.501 quantiles; NaN if empty."""
    return row_quantiles(series, [0.499, 0.501]).mean(axis=0)


def row_means(series: Array) -> Array:
    """Return the mean of each row's observed values; NaN, without a warning, if it has none."""
    counts = np.count_nonzero(~np.isnan(series), axis=1)
    return np.nansum(series, axis=1) / np.where(counts, counts, np.nan)


def row_spreads(series: Array) -> Array:
    """Return each row's standard deviation, for use as a positive scale.

    A row that is empty, or constant to rounding, gets a tenth of the median over the rows.
    """
    spreads = np.sqrt(row_means((series - row_means(series)[:, np.newaxis]) ** 2))
    typical = np.median(spreads[spreads > 0]) if (spreads > 0).any() else 1.0
    return np.where(spreads > 1e-9 * typical, spreads, typical / 10)


def neighbour_means(A: sparse.csr_array, series: Array) -> Array:
    """Return the mean of each station's observed neighbours at each step, weighted by A + A'.

    Where no neighbour is observed, it is the mean of all other stations; NaN if none is observed.
    """
    weights, observed = A + A.T, ~np.isnan(series)
    values = np.where(observed, series, 0)
    total_weight, n_others = weights @ observed.astype(float), observed.sum(axis=0) - observed
    totals = np.where(total_weight > 0, weights @ values, values.sum(axis=0) - values)
    return totals / np.where(total_weight > 0, total_weight, np.where(n_others, n_others, np.nan))


def interpolate(series: Array, steps: Array | None = None) -> Array:
    """Fill each row by linear interpolation over `steps`. An empty row becomes 0."""
    gaps = np.isnan(series)
    filled, steps = np.where(gaps, 0, series), np.arange(gaps.shape[1]) if steps is None else steps
    for row in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        missing, observed = gaps[row], ~gaps[row]
        filled[row, missing] = np.interp(steps[missing], steps[observed], series[row, observed])
    return filled


def readings_around(observed: Array) -> tuple[Array, Array]:
    """Return, for each entry, the columns of the previous and of the next observed entry.

    An observed entry gets its own column. Where there is none, they are -1 and the row's length.
    """
    columns, end = np.arange(observed.shape[1]), observed.shape[1]
    last = np.maximum.accumulate(np.where(observed, columns, -1), axis=1)
    return last, np.minimum.accumulate(np.where(observed, columns, end)[:, ::-1], axis=1)[:, ::-1]


def gap_lengths(missing: Array, steps: Array | None = None, *, is_cycle: bool = False) -> Array:
    """Return the length of the gap around each entry, in the unit of `steps`; 0 if observed."""
    n_steps = missing.shape[1]
    steps = np.arange(n_steps) if steps is None else steps
    step = np.diff(steps).min() if n_steps > 1 else 1
    if is_cycle:
        period = steps[-1] + step - steps[0]
        tiled = gap_lengths(
            np.tile(missing, 3), np.add.outer([0, period, 2 * period], steps).ravel()
        )
        return tiled[:, n_steps : 2 * n_steps].clip(max=period)
    times = np.concatenate([steps, [steps[-1] + step, steps[0] - step]])
    last, following = readings_around(~missing)
    return np.where(missing, times[following] - times[last] - step, 0)


def is_running_total(values: Array) -> bool:
    """Return whether the values look cumulative: over ten increases for each decrease."""
    changes = np.diff(values)
    return bool(np.count_nonzero(changes > 0) > 10 * (np.count_nonzero(changes < 0) + 0.5))
