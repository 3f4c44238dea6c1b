"""Check the options that `denoise`, `fill_gaps` and `GapFiller` share."""

from __future__ import annotations

import math
import numbers
import sys
from typing import Any

import numpy as np

from .._signals import (
    Grid,
    Layout,
    Signal,
    as_index,
    as_mapping,
    as_numbers,
    chronological_order,
    elapsed_seconds,
    is_duration,
    seconds_in,
)
from .._utils.checks import check_choice, check_count, check_positive
from .._utils.typing import Array
from ..graphs._internal import read_positions
from ..learning._internal import read_features
from ._denoising import Domain
from ._models.base import Sites
from ._restoration import GapLimit, Options

_NEEDS_TIME = "needs a time axis: a directed_path or directed_cycle among the factors."


def read_options(
    domain: Domain,
    layout: Layout,
    x: Signal | None,
    *,
    sigma: Any,
    estimator: str | None,
    bounds: Any,
    period: Any,
    outliers: str,
    max_gap: Any,
    point: str = "median",
) -> Options:
    check_choice("outliers", outliers, ("keep", "replace", "trust"))
    check_choice("point", point, ("median", "mean"))
    return Options(
        sigma=_check_sigma(sigma, domain, layout, x),
        estimator=estimator,
        periods=_check_period(period, domain),
        bounds=_check_bounds(bounds, domain, layout, x),
        outliers=outliers,
        point=point,
        max_gap=None if max_gap is None else _check_max_gap(max_gap, domain, layout, x),
        clock_shifts=_clock_shifts(domain, layout, x),
    )


def read_sites(stations: Any, layout: Layout, x: Signal | None, first: int, features: Any) -> Sites:
    """`stations` is the graph of the axis `first`, if they have one. It may know where they lie."""

    def read(named: Layout) -> Any:
        return read_features(Layout((named.axes[first],), layout.attributes), features)

    return Sites(layout.beside(x, read, "features"), read_positions(stations))


def _check_sigma(sigma: Any, domain: Domain, layout: Layout, x: Signal | None) -> Array | None:
    if sigma is None:
        return None
    if isinstance(sigma, numbers.Number) or (
        isinstance(sigma, str) and not _is_attribute(sigma, layout)
    ):
        sigma = check_positive("sigma", sigma, or_zero=True)
    levels = _per_station("sigma", sigma, domain, layout, x)
    if not (np.isfinite(levels) & (levels >= 0)).all():
        raise ValueError("sigma must be finite and zero or positive at every station.")
    return levels


def _check_max_gap(max_gap: Any, domain: Domain, layout: Layout, x: Signal | None) -> GapLimit:
    if domain.time_axis is None:
        raise ValueError(f"max_gap {_NEEDS_TIME}")
    if not is_duration(max_gap):
        return GapLimit(
            check_count("max_gap", max_gap, least=0), np.arange(domain.n_steps), domain.is_cycle
        )
    if (stamps := _time_stamps(domain, layout, x)) is None:
        raise ValueError(
            f"max_gap={max_gap!r} is a duration, but the steps have no dates. Give a number of "
            f"steps."
        )
    if (grid := _grid_of(stamps)) and grid.scale == "month":  # all count alike, whatever their days
        return GapLimit(longest_gap(max_gap, grid), grid.steps(stamps)[0], domain.is_cycle)
    return GapLimit(seconds_in(max_gap), np.asarray(elapsed_seconds(stamps)), domain.is_cycle)


def longest_gap(max_gap: Any, grid: Grid | None) -> float:
    """In steps."""
    if not is_duration(max_gap):
        return check_count("max_gap", max_gap, least=0)
    if grid is None or grid.seconds is None:
        raise ValueError(
            f"max_gap={max_gap!r} is a duration, but the rows have no dates. Give it in steps."
        )
    return seconds_in(max_gap) / grid.seconds


