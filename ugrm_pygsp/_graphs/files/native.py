"""GraphML, GML and GEXF files that give back all that was saved.

These formats hold only scalars under plain names. So each column of a signal becomes one node
attribute, and a JSON manifest gives their true names, shapes and types. The manifest stands on
every node, with that node's own label, so that another program may reorder or remove any of them.
(GEXF keeps no graph attributes.)
"""

from __future__ import annotations

import datetime
import json
import math
import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._support.alerts import DataWarning, warn
from ..._support.checks import check_choice
from ..._support.typing import Array
from ..contents import Contents
from . import networkx_bridge
from .dialects import read_graph

_MANIFEST = "ugrm_pygsp"
_VERSION = 2
_SHORT_MANIFEST, _LEAST_COPIES = 300, 50
# Node attributes to which one of the formats gives a meaning of its own.
_RESERVED = {"id", "label", "pid", "start", "end", "viz", "spells", "parents", "pos", _MANIFEST}


def save(contents: Contents, path: str | os.PathLike[str], fmt: str | None, backend: Any) -> None:
    import networkx as nx

    path, fmt = Path(path), _check_format(path, fmt, backend)
    columns: dict[str, Array] = {}
    cells: dict[str, list[Any]] = {}
    manifest = {
        "version": _VERSION,
        "degree": contents.degree,
        "coords": None
        if contents.coords is None
        else _split("pos", contents.coords, columns, cells),
        "signals": [
            _split(name, signal, columns, cells) for name, signal in contents.signals.items()
        ],
    }
    graph = networkx_bridge.write(
        Contents(
            contents.weights,
            labels=_node_names(contents.labels),
            directed=contents.directed,
            signals=columns,
        )
    )
    size, labels = len(graph), _encode(None if contents.labels is None else list(contents.labels))
    # Copies of a long manifest would dwarf the graph, so it then stands on every few nodes.
    stride = 1 + min(size // _LEAST_COPIES, len(json.dumps(manifest)) // _SHORT_MANIFEST)
    for vertex, attributes in enumerate(graph.nodes.values()):
        own = {"version": _VERSION, "vertex": vertex} | ({} if vertex % stride else manifest)
        own |= {} if labels is None else {"label": labels[vertex]}
        own |= {"cells": {key: rows[vertex] for key, rows in cells.items()}} if cells else {}
        attributes[_MANIFEST] = json.dumps(own, separators=(",", ":"))
    # Written aside first, so that a failure leaves an existing file whole.
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        getattr(nx, f"write_{fmt}")(graph, draft := Path(folder, path.name))
        draft.replace(path)


def load(
    path: str | os.PathLike[str], fmt: str | None, backend: Any, weight: str | None
) -> Contents:
    graph = read_graph(Path(path), _check_format(path, fmt, backend))
    notes = {
        node: json.loads(text)
        for node, own in graph.nodes.items()
        if (text := own.pop(_MANIFEST, None))
    }
    if not notes:
        return networkx_bridge.read(graph, weight, None, text_numbers=True)
    if max(note["version"] for note in notes.values()) > _VERSION:
        raise ValueError(f"{path} was saved by a later release of ugrm_pygsp; upgrade to read it.")
    manifest = next((note for note in notes.values() if "signals" in note), None)
    if manifest is None:
        warn(
            f"{path} has lost the nodes that describe its signals, which come as plain columns.",
            DataWarning,
        )
        manifest = {"version": _VERSION, "degree": "in", "coords": None, "signals": []}
    if manifest["version"] == 1:
        notes = _notes_of_format_1(graph, manifest, path)

    # Our own nodes take their old order again; those that another program added come last.
    nodes = sorted(graph, key=lambda node: notes.get(node, {}).get("vertex", math.inf))
    flat = networkx_bridge.read(graph, weight, nodes, text_numbers=True)
    rows = [notes.get(node, {}) for node in nodes]
    columns = dict(flat.signals)
    if all(
        str(node) == str(label)
        for node, label in zip(nodes, columns.get("label", nodes), strict=True)
    ):
        columns.pop("label", None)  # GEXF repeats each id there
    signals = {_decode(entry["name"]): _join(entry, columns, rows) for entry in manifest["signals"]}
    coords = _join(manifest["coords"], columns, rows) if manifest["coords"] else flat.coords
    if coords is not None and not np.isfinite(coords).all():
        warn(
            f"Some nodes of {path} have no position, so the coordinates are the signal 'pos'.",
            DataWarning,
        )
        coords, signals["pos"] = None, coords
    labels = [
        _decode(row["label"]) if "label" in row else row.get("vertex", node)
        for node, row in zip(nodes, rows, strict=True)
    ]
    is_unlabelled = labels == list(range(len(rows))) and not any("label" in row for row in rows)
    return replace(
        flat,
        coords=coords,
        labels=None if is_unlabelled else labels,
        degree=manifest["degree"],
        signals=signals | {name: column for name, column in columns.items() if name not in signals},
    )


def _notes_of_format_1(
    graph: Any, manifest: dict[str, Any], path: Any
) -> dict[Any, dict[str, Any]]:
    """Format 1 has one manifest, which lists the labels and cells of all nodes as they were saved."""
    labels = manifest["labels"] and (
        manifest["labels"]["tuple"] if isinstance(manifest["labels"], dict) else manifest["labels"]
    )
    names = _node_names(labels and _decode(labels))
    notes: dict[Any, dict[str, Any]] = {}
    vertex_of = {name: vertex for vertex, name in enumerate(names or ())}
    for node in graph:
        vertex = vertex_of.get(str(node)) if names else int(node) if str(node).isdigit() else None
        if vertex is not None and (not labels or vertex < len(labels)):
            notes[node] = {"vertex": vertex, "cells": {}} | (
                {"label": labels[vertex]} if labels else {}
            )
    if not notes:
        raise ValueError(
            f"The nodes of {path} were renamed, so its labels cannot be matched. Read it with NetworkX."
        )
    for number, entry in enumerate(manifest["signals"]):
        if "values" in entry:
            entry["cells"], width = str(number), math.prod(entry["shape"][1:])
            for note in notes.values():
                note["cells"][str(number)] = entry["values"][note["vertex"] * width :][:width]
    return notes


def _node_names(labels: Any) -> list[str] | None:
    """The labels as text, for other programs to show; None if that does not tell them apart."""
    names = [str(label) for label in labels or ()]
    is_readable = len(set(names)) == len(names) and all(name.isprintable() for name in names)
    return names if names and is_readable else None


def _check_format(path: str | os.PathLike[str], fmt: str | None, backend: Any) -> str:
    if backend not in (None, "networkx"):
        raise ValueError(f'Only backend="networkx" keeps labels and coordinates; got {backend!r}.')
    fmt = Path(path).suffix[1:].lower() if fmt is None else fmt
    check_choice("fmt, or the file's extension,", fmt, ("graphml", "gml", "gexf"))
    return fmt


def _split(
    name: Any, signal: Array, columns: dict[str, Array], cells: dict[str, list[Any]]
) -> dict[str, Any]:
    """Add a signal to `columns`, or else to `cells`; return its entry in the manifest."""
    entry = {"name": _encode(name), "shape": signal.shape, "dtype": signal.dtype.str}
    if signal.dtype.kind not in "biuf" or np.ma.is_masked(signal):
        cells[key := str(len(cells))] = _encode(signal.reshape(len(signal), -1).tolist())
        return entry | {"cells": key}
    stem, keys = re.sub(r"\W", "_", str(name), flags=re.ASCII), []
    if not stem[:1].isalpha():  # as GML demands
        stem = f"x{stem}"
    for number, column in enumerate(signal.reshape(len(signal), -1).T):
        key = stem if signal.ndim == 1 else f"{stem}_{number}"
        while key in columns or key in _RESERVED:
            key += "_"
        columns[key] = column
        keys.append(key)
    return entry | {"columns": keys}


def _join(entry: dict[str, Any], columns: dict[str, Array], rows: list[dict[str, Any]]) -> Array:
    """Undo `_split`, and take the signal's columns out of `columns`. New nodes get NaN or None."""
    shape = (len(rows), *entry["shape"][1:])
    if "cells" in entry:
        found = [row.get("cells", {}).get(entry["cells"]) for row in rows]
        flat = (cell for own in found for cell in own or [None] * math.prod(shape[1:]))
        cells, is_whole = np.fromiter(map(_decode, flat), dtype=object), None not in found
    else:
        absent = np.full(len(rows), np.nan)
        cells = np.transpose([columns.pop(key, absent) for key in entry["columns"]])
        # Another program may have added nodes, or turned whole numbers into fractions.
        is_whole = (
            np.dtype(entry["dtype"]).kind == "f"
            or (cells == np.round(np.nan_to_num(cells * 1))).all()
        )
    return (cells.astype(entry["dtype"]) if is_whole else cells).reshape(shape)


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
