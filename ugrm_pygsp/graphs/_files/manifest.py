"""Labels and signals of any type, as JSON and as columns of plain numbers."""

from __future__ import annotations

import datetime
import math
import re
import zoneinfo
from typing import Any

import numpy as np

from ..._signals import as_objects, is_blank
from ..._utils.typing import Array

#: The attribute that holds the manifest.
MANIFEST = "ugrm_pygsp"
# Node attributes to which one of the formats gives a meaning of its own.
_RESERVED = {*"id key label pid start end viz spells parents pos".split(), MANIFEST}
# A file cannot ask for text cells that are padded by more characters than this.
_MOST_PADDING = 4096
_MEND = "Use text, numbers, dates, durations or tuples of them, or pickle the graph."


def split_signal(name: Any, signal: Array, columns: dict[str, Array]) -> dict[str, Any]:
    """Add a signal's columns to `columns`, and return its entry in the manifest."""
    if signal.dtype.kind == "V" or signal.dtype.char in "gG":
        raise TypeError(f"The signal {name!r}, of type {signal.dtype}, cannot be saved. {_MEND}")
    entry = {"name": encode(name), "shape": signal.shape, "dtype": signal.dtype.str}
    if np.ma.isMaskedArray(signal):
        entry["masked"] = np.flatnonzero(np.ma.getmaskarray(signal)).tolist()
    if signal.dtype.kind not in "biuf" or entry.get("masked"):
        entry["values"] = [encode(cell) for cell in signal.ravel().tolist()]
        if signal.ndim == 1 and signal.dtype.kind in "OUM" and any(shown := _as_text(signal)):
            entry["shown"] = _add_column(str(name), as_objects(shown), columns)
        return entry
    table = np.asarray(signal).reshape(len(signal), math.prod(signal.shape[1:]))
    keys = [
        _add_column(str(name) if signal.ndim == 1 else f"{name}_{number}", column, columns)
        for number, column in enumerate(table.T)
    ]
    return entry | {"columns": keys}


def _add_column(name: str, column: Array, columns: dict[str, Array]) -> str:
    key = re.sub(r"\W", "_", name, flags=re.ASCII)
    if not key[:1].isalpha():  # as GML demands
        key = f"x{key}"
    while key in columns or key in _RESERVED:
        key += "_"
    columns[key] = column
    return key


def _as_text(signal: Array) -> list[str | None]:
    """Classes as other programs show them. XML cannot hold every character."""
    return [
        None if is_blank(cell) else "".join(c if c.isprintable() else " " for c in str(cell))
        for cell in as_objects(signal)
    ]


def _with_edits(signal: Array, shown: list[Any]) -> Array:
    """Classes that another program has changed, or given to new nodes, are taken as text."""
    edits = {
        vertex: now
        for vertex, (then, now) in enumerate(zip(_as_text(signal), shown, strict=True))
        if not is_blank(now) and str(now).split() != (then or "").split()
    }
    if edits:
        signal = as_objects(signal)
        signal[list(edits)] = as_objects(list(edits.values()))
    return signal


def join_signal(
    entry: dict[str, Any], nodes: list[dict[str, Any]], vertices: list[int | None]
) -> Array:
    """Undo `split_signal`, and take the columns off the `nodes`. New nodes get NaN or None."""
    dtype, shape = np.dtype(entry["dtype"]), (len(vertices), *entry["shape"][1:])
    if "values" in entry:
        signal = _from_values(entry, dtype, vertices)
        if "shown" in entry:
            signal = _with_edits(signal, [node.pop(entry["shown"], None) for node in nodes])
        return signal
    # NetworkX renames "key" in GEXF, and releases before 0.3 did not avoid that name.
    keys = [k if k != "key" or k in nodes[0] else "networkx_key" for k in entry["columns"]]
    cells = [_number(node.pop(key, math.nan)) for node in nodes for key in keys]
    # Another program may have added nodes, or turned whole numbers into fractions.
    is_whole = dtype.kind == "f" or all(cell % 1 == 0 for cell in cells)
    signal = np.array(cells, dtype if is_whole else float).reshape(shape)
    return np.ma.array(signal) if "masked" in entry else signal


def _number(cell: Any) -> Any:
    """GML has only 32-bit integers, so NetworkX writes larger ones as text."""
    if not isinstance(cell, str):
        return cell
    return int(cell) if cell.lstrip("+-").isdigit() else float(cell)


