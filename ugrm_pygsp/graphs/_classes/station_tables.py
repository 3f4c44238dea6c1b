"""Find the coordinates and the ids in a table of stations."""

from collections.abc import Hashable, Sequence
from typing import Any

from ..._signals import STATION_WORDS, is_annotation, is_named_like, is_whole
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import name_some
from .._contents import index_labels

# The column names that denote each coordinate.
_COORDINATE_WORDS = {
    "latitude": {"lat", "latitude"},
    "longitude": {"lon", "long", "lng", "longitude"},
    "x": {"x", "easting"},
    "y": {"y", "northing"},
    "z": {"z"},
}
_ADVICE = "Name the coordinates, as in columns=['lat', 'lon']."


def coordinate_columns(
    table: Any, metric: str, columns: Sequence[Hashable] | None
) -> list[Hashable]:
    """Return the names of the coordinate columns; for "haversine", latitude comes first.

    These are `columns` if given, else those named like coordinates, else all numeric columns other
    than the ids.
    """
    if columns is not None:
        columns = list[Hashable]([columns] if isinstance(columns, str) else columns)
        if absent := [name for name in columns if name not in table.columns]:
            raise ValueError(
                f"The stations have no column {name_some(absent)}, "
                f"only {name_some(table.columns, 20)}."
            )
        is_swapped = _matching(columns[:1], "longitude") and _matching(columns[1:], "latitude")
        is_geographic = metric == "haversine" and len(columns) == 2
        return list(columns[::-1] if is_geographic and is_swapped else columns)

    geographic = _find_pair(table, "latitude", "longitude")
    if metric == "haversine":
        latitudes = [name for name in table if str(name).lower().startswith("lat")]
        longitudes = [name for name in table if str(name).lower().startswith(("lon", "lng"))]
        by_prefix = [latitudes[0], longitudes[0]] if latitudes and longitudes else []
        found = geographic or by_prefix or _find_pair(table, "y", "x")
    elif planar := _find_pair(table, "x", "y"):
        found = planar + _matching(table.columns, "z")[:1]
    else:
        found = [name for name in table.columns if name in geographic]
    if found:
        return found

    ids = id_column(table)
    numeric = [name for name in table.columns if name != ids and not is_annotation(table[name])]
    if not numeric:
        raise ValueError(
            f"The stations have no columns of numbers, only {name_some(table.columns)}."
        )
    if len(numeric) > 2 and all(isinstance(name, str) for name in numeric):
        warn(
            f"No column is named like a coordinate, so all of {name_some(numeric)} decide which "
            f"stations are neighbours. {_ADVICE}",
            DataWarning,
        )
    return numeric


def station_labels(table: Any) -> Sequence[Hashable] | None:
    """Return the index as labels. If it is 0, 1, ..., return the id column, if there is one."""
    labels, ids = index_labels(table), id_column(table)
    return table[ids].tolist() if labels is None and ids is not None else labels


def id_column(table: Any) -> Hashable | None:
    """Return the first column that is named like an id and has unique values, or None.

    A column named like "name" is chosen only if there is no other.
    """
    found = [
        name
        for name, column in table.items()
        if is_named_like(name, STATION_WORDS | {"index"})
        and column.is_unique
        and (is_annotation(column) or is_whole(column))
        and not any(is_named_like(name, words) for words in _COORDINATE_WORDS.values())
    ]
    return min(found, key=lambda name: is_named_like(name, {"name"}), default=None)


def _find_pair(table: Any, first: str, second: str) -> list[Hashable]:
    """Return the columns of the two coordinates, or [] if either is absent."""
    found = [_matching(table.columns, kind) for kind in (first, second)]
    if not all(found):
        return []
    for kind, names in zip((first, second), found, strict=True):
        if len(names) > 1:
            raise ValueError(f"The columns {name_some(names)} could each be the {kind}. {_ADVICE}")
    return [names[0] for names in found]


def _matching(columns: Any, kind: str) -> list[Hashable]:
    """Return the columns whose name equals, or failing that contains, a word for `kind`."""
    exact = [name for name in columns if str(name).strip().lower() in _COORDINATE_WORDS[kind]]
    return exact or [name for name in columns if is_named_like(name, _COORDINATE_WORDS[kind])]
