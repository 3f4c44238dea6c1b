"""Find the coordinates and the ids in a table of stations."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from ..._signals import STATION_WORDS, is_annotation, is_named_like, is_whole
from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import name_some
from .._contents import index_labels

_WORDS = {
    "latitude": {"lat", "latitude"},
    "longitude": {"lon", "long", "lng", "longitude"},
    "x": {"x", "easting"},
    "y": {"y", "northing"},
    "z": {"z"},
}
_MEND = "Name the coordinates, as in columns=['lat', 'lon']."


def coordinate_columns(
    table: Any, metric: str, columns: Sequence[Hashable] | None
) -> list[Hashable]:
    """Return the columns to use; for "haversine", latitude first."""
    if columns is not None:
        columns = list[Hashable]([columns] if isinstance(columns, str) else columns)
        if absent := [name for name in columns if name not in table.columns]:
            raise ValueError(
                f"The stations have no column {name_some(absent)}, "
                f"only {name_some(table.columns, 20)}."
            )
        is_swapped = (
            len(columns) == 2 and _find(columns[:1], "longitude") and _find(columns[1:], "latitude")
        )
        return list(columns[::-1] if is_swapped and metric == "haversine" else columns)

    geographic = _pair(table, "latitude", "longitude")
    if metric == "haversine":
        by_stem = [
            [c for c in table if str(c).lower().startswith(s)] for s in ("lat", ("lon", "lng"))
        ]
        found = geographic or (
            [names[0] for names in by_stem] if all(by_stem) else _pair(table, "y", "x")
        )
    elif planar := _pair(table, "x", "y"):
        found = planar + _find(table.columns, "z")[:1]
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
            f"stations are neighbours. {_MEND}",
            DataWarning,
        )
    return numeric


def station_labels(table: Any) -> Sequence[Hashable] | None:
    """Return the index, unless it only counts the rows; then a column of ids, if there is one."""
    labels, ids = index_labels(table), id_column(table)
    return table[ids].tolist() if labels is None and ids is not None else labels


def id_column(table: Any) -> Hashable | None:
    """The first column that is named like an id and tells the rows apart; a name comes last."""
    found = [
        name
        for name, column in table.items()
        if is_named_like(name, STATION_WORDS | {"index"})
        and column.is_unique
        and (is_annotation(column) or is_whole(column))
        and not any(is_named_like(name, words) for words in _WORDS.values())
    ]
    return min(found, key=lambda name: is_named_like(name, {"name"}), default=None)


def _pair(table: Any, first: str, second: str) -> list[Hashable]:
    found = [_find(table.columns, kind) for kind in (first, second)]
    if not all(found):
        return []
    for kind, names in zip((first, second), found, strict=True):
        if len(names) > 1:
            raise ValueError(f"The columns {name_some(names)} could each be the {kind}. {_MEND}")
    return [names[0] for names in found]


def _find(columns: Any, kind: str) -> list[Hashable]:
    """The columns whose whole name is one of the kind's words; or else those that contain one."""
    whole = [name for name in columns if str(name).strip().lower() in _WORDS[kind]]
    return whole or [name for name in columns if is_named_like(name, _WORDS[kind])]
