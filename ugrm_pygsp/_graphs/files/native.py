"""GraphML, GML and GEXF files that give back all that was saved.

These formats hold only scalars under plain names. So each column of a signal becomes one node
attribute, and the first node carries a JSON manifest of the true labels, names, shapes and types.
It stands on a node because GEXF keeps no graph attributes.
"""

from __future__ import annotations

import datetime
import json
import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from ..._support.checks import check_choice
from ..._support.typing import Array
from ..contents import Contents
from . import networkx_bridge

_MANIFEST = "ugrm_pygsp"
_VERSION = 1
# Node attributes to which one of the formats gives a meaning of its own.
_RESERVED = {"id", "label", "pid", "start", "end", "viz", "spells", "parents", "pos", _MANIFEST}


def save(contents: Contents, path: str | os.PathLike[str], fmt: str | None, backend: Any) -> None:
    import networkx as nx

    path, fmt = Path(path), _check_format(path, fmt, backend)
    columns: dict[str, Array] = {}
    manifest = {
        "version": _VERSION,
        "degree": contents.degree,
        "labels": _encode(contents.labels),
        "coords": None if contents.coords is None else _split("pos", contents.coords, columns),
        "signals": [_split(name, signal, columns) for name, signal in contents.signals.items()],
    }
    # Nodes are named for other programs to show; `load` goes by the manifest.
    names = [str(label) for label in contents.labels or ()]
    readable = len(set(names)) == len(names) and all(name.isprintable() for name in names)
    graph = networkx_bridge.write(
        Contents(
            contents.weights, None, names if readable else None, "in", contents.directed, columns
        )
    )
    graph.nodes[next(iter(graph))][_MANIFEST] = json.dumps(manifest)
    # Written aside first, so that a failure leaves an existing file whole.
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        getattr(nx, f"write_{fmt}")(graph, draft := Path(folder, path.name))
        draft.replace(path)


def load(path: str | os.PathLike[str], fmt: str | None, backend: Any) -> Contents:
    import networkx as nx

    read = getattr(nx, f"read_{_check_format(path, fmt, backend)}")
    try:
        graph = read(path)
    except (nx.NetworkXError, ParseError, ValueError, KeyError) as error:
        raise ValueError(f"{path} is cut short or is not a graph file: {error}") from error
    flat = networkx_bridge.read(graph, "weight", None)
    if _MANIFEST not in flat.signals:
        return flat
    manifest = json.loads(next(filter(None, flat.signals[_MANIFEST])))
    if manifest["version"] > _VERSION:
        raise ValueError(f"{path} was saved by a later release of ugrm_pygsp; upgrade to read it.")
    return replace(
        flat,
        coords=manifest["coords"] and _join(manifest["coords"], flat.signals),
        labels=_decode(manifest["labels"]),
        degree=manifest["degree"],
        signals={_decode(e["name"]): _join(e, flat.signals) for e in manifest["signals"]},
    )


def _check_format(path: str | os.PathLike[str], fmt: str | None, backend: Any) -> str:
    if backend not in (None, "networkx"):
        raise ValueError(f'Only backend="networkx" keeps labels and coordinates; got {backend!r}.')
    fmt = Path(path).suffix[1:].lower() if fmt is None else fmt
    check_choice("fmt, or the file's extension,", fmt, ("graphml", "gml", "gexf"))
    return fmt


def _split(name: Any, signal: Array, columns: dict[str, Array]) -> dict[str, Any]:
    """Add a signal's columns to `columns`, and return its entry in the manifest."""
    entry = {"name": _encode(name), "shape": signal.shape, "dtype": signal.dtype.str}
    if signal.dtype.kind not in "biuf" or np.ma.is_masked(signal):
        return entry | {"values": [_encode(cell) for cell in signal.ravel().tolist()]}
    stem, keys = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", str(name), flags=re.ASCII)), []
    for number, column in enumerate(signal.reshape(len(signal), -1).T):
        key = stem if signal.ndim == 1 else f"{stem}_{number}"
        while key in columns or key in _RESERVED:
            key += "_"
        columns[key] = column
        keys.append(key)
    return entry | {"columns": keys}


def _join(entry: dict[str, Any], columns: dict[str, Array]) -> Array:
    if "values" in entry:
        cells = np.fromiter(map(_decode, entry["values"]), dtype=object)
    else:
        cells = np.transpose([columns[key] for key in entry["columns"]])
    return cells.astype(entry["dtype"]).reshape(entry["shape"])


def _encode(value: Any) -> Any:
    """Return a label or cell as JSON data; types that JSON lacks become {type: data}."""
    if isinstance(value, np.datetime64):
        return {"datetime64": str(value)}
    if isinstance(value, np.generic | np.ndarray):
        return _encode(value.tolist())
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value))}
    if isinstance(value, dict):
        return {"dict": _encode(list(value.items()))}
    if isinstance(value, complex):
        return {"complex": repr(value)}
    if isinstance(value, datetime.date):
        kind = "datetime" if isinstance(value, datetime.datetime) else "date"
        return {"timestamp" if hasattr(value, "nanosecond") else kind: value.isoformat()}
    raise TypeError(
        f"{value!r} ({type(value).__name__}) cannot be written to a graph file. Use text, numbers, "
        "dates or tuples of them, or pickle the graph."
    )


def _decode(data: Any) -> Any:
    if isinstance(data, list):
        return [_decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((kind, value),) = data.items()
    if kind == "timestamp":
        import pandas as pd

        return pd.Timestamp(value)
    readers: dict[str, Any] = {
        "tuple": tuple,
        "dict": dict,
        "complex": complex,
        "datetime64": np.datetime64,
        "datetime": datetime.datetime.fromisoformat,
        "date": datetime.date.fromisoformat,
    }
    return readers[kind](_decode(value))
