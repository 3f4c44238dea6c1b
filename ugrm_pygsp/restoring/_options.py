"""Validate the arguments that `denoise`, `fill_gaps` and `GapFiller` share."""

from __future__ import annotations

import math
import numbers
import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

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


class Arguments(NamedTuple):
    """The arguments as the user gave them. `denoise` and `fill_gaps` document them."""

    sigma: Any
    bounds: Any
    period: Any
    outliers: str
    max_gap: Any = None
    estimator: str | None = None
    point: str = "median"


@dataclass(frozen=True, eq=False)
class OptionParser:
    """Validates arguments against a graph, and aligns those that have a value for each station."""

    domain: Domain
    layout: Layout
    #: The readings, whose labels and timestamps serve where the graph has none.
    x: Signal | None = None

    def parse(self, given: Arguments) -> Options:
        check_choice("outliers", given.outliers, ("keep", "replace", "trust"))
        check_choice("point", given.point, ("median", "mean"))
        return Options(
            sigma=None if given.sigma is None else self._sigma(given.sigma),
            estimator=given.estimator,
            periods=self._periods(given.period),
            bounds=(None, None) if given.bounds is None else self._bounds(given.bounds),
            outliers=given.outliers,
            point=given.point,
            max_gap=None if given.max_gap is None else self._gap_limit(given.max_gap),
            clock_shifts=self._clock_shifts(),
        )

    def sites(self, stations: Any, features: Any) -> Sites:
        """The features of the first spatial axis, and the coordinates of its graph `stations`."""

        def read(labelled: Layout) -> Any:
            return read_features(self._station_layout(labelled), features)

        return Sites(self.layout.beside(self.x, read, "features"), read_positions(stations))

    def _sigma(self, sigma: Any) -> Array:
        if isinstance(sigma, numbers.Number | str) and not self._is_attribute(sigma):
            sigma = check_positive("sigma", sigma, or_zero=True)
        levels = self._per_station("sigma", sigma)
        if not (np.isfinite(levels) & (levels >= 0)).all():
            raise ValueError("sigma must be finite and zero or positive at every station.")
        return levels

    def _bounds(self, bounds: Any) -> tuple[Array | None, Array | None]:
        if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
            raise TypeError(f"bounds must be (low, high), such as (0, None); got {bounds!r}.")
        low, high = (b if b is None else self._per_station("Each of bounds", b) for b in bounds)
        if not np.all((-np.inf if low is None else low) <= (np.inf if high is None else high)):
            raise ValueError(
                f"bounds must be (low, high) with low <= high, and not NaN; got {bounds!r}."
            )
        return low, high

    def _periods(self, period: Any) -> tuple[int, ...] | None:
        """The periods in increasing order, or None if they are to be estimated."""
        if period is None or (isinstance(period, str) and period == "auto"):
            return () if period is None else None
        if isinstance(period, str):
            raise ValueError(f'period must be "auto", None, or a number of steps; got {period!r}.')
        if self.domain.time_axis is None:
            raise ValueError(f"period {_NEEDS_TIME}")
        name = f"period, which must fit twice into the {self.domain.n_steps} steps,"
        given = period if np.iterable(period) else [period]
        periods = sorted({check_count(name, p, self.domain.n_steps // 2, least=2) for p in given})
        if any(longer % periods[0] for longer in periods):
            raise ValueError(
                f"Each longer period must be a multiple of the shortest; got {tuple(periods)}."
            )
        return tuple(periods)

    def _gap_limit(self, max_gap: Any) -> GapLimit:
        if self.domain.time_axis is None:
            raise ValueError(f"max_gap {_NEEDS_TIME}")
        if not is_duration(max_gap):
            longest, times = max_gap_in_steps(max_gap, None), np.arange(self.domain.n_steps)
        elif (stamps := self._timestamps()) is None:
            raise ValueError(
                f"max_gap={max_gap!r} is a duration, but the steps have no dates. Give a number of "
                "steps."
            )
        elif (grid := _regular_grid(stamps)) and grid.scale == "month":  # months count as equal
            longest, times = max_gap_in_steps(max_gap, grid), grid.steps(stamps)[0]
        else:
            longest, times = seconds_in(max_gap), np.asarray(elapsed_seconds(stamps))
        return GapLimit(longest, times, self.domain.is_cycle)

    def _clock_shifts(self) -> Array | int:
        """For each step, by how many steps daylight saving has moved the clock since the first."""
        if self.domain.time_axis is None or "pandas" not in sys.modules:
            return 0
        stamps = self._timestamps()
        if getattr(stamps, "tz", None) is None or not (grid := _regular_grid(stamps)):
            return 0
        shifts = np.diff(grid.steps(stamps), axis=0)[0]
        return shifts - shifts[0]

    def _timestamps(self) -> Any:
        """The sorted dates or durations of the steps: the graph's, else the table's, else None."""
        indexes = getattr(getattr(self.x, "container", None), "indexes", ())
        levels = [i.unique(level) for i in indexes if i is not None for level in range(i.nlevels)]
        for labels in (self.layout.axes[self.domain.time_axis or 0].labels, *levels):
            has_length = labels is not None and len(labels) == self.domain.n_steps
            if has_length and elapsed_seconds(labels) is not None:
                stamps = as_index(labels)
                return stamps[chronological_order(stamps)]
        return None

    def _per_station(self, name: str, values: Any) -> Array:
        """Broadcast a scalar, or a value per vertex of the first spatial axis, to all stations."""
        sizes = [self.layout.shape[axis] for axis in self.domain.space_axes]
        if as_mapping(values) is None and np.ndim(values) == 0 and not self._is_attribute(values):
            return np.full(math.prod(sizes), float(as_numbers(values, name)))
        if not sizes:
            raise ValueError(f"{name} must be one number, since this graph is only a time axis.")

        def read(labelled: Layout) -> Array:
            stations, cells = self._station_layout(labelled), values
            # Without labels, a dict whose keys match no station is taken in order, as a Series is.
            is_full_dict = isinstance(values, dict) and len(values) == stations.size
            if is_full_dict and not stations.has_labels and not stations.axes[0].n_found(values):
                cells = list(values.values())
            return as_numbers(stations.arrange(cells, name), name)

        arranged = self.layout.beside(self.x, read, name)
        if arranged.ndim > 1:
            raise ValueError(
                f"{name} must be one number, or one for each station; got {arranged.shape}."
            )
        return np.repeat(arranged, math.prod(sizes[1:]))

    def _station_layout(self, labelled: Layout) -> Layout:
        return Layout((labelled.axes[self.domain.space_axes[0]],), self.layout.attributes)

    def _is_attribute(self, value: Any) -> bool:
        return isinstance(value, str) and value in (self.layout.attributes or ())


def max_gap_in_steps(max_gap: Any, grid: Grid | None) -> float:
    """Validate a number of steps, or convert a duration by the step of `grid`."""
    if not is_duration(max_gap):
        return check_count("max_gap", max_gap, least=0)
    if grid is None or grid.seconds is None:
        raise ValueError(
            f"max_gap={max_gap!r} is a duration, but the rows have no dates. Give it in steps."
        )
    return seconds_in(max_gap) / grid.seconds


def _regular_grid(stamps: Any) -> Any:
    """The `Grid` of the timestamps. None if they are uneven, of which their reader has warned."""
    try:
        return Grid.of(stamps)
    except ValueError:
        return None