def _from_values(entry: dict[str, Any], dtype: np.dtype[Any], vertices: list[int | None]) -> Array:
    cells = np.fromiter(map(decode, entry["values"]), dtype=object).reshape(entry["shape"])
    if None in vertices:
        cells = np.concatenate([cells, np.full_like(cells[:1], None)])
        return cells[[-1 if vertex is None else vertex for vertex in vertices]]
    mask = np.zeros(cells.shape, bool)
    mask.flat[entry.get("masked", [])] = True
    if dtype.kind not in "OmM":  # releases before 0.3 show a mask only by its None
        mask |= np.equal(cells, np.array(None))
        cells[mask] = dtype.type()
    if dtype.kind == "U" and dtype.itemsize > cells.astype(str).itemsize + 4 * _MOST_PADDING:
        dtype = np.dtype(str)
    signal = cells.astype(dtype)
    if mask.any() or "masked" in entry:
        signal = np.ma.array(signal, mask=mask)
    return signal[np.array(vertices, dtype=int)]


def encode(value: Any) -> Any:
    """Return a label or cell as JSON data; types that JSON lacks become {type: data}."""
    if isinstance(value, np.datetime64):
        return {"datetime64": str(value)}
    if isinstance(value, np.timedelta64):
        return {"timedelta64": [int(value.astype(np.int64)), value.dtype.str]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        return {"array": [encode(value.tolist()), value.dtype.str]}
    if isinstance(value, np.generic | np.ndarray) and value.dtype.char not in "gG":
        return encode(value.tolist())
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": encode(list(value))}
    if isinstance(value, dict):
        return {"dict": encode(list(value.items()))}
    if isinstance(value, complex):
        return {"complex": repr(value)}
    if isinstance(value, datetime.date):
        kind = "datetime" if isinstance(value, datetime.datetime) else "date"
        return {"timestamp" if hasattr(value, "nanosecond") else kind: value.isoformat()}
    if isinstance(value, datetime.time):
        return {"time": value.isoformat()}
    if isinstance(value, datetime.timedelta):
        if hasattr(value, "nanoseconds"):
            return {"duration": value.isoformat()}  # type: ignore[attr-defined]
        return {"timedelta": [value.days, value.seconds, value.microseconds]}
    if hasattr(value, "closed_left"):  # a class from pandas.cut
        return {"interval": encode([value.left, value.right, value.closed])}
    if hasattr(value, "ordinal") and hasattr(value, "freqstr"):
        return {"period": [value.ordinal, value.freqstr]}
    raise TypeError(f"{value!r} ({type(value).__name__}) cannot be written to a file. {_MEND}")


def zone_of(labels: Any) -> str | None:
    """The name of the first time zone among labels. Their text keeps only its offsets."""
    if isinstance(labels, tuple | list):
        return next(filter(None, map(zone_of, labels)), None)
    zone = getattr(labels, "tzinfo", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def decode(data: Any, zone: str | None = None) -> Any:
    if isinstance(data, list):
        return [decode(item, zone) for item in data]
    if not isinstance(data, dict):
        return data
    ((kind, value),) = data.items()
    if kind in ("timestamp", "duration", "period", "interval"):
        import pandas as pd

        if kind == "interval":
            return pd.Interval(*decode(value, zone))
        if kind == "period":
            return pd.Period(ordinal=value[0], freq=value[1])
        return _in_zone(pd.Timestamp(value), zone) if kind == "timestamp" else pd.Timedelta(value)
    readers: dict[str, Any] = {
        "tuple": tuple,
        "dict": dict,
        "complex": complex,
        "array": lambda parts: np.array(*parts),
        "datetime64": np.datetime64,
        "timedelta64": lambda parts: np.int64(parts[0]).astype(parts[1]),
        "datetime": lambda text: _in_zone(datetime.datetime.fromisoformat(text), zone),
        "date": datetime.date.fromisoformat,
        "time": datetime.time.fromisoformat,
        "timedelta": lambda parts: datetime.timedelta(*parts),
    }
    return readers[kind](decode(value, zone))


def _in_zone(stamp: Any, zone: str | None) -> Any:
    """Give a stamp its named zone again, if this machine knows it and its offset agrees."""
    if zone is None or stamp.tzinfo is None:
        return stamp
    try:
        local = stamp.astimezone(zoneinfo.ZoneInfo(zone))
    except zoneinfo.ZoneInfoNotFoundError:
        return stamp
    return local if local.utcoffset() == stamp.utcoffset() else stamp
