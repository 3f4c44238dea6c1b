"""Build a stations x time product graph from a table of readings and a table of stations.

The station ids and the time stamps may be in any index level or column. Each is chosen as the best
of the candidates under a lexicographic score.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._signals import (
    STATION_WORDS,
    TIME_WORDS,
    UNKNOWN,
    Matcher,
    as_pandas,
    check_time_stamps,
    chronological_order,
    holds_times,
    is_annotation,
    is_labelled,
    is_named_like,
    is_pandas,
    is_plain_text,
    is_whole,
    is_xarray,
    looks_like_times,
    may_be_key,
    order_in_time,
    regular_grid,
    without_blank_lines,
)
from ..._utils.checks import check_unique, name_some
from ..._utils.exports import set_module
from .directed import DirectedGraph
from .neighbors import DEFAULT_NEIGHBORS, knn_graph
from .product import cartesian_product
from .sequences import directed_cycle, directed_path

# In a table of up to this many columns, any integer column may hold labels. A wider table probably
# has one column per station, so testing them all would be wasted (heuristic).
_MAX_NARROW_COLUMNS = 6


@set_module("ugrm_pygsp")
def space_time_graph(
    readings: Any,
    stations: Any,
    n_neighbors: int = DEFAULT_NEIGHBORS,
    epsilon: float | None = None,
    metric: str = "euclidean",
    *,
    periodic: bool = False,
    columns: Sequence[Hashable] | None = None,
    insert_absent: bool = False,
) -> DirectedGraph:
    """Return the stations x time product graph for a table of readings.

    Parameters
    ----------
    readings : DataFrame, Series or DataArray
        A wide table, with stations along one axis and time along the other; or a long one, with a
        row for each time and station. Labels may stand in the index or in columns.
    stations : pandas, Polars or PyArrow table
        A row for each station, with its id in the index or in a column. Ids match across numbers,
        text and stray spaces. Stations that `readings` lacks are left out.
    n_neighbors, epsilon, metric : optional
        As in `knn_graph`.
    periodic : bool
        Make time a cycle instead of a path.
    columns : sequence, optional
        As in `knn_graph`.
    insert_absent : bool
        Insert the steps that are absent from a regular time grid. `fill_gaps` and `denoise` then
        return those steps too. Weekdays and times of day that never occur in the record
        are not inserted.

    Returns
    -------
    DirectedGraph
        The product of the stations' nearest-neighbour graph and time, with their labels.

    Warns
    -----
    DataWarning
        If the time stamps are unevenly spaced, out of order, or text that is not ISO 8601. The
        time path follows their order in time wherever that is known.

    Examples
    --------
    >>> import pandas as pd, ugrm_pygsp as ug
    >>> stations = pd.DataFrame({"x": [0, 1, 3], "y": [0, 2, 1]}, index=["a", "b", "c"])
    >>> days = pd.date_range("2024-01-01", periods=7)
    >>> readings = pd.DataFrame(0.0, index=days, columns=["c", "a", "b"])
    >>> ug.space_time_graph(readings, stations, n_neighbors=2).shape
    (3, 7)
    """
    stations = as_pandas(stations)
    if not (is_labelled(readings, "readings") and is_pandas(stations)):
        raise TypeError(
            "readings and stations must be pandas DataFrames; readings may be a DataArray. For "
            "arrays, use cartesian_product(knn_graph(coords), directed_path(n_steps))."
        )
    import pandas as pd

    stations = without_blank_lines(stations.to_frame() if stations.ndim == 1 else stations)
    readings, id_options = without_blank_lines(readings), _id_options(stations)
    named = [Matcher(ids) for ids in id_options if not isinstance(ids, pd.RangeIndex)]

    def is_station(name: Any) -> bool:
        return any(matcher.find([name])[0] != UNKNOWN for matcher in named)

    candidates = _candidates(readings, is_station, TIME_WORDS | {"id"})
    names, ids = _find_stations(candidates, id_options)
    if names.axis == 0 and not names.is_repeated:  # the columns may be steps, such as "Day 1"
        others = _candidates(readings, is_station, {"id"})
        candidates = [c for c in candidates if c.axis == 0] + [c for c in others if c.axis]
    times = _find_times(candidates, names)
    if not insert_absent:
        check_time_stamps(times)
    times = times[chronological_order(times)]
    times = regular_grid(times) if insert_absent else times

    rows = np.sort(Matcher(ids).require(names.labels, "the table of stations"))
    located = stations.iloc[rows].drop(columns=[ids.name] if ids.name in stations else [])
    space = knn_graph(located, n_neighbors, epsilon, metric, labels=ids[rows], columns=columns)
    time = (directed_cycle if periodic else directed_path)(len(times), labels=times)
    return cartesian_product(space, time)


class _Candidate(NamedTuple):
    """An index level or column that may hold the station ids or the time stamps."""

    #: The labels as they stand in the table.
    given: Any
    #: The distinct labels.
    labels: Any
    #: The axis of the table along which they run.
    axis: int
    is_repeated: bool
    is_column: bool = False


def _candidates(
    readings: Any, is_station: Callable[[Any], bool], key_words: set[str]
) -> list[_Candidate]:
    """List the index levels, coordinates and columns of `readings` that may hold labels.

    A candidate column that holds text or is named like one of `key_words` holds no readings, so its
    name is dropped from the column labels.
    """
    import pandas as pd

    def candidate(labels: Any, axis: int, is_column: bool = False) -> _Candidate:
        return _Candidate(labels, labels.unique(), axis, not labels.is_unique, is_column)

    if is_xarray(readings):
        coordinates = [c for c in readings.coords.values() if c.ndim == 1]
        indexes = [(c.to_index(), readings.dims.index(c.dims[0])) for c in coordinates]
        return [candidate(index, axis) for index, axis in indexes if index.nlevels == 1]
    found, keys = [], []
    is_narrow = readings.shape[-1] <= _MAX_NARROW_COLUMNS
    for name, column in readings.items() if readings.ndim == 2 else ():
        if not is_annotation(column) and is_station(name):
            continue
        if may_be_key(name, column) or (is_narrow and is_whole(column)):
            found.append(candidate(pd.Index(column, name=name), 0, is_column=True))
            is_key = is_named_like(name, key_words) and not is_station(name)
            keys += [name] if is_key or is_plain_text(column) else []
    for axis, index in enumerate(readings.axes):
        index = index.drop(keys) if axis and keys else index
        found += [candidate(index.get_level_values(level), axis) for level in range(index.nlevels)]
    return found


def _id_options(stations: Any) -> list[Any]:
    """Return the index and the columns of `stations` that may hold its ids."""
    import pandas as pd

    columns = [pd.Index(c, name=n) for n, c in stations.items() if is_annotation(c) or is_whole(c)]
    return [stations.index, *columns]


def _find_stations(candidates: list[_Candidate], id_options: list[Any]) -> tuple[_Candidate, Any]:
    """Return the candidate, and the ids of the station table, that match each other best."""
    import pandas as pd

    scores = {}
    for j, ids in enumerate(id_options):
        matcher = Matcher(ids)
        for i, (_, labels, *_, is_column) in enumerate(candidates):
            is_text = labels.inferred_type == "string"
            if (holds_times(labels) and not is_text) or is_named_like(labels.name, TIME_WORDS):
                continue
            is_axis = not is_column or is_named_like(labels.name, STATION_WORDS)
            n_matches = int((matcher.find(labels) != UNKNOWN).sum())
            # A single match in a column of numbers may be chance, and so may matching row numbers.
            is_evidence = n_matches > 1 or (n_matches and (is_axis or is_text))
            fraction = n_matches / len(labels) if is_evidence else 0
            is_named = not isinstance(ids, pd.RangeIndex) and fraction > 0.5
            is_explicit = not isinstance(labels, pd.RangeIndex)
            if is_named or not holds_times(labels):
                scores[i, j] = is_named, fraction, is_axis, n_matches, is_explicit
    if not scores:
        raise ValueError(
            "readings needs the stations' names: as its columns, in its index, or in a column."
        )
    best = max(scores, key=scores.__getitem__)
    names, ids = candidates[best[0]], id_options[best[1]]
    check_unique("stations", ids)
    if (unknown := Matcher(ids).find(names.labels) == UNKNOWN).any():
        raise ValueError(
            f"Unknown stations, which have readings but no coordinates: "
            f"{name_some(names.labels[unknown])}. Add them to stations, or drop them from readings."
        )
    if any(scores[i, j] == scores[best] and candidates[i].axis != names.axis for i, j in scores):
        raise ValueError(
            "Both axes of readings match the stations, so the labels do not tell which is time. "
            "Name the stations, or give the time axis dates."
        )
    return names, ids


def _find_times(candidates: list[_Candidate], names: _Candidate) -> Any:
    """Return the distinct time stamps, from the best candidate other than the stations' `names`."""

    def score(candidate: _Candidate) -> tuple[bool, ...]:
        is_dated = looks_like_times(candidate.labels.dropna())
        # In a long table the stations repeat, and time runs along the same axis.
        fits_axis = (candidate.axis == names.axis) == names.is_repeated
        is_named = is_named_like(candidate.labels.name, TIME_WORDS)
        repeats_alike = candidate.is_repeated == names.is_repeated
        return is_dated, fits_axis, is_named, repeats_alike, not candidate.is_column

    others = [candidate for candidate in candidates if candidate is not names]
    if not others:
        raise ValueError(
            "readings needs time stamps: as one of its axes, in its index, or in a column."
        )
    times = max(others, key=score)
    is_long = times.axis == names.axis
    for found in (times, names):
        if found.is_repeated and not is_long:
            check_unique("readings", found.given)
    # The rows of a long table may come in any order.
    return order_in_time(times.given, names.given) if is_long else times.labels