def _time_stamps(domain: Domain, layout: Layout, x: Signal | None) -> Any:
    """The dates or durations of the steps, in order: the graph's, or else the table's."""
    indexes = [i for i in getattr(getattr(x, "container", None), "indexes", ()) if i is not None]
    levels = [index.unique(level) for index in indexes for level in range(index.nlevels)]
    for labels in (layout.axes[domain.time_axis or 0].labels, *levels):
        fits = labels is not None and len(labels) == domain.n_steps
        if fits and elapsed_seconds(labels) is not None:
            stamps = as_index(labels)
            return stamps[chronological_order(stamps)]
    return None


def _grid_of(stamps: Any) -> Any:
    try:
        return Grid.of(stamps)
    except ValueError:  # uneven stamps were warned of, and count as even steps
        return None


def _clock_shifts(domain: Domain, layout: Layout, x: Signal | None) -> Array | int:
    """How many steps the local clock has been put forward since the first."""
    if domain.time_axis is None or "pandas" not in sys.modules:
        return 0
    stamps = _time_stamps(domain, layout, x)
    if getattr(stamps, "tz", None) is None or not (grid := _grid_of(stamps)):
        return 0
    shifts = np.diff(grid.steps(stamps), axis=0)[0]
    return shifts - shifts[0]


def _check_bounds(bounds: Any, domain: Domain, layout: Layout, x: Signal | None) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise TypeError(f"bounds must be (low, high), such as (0, None); got {bounds!r}.")
    low, high = (
        None if end is None else _per_station("Each of bounds", end, domain, layout, x)
        for end in bounds
    )
    if not np.all((-np.inf if low is None else low) <= (np.inf if high is None else high)):
        raise ValueError(
            f"bounds must be (low, high) with low <= high, and not NaN; got {bounds!r}."
        )
    return low, high


def _check_period(period: Any, domain: Domain) -> tuple[int, ...] | None:
    if period is None or (isinstance(period, str) and period == "auto"):
        return () if period is None else None
    if isinstance(period, str):
        raise ValueError(f'period must be "auto", None, or a number of steps; got {period!r}.')
    if domain.time_axis is None:
        raise ValueError(f"period {_NEEDS_TIME}")
    name = f"period, which must fit twice into the {domain.n_steps} steps,"
    given = period if np.iterable(period) else [period]
    periods = tuple(sorted({check_count(name, p, domain.n_steps // 2, least=2) for p in given}))
    if any(longer % periods[0] for longer in periods):
        raise ValueError(f"Each longer period must be a multiple of the shortest; got {periods}.")
    return periods


def _per_station(name: str, values: Any, domain: Domain, layout: Layout, x: Signal | None) -> Array:
    """Return one number for each station, from one for all or for each of the first factor's."""
    sizes = [layout.shape[axis] for axis in domain.space_axes]
    if as_mapping(values) is None and np.ndim(values) == 0 and not _is_attribute(values, layout):
        return np.full(math.prod(sizes), float(as_numbers(values, name)))
    if not sizes:
        raise ValueError(f"{name} must be one number, since this graph is only a time axis.")

    def read(named: Layout) -> Array:
        stations = Layout((named.axes[domain.space_axes[0]],), layout.attributes)
        # Names that stations without labels cannot answer to go by position, as a Series does.
        is_foreign = isinstance(values, dict) and len(values) == stations.size
        is_foreign = is_foreign and not stations.has_labels and not stations.axes[0].n_found(values)
        cells = list(values.values()) if is_foreign else values
        return as_numbers(stations.arrange(cells, name), name)

    arranged = layout.beside(x, read, name)
    if arranged.ndim > 1:
        raise ValueError(
            f"{name} must be one number, or one for each station; got {arranged.shape}."
        )
    return np.repeat(arranged, math.prod(sizes[1:]))


def _is_attribute(value: Any, layout: Layout) -> bool:
    return isinstance(value, str) and value in (layout.attributes or ())
