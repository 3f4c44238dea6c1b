"""Encode labels and signals of any type for a graph file, and decode them again.

Numeric signals become scalar node attributes ("columns"). Everything else goes into the manifest, a
JSON object that is stored in the file.
"""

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
# The most characters by which a stored string dtype may exceed the longest string. Beyond it the
# dtype is ignored, so that a small file cannot demand a huge allocation.
_MAX_STRING_PADDING = 4096
_ADVICE = "Use text, numbers, dates, durations or tuples of them, or pickle the graph."


def split_signal(
    name: Any,
    signal: Array,
    columns: dict[str, Array],
    names: list[str] | None = None,
    *,
    is_xml: bool = False,
) -> dict[str, Any]:
    """Add a signal's columns to `columns`, and return its entry in the manifest.

    Each column's key ends in its number, or in its entry of `names`. The XML formats spell that
    in full, since classes such as "<5" and ">5" may differ only in what GML forbids.
    """
    if signal.dtype.kind == "V" or signal.dtype.char in "gG":
        raise TypeError(f"The signal {name!r}, of type {signal.dtype}, cannot be saved. {_ADVICE}")
    entry = {"name": encode(name), "shape": signal.shape, "dtype": signal.dtype.str}
    if names is not None:
        entry["names"] = names
    if np.ma.isMaskedArray(signal):
        entry["masked"] = np.flatnonzero(np.ma.getmaskarray(signal)).tolist()
    if signal.dtype.kind not in "biuf" or entry.get("masked"):
        entry["values"] = [encode(cell) for cell in signal.ravel().tolist()]
        if signal.ndim == 1 and signal.dtype.kind in "OUM" and any(shown := _as_text(signal)):
            entry["shown"] = _add_column(_as_key(str(name)), as_objects(shown), columns)
        return entry
    table = np.asarray(signal).reshape(len(signal), math.prod(signal.shape[1:]))
    suffixes = [""] if signal.ndim == 1 else [f"_{x}" for x in names or range(table.shape[1])]
    keys = [_as_key(str(name)) + _printable(suffix) for suffix in suffixes]
    keys = [
        _add_column(key if is_xml else _as_key(key), column, columns)
        for key, column in zip(keys, table.T, strict=True)
    ]
    return entry | {"columns": keys}


def _as_key(name: str) -> str:
    """Return a form of `name` that all three formats accept."""
    key = re.sub(r"\W", "_", name, flags=re.ASCII)
    return key if key[:1].isalpha() else f"x{key}"  # GML keys must start with a letter


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _add_column(key: str, column: Array, columns: dict[str, Array]) -> str:
    """Add a column under `key`, lengthened until it is unique, and return that key."""
    while key in columns or key in _RESERVED:
        key += "_"
    columns[key] = column
    return key


def _as_text(signal: Array) -> list[str | None]:
    """Return each value as printable text for a node attribute, or None if it is missing."""
    return [None if is_blank(cell) else _printable(str(cell)) for cell in as_objects(signal)]


def _with_edits(signal: Array, shown: list[Any]) -> Array:
    """Overwrite the values whose text attribute, `shown`, another program has changed or added."""
    edits = {
        vertex: loaded
        for vertex, (saved, loaded) in enumerate(zip(_as_text(signal), shown, strict=True))
        if not is_blank(loaded) and str(loaded).split() != (saved or "").split()
    }
    if edits:
        signal = as_objects(signal)
        signal[list(edits)] = as_objects(list(edits.values()))
    return signal


def join_signal(
    entry: dict[str, Any], nodes: list[dict[str, Any]], vertices: list[int | None]
) -> Array:
    """Rebuild a signal from its manifest entry, and remove its columns from the `nodes`.

    `vertices` gives each node's index at the time of saving, or None for a node that was added
    since. Such a node gets NaN or None unless it has a value of its own.
    """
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
    """Parse a number stored as text, as NetworkX stores integers beyond GML's 32 bits."""
    if not isinstance(cell, str):
        return cell
    return int(cell) if cell.lstrip("+-").isdigit() else float(cell)


def _from_values(entry: dict[str, Any], dtype: np.dtype[Any], vertices: list[int | None]) -> Array:
    """Rebuild a signal whose values are stored in the manifest, in the order of `vertices`."""
    cells = np.fromiter(map(decode, entry["values"]), dtype=object).reshape(entry["shape"])
    if None in vertices:
        cells = np.concatenate([cells, np.full_like(cells[:1], None)])
        return cells[[-1 if vertex is None else vertex for vertex in vertices]]
    mask = np.zeros(cells.shape, bool)
    mask.flat[entry.get("masked", [])] = True
    if dtype.kind not in "OmM":  # releases before 0.3 mark a masked entry only by None
        mask |= np.equal(cells, np.array(None))
        cells[mask] = dtype.type()
    if dtype.kind == "U" and dtype.itemsize > cells.astype(str).itemsize + 4 * _MAX_STRING_PADDING:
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
    if hasattr(value, "closed_left"):  # a pandas.Interval
        return {"interval": encode([value.left, value.right, value.closed])}
    if hasattr(value, "ordinal") and hasattr(value, "freqstr"):
        return {"period": [value.ordinal, value.freqstr]}
    raise TypeError(f"{value!r} ({type(value).__name__}) cannot be written to a file. {_ADVICE}")


def zone_of(labels: Any) -> str | None:
    """Return the name of the first time zone among the labels; ISO 8601 keeps only offsets."""
    if isinstance(labels, tuple | list):
        return next(filter(None, map(zone_of, labels)), None)
    zone = getattr(labels, "tzinfo", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def decode(data: Any, zone: str | None = None) -> Any:
    """Invert `encode`. Time stamps with an offset are converted to the time zone `zone`."""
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
    """Convert a time stamp to a named zone, if that is installed and has the same UTC offset."""
    if zone is None or stamp.tzinfo is None:
        return stamp
    try:
        local = stamp.astimezone(zoneinfo.ZoneInfo(zone))
    except zoneinfo.ZoneInfoNotFoundError:
        return stamp
    return local if local.utcoffset() == stamp.utcoffset() else stamp
