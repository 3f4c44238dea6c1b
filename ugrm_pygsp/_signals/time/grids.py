"""Find the regular grid from which a logger left some steps out."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._support.typing import Array
from .stamps import read_stamps, step_lengths

HOUR, DAY = 3600, 86400
# A grid may have at most this many steps for each stamp that is present.
_SPARSEST = 100
# How often steps that are absent by chance may be taken for closing times.
_FALSE_CLOSURES = 0.01


def regular_grid(index: Any) -> Any:
    """Return the even stamps from the first to the last, of which the sorted `index` is a part."""
    import pandas as pd

    if (read := read_stamps(index)) is None:
        raise ValueError("insert_absent needs stamps that are dates, ISO 8601 text or numbers.")
    stamps = read.values
    if len(stamps) < 3 or getattr(stamps, "freq", None) in ("B", "C"):
        return index
    shortest = int(step_lengths(stamps).argmin())
    mend = (
        f"The closest two are {index[shortest]} and {index[shortest + 1]}. Drop a stray stamp, or "
        "round or resample() them first."
    )
    grid = next((grid for grid in _grids(stamps) if stamps.isin(grid).all()), None)
    if grid is None:
        raise ValueError(
            f"The time stamps lie on no regular grid, so no absent steps can be put in. {mend}"
        )
    # Where steps are merely absent, no gap is far more common than that of a single step.
    counts = np.bincount(np.diff(np.flatnonzero(grid.isin(stamps))))
    if counts.max() > max(3 * counts[1], len(stamps) / 3):
        raise ValueError(
            f"Most time stamps are {counts.argmax()} times further apart than the closest, so a "
            f"regular grid would turn {len(index)} steps into {len(grid)}. {mend}"
        )
    if grid.dtype.kind == "M":
        grid = grid[_is_open(grid.day_of_week, grid.isin(stamps))]
        grid = grid[_is_open(HOUR * grid.hour + 60 * grid.minute + grid.second, grid.isin(stamps))]
    if len(grid) == len(index):
        return index
    labels = read.spell(grid)
    if labels.inferred_type == index.inferred_type == "string":
        labels = labels.to_numpy(object, copy=True)
        labels[grid.isin(stamps)] = index
    return pd.Index(labels, name=index.name)


def _grids(stamps: Any) -> list[Any]:
    """The grids whose step is about the shortest gap: in months, local days, or elapsed time."""
    import pandas as pd

    first, last, gaps = stamps[0], stamps[-1], step_lengths(stamps)
    if not 0 < gaps.sum() <= _SPARSEST * len(stamps) * gaps.min():
        return []
    count = round(gaps.sum() / gaps.min())
    if isinstance(stamps, pd.PeriodIndex):
        return [pd.period_range(first, last)[:: int(gaps.min())]]
    if stamps.dtype.kind == "f":
        grid = np.linspace(first, last, count + 1)
        places = np.rint((stamps - first) / (grid[1] - grid[0])).astype(int)
        if np.allclose(grid[places], stamps, rtol=0, atol=1e-3 * gaps.min()):
            grid[places] = stamps
        return [pd.Index(grid)]
    steps = [(stamps[1:] - stamps[:-1]).min()]
    if stamps.dtype.kind != "M":
        return [pd.Index(first + steps[0] * np.arange(count + 1))]
    if gaps.min() >= DAY - HOUR:
        steps.insert(0, pd.DateOffset(days=round(gaps.min() / DAY)))
    if gaps.min() >= 26 * DAY:
        months, offsets = round(gaps.min() / (30.4 * DAY)), pd.offsets
        steps[:0] = [offsets.MonthEnd(months), pd.DateOffset(months=months)]
        steps += [offsets.BusinessMonthEnd(months), offsets.BusinessMonthBegin(months)]
    return [pd.date_range(first, last, freq=step) for step in steps]


def _is_open(slots: Array, is_present: Array) -> Array:
    """Mark the steps on the weekdays, or times of day, at which the record is always closed."""
    slots = np.unique(slots, return_inverse=True)[1]
    is_closed = (np.bincount(slots, is_present) == 0) & (np.bincount(slots) > 1)
    is_open = ~is_closed[slots]
    absent_share = (np.count_nonzero(is_open & ~is_present) + 1) / (is_open.sum() + 2)
    choices = math.log(math.comb(len(is_closed), int(is_closed.sum())))
    chance = choices + np.count_nonzero(~is_open) * math.log(absent_share)
    return is_open | (chance > math.log(_FALSE_CLOSURES))
