"""The short way from two tables to a product graph."""

from __future__ import annotations

from typing import Any

from ..._signals import check_time_stamps, chronological_order, holds_times, is_pandas
from ..._support.checks import check_unique, name_some
from .directed import DirectedGraph
from .neighbors import knn_graph
from .product import cartesian_product
from .sequences import directed_cycle, directed_path


def space_time_graph(
    readings: Any,
    stations: Any,
    n_neighbors: int = 5,
    epsilon: float | None = None,
    metric: str = "euclidean",
    *,
    periodic: bool = False,
) -> DirectedGraph:
    """Return the stations x time product graph for a table of readings.

    Warns with `DataWarning` if the time stamps are unevenly spaced, or out of order; the
    time path always follows their order in time.

    Parameters
    ----------
    readings : DataFrame
        Stations along one axis and time along the other; the labels tell which is which.
    stations : DataFrame
        Coordinates, indexed by station. Stations that `readings` lacks are left out.
    n_neighbors, epsilon, metric
        As in `knn_graph`.
    periodic : bool
        Make time a cycle instead of a path.

    Examples
    --------
    >>> import pandas as pd, ugrm_pygsp as ug
    >>> stations = pd.DataFrame({"x": [0, 1, 3], "y": [0, 2, 1]}, index=["a", "b", "c"])
    >>> days = pd.date_range("2024-01-01", periods=7)
    >>> readings = pd.DataFrame(0.0, index=days, columns=["c", "a", "b"])
    >>> ug.space_time_graph(readings, stations, n_neighbors=2).shape
    (3, 7)
    """
    if not (is_pandas(readings) and readings.ndim == 2 and is_pandas(stations)):
        raise TypeError(
            "readings and stations must be pandas DataFrames. For arrays, use "
            "cartesian_product(knn_graph(coords), directed_path(n_steps))."
        )
    check_unique("stations", stations.index)
    for index in readings.axes:
        check_unique("readings", index)
    names, times = _split_axes(readings, set(stations.index))
    check_time_stamps(times)
    times = times[chronological_order(times)]
    located = stations[stations.index.isin(names)]
    space = knn_graph(located, n_neighbors, epsilon, metric, labels=located.index)
    time = (directed_cycle if periodic else directed_path)(len(times), labels=times)
    return cartesian_product(space, time)


def _split_axes(readings: Any, known: set[Any]) -> tuple[Any, Any]:
    """Return the axis of stations and the axis of time."""

    def likeness(index: Any) -> tuple[bool, float, int]:
        shared = len(known.intersection(index))
        return not holds_times(index), shared / max(1, len(index)), shared

    times, names = sorted(readings.axes, key=likeness)
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"Unknown stations, which have readings but no coordinates: {name_some(unknown)}. "
            "Add them to the index of stations, or drop them from readings."
        )
    if likeness(names) == likeness(times):
        raise ValueError(
            "Both axes of readings match the stations, so the labels do not tell which is time. "
            "Name the stations, or give the time axis dates."
        )
    return names, times
