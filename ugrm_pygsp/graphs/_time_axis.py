"""Find the time axis of a product graph, and reshape its signals to stations x time steps."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .._linalg.operator import Layers, Topology
from .._signals import Grid, Layout, as_index, as_seconds
from .._utils.storage import stored
from .._utils.typing import Array


def time_axis_of(topology: Topology, layout: Layout) -> int | None:
    """Return the index of the factor that represents time, or None.

    The candidates have edges, and are marked as time or are paths or cycles of more than three
    vertices. The stations of a layered graph are excluded. A factor with dates is preferred, then
    one that is marked as time, then the last.
    """
    ranks = {
        number: (axis.has_dates, axis.is_time, number)
        for number, (factor, axis) in enumerate(zip(topology.parts, layout.axes, strict=True))
        if factor.A.nnz
        and (number or not isinstance(topology, Layers))
        and (axis.is_time or (factor.is_sequence and factor.size > 3))
    }
    return max(ranks, key=ranks.__getitem__, default=None)


@stored
@dataclass(frozen=True, eq=False)
class SpaceTime:
    """A Cartesian product, split into its time factor and the product of the other factors."""

    #: The product of all factors other than time.
    space: Topology
    layout: Layout
    time_axis: int
    is_cycle: bool
    #: The time of each vertex of that axis, in seconds or in steps.
    times: Array

    @classmethod
    def of(cls, topology: Topology, layout: Layout, caller: str) -> SpaceTime:
        """Split a product. If it has no time factor, raise an error that names `caller`."""
        axis = time_axis_of(topology, layout)
        if axis is None or len(topology.factors) < 2:
            raise ValueError(
                f"{caller} needs a cartesian_product of stations and time, which is a "
                "directed_path or a directed_cycle. For a layered graph, take the product of its "
                "layers' mean with time."
            )
        factors = list(topology.factors)
        time = factors.pop(axis)
        is_cycle = time.size > 2 and bool(time.A[0, -1] or time.A[-1, 0])
        # A cycle may begin at any date, so only a path is ordered by its labels.
        dates = None if is_cycle or not layout.axes[axis].has_dates else layout.axes[axis].labels
        stamps = None if dates is None else as_seconds(dates)
        times = stamps[0] if stamps and np.isfinite(stamps[0]).all() else np.arange(time.size)
        return cls(Topology(tuple(factors)), layout, axis, is_cycle, times)

    @property
    def order(self) -> Array:
        """The permutation that sorts the time steps chronologically."""
        return np.argsort(self.times, kind="stable")

    @property
    def is_in_order(self) -> bool:
        return bool((np.diff(self.times) >= 0).all())

    def with_absent_steps(self, record: Array, max_interval: int = 200) -> Array:
        """Put a record on a regular time grid, with NaN at the steps that the dates skip.

        The grid's spacing is the lower quartile of the intervals between steps. An interval is
        shortened to at most `max_interval` steps, which bounds the size of the result.
        """
        intervals = np.diff(np.sort(self._calendar_times()))
        steps = np.round(intervals / (np.quantile(intervals, 0.25) or 1)).clip(1, max_interval)
        indices = np.append(0, np.cumsum(steps)).astype(int)
        regular = np.full((len(record), indices[-1] + 1, record.shape[2]), np.nan)
        regular[:, indices] = record
        return regular

    def _calendar_times(self) -> Array:
        """Return `times` without the periods that are always closed, such as weekends."""
        axis = self.layout.axes[self.time_axis]
        if axis.has_dates and not self.is_cycle:
            # `Grid` needs pandas, and stamps that lie on a regular grid.
            with suppress(ImportError, ValueError):
                grid = Grid.of(stamps := as_index(axis.labels))
                if grid and (steps := grid.steps(stamps)) is not None:
                    return steps[0]
        return self.times

    @property
    def n_steps(self) -> int:
        return self.layout.shape[self.time_axis]

    def record(self, columns: Array) -> Array:
        """Reshape (vertices, batch) to (stations, steps, batch), in chronological order."""
        grid = columns.reshape(*self.layout.shape, columns.shape[1])
        moved = np.moveaxis(grid, self.time_axis, -2)
        record = moved.reshape(self.space.size, self.n_steps, columns.shape[1])
        return record if self.is_in_order else record[:, self.order]

    def columns(self, record: Array) -> Array:
        """Reshape a chronological (stations, steps, batch) array back to (vertices, batch)."""
        record = record if self.is_in_order else record[:, np.argsort(self.order)]
        grid = record.reshape(*self.space.shape, *record.shape[1:])
        moved = np.moveaxis(grid, -2, self.time_axis)
        return moved.reshape(self.space.size * self.n_steps, record.shape[2])
