"""GraphML, GML and GEXF files that give back all that was saved.

These formats hold only scalars under plain names. So each column of a signal becomes one node
attribute, and a JSON manifest gives the true labels, names, shapes and types. Other programs drop
graph attributes and PyGSP refuses text on nodes, so a few edges carry copies of it.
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
_COPIES = 3
# Node attributes to which one of the formats gives a meaning of its own.
_RESERVED = {"id", "label", "pid", "start", "end", "viz", "spells", "parents", "pos", _MANIFEST}


def save(contents: Contents, path: str | os.PathLike[str], fmt: str | None, backend: Any) -> None:
    import networkx as nx

    path, fmt = Path(path), _check_format(path, fmt, backend)
    columns: dict[str, Array] = {}
    manifest = {
        "version": _VERSION,
        "size": contents.weights.shape[0],
        "degree": contents.degree,
        "labels": _encode(contents.labels),
        "coords": None if contents.coords is None else _split("pos", contents.coords, columns),
        "signals": [_split(name, signal, columns) for name, signal in contents.signals.items()],
    }
    names, text = _node_names(contents.labels), json.dumps(manifest)
    graph = networkx_bridge.write(
        Contents(contents.weights, labels=names, directed=contents.directed, signals=columns)
    )
    graph.graph["name" if fmt == "gexf" else _MANIFEST] = text  # GEXF keeps only the name
    edges = list(graph.edges.values())
    for number in np.linspace(0, len(edges) - 1, min(_COPIES, len(edges))).astype(int):
        edges[number][_MANIFEST] = text
    # Written aside first, so that a failure leaves an existing file whole.
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        getattr(nx, f"write_{fmt}")(graph, draft := Path(folder, path.name))
        if fmt == "gexf":  # a label only repeats the id, and PyGSP would refuse it as text
            draft.write_bytes(
                re.sub(rb'(<node id="[^"]*") label="[^"]*"', rb"\1", draft.read_bytes())
            )
        draft.replace(path)


def load(
    path: str | os.PathLike[str], fmt: str | None, backend: Any, weight: str | None
) -> Contents:
    graph = read_graph(Path(path), _check_format(path, fmt, backend))
    manifest = _take_manifest(graph)
    if manifest is None:
        return networkx_bridge.read(graph, weight, None, text_numbers=True)
    if manifest["version"] > _VERSION:
        raise ValueError(f"{path} was saved by a later release of ugrm_pygsp; upgrade to read it.")

    # Nodes are matched by their ids. They take their old order again, and new ones come last.
    saved = _decode(manifest["labels"])
    names = _node_names(saved) or [
        str(v) for v in range(len(saved) if saved else _saved_size(manifest, graph))
    ]
    vertex_of = {name: vertex for vertex, name in enumerate(names)}
    nodes = sorted(graph, key=lambda node: vertex_of.get(str(node), math.inf))
    vertices = [vertex_of.get(str(node)) for node in nodes]
    if saved and set(vertices) == {None}:
        raise ValueError(
            f"The nodes of {path} were renamed, so its labels cannot be matched to them. "
            "Read it with NetworkX."
        )
    labels = [
        node if v is None else saved[v] if saved else v
        for node, v in zip(nodes, vertices, strict=True)
    ]

    flat = networkx_bridge.read(graph, weight, nodes, text_numbers=True)
    columns = dict(flat.signals)
    signals = {_decode(e["name"]): _join(e, columns, vertices) for e in manifest["signals"]}
    coords: Array | None = (
        _join(manifest["coords"], columns, vertices) if manifest["coords"] else flat.coords
    )
    if coords is not None and not np.isfinite(coords).all():
        warn(
            f"Some nodes of {path} have no position, so the coordinates are the signal 'pos'.",
            DataWarning,
        )
        signals["pos"] = coords
        coords = None
    return replace(
        flat,
        coords=coords,
        labels=None if not saved and labels == list(range(len(labels))) else labels,
        degree=manifest["degree"],
        signals=signals | {name: column for name, column in columns.items() if name not in signals},
    )


def _take_manifest(graph: Any) -> dict[str, Any] | None:
    """Remove all copies of the manifest, and return one. Format 1 has it on a node."""
    owners = [graph.graph, *graph.nodes.values(), *(own for *_, own in graph.edges(data=True))]
    texts = [own.pop(_MANIFEST, None) for own in owners]
    if str(graph.graph.get("name")).startswith('{"version"'):
        texts.append(graph.graph["name"])
    return next((json.loads(text) for text in texts if text), None)


def _saved_size(manifest: dict[str, Any], graph: Any) -> int:
    """The number of vertices that were saved. Format 1 shows it only by its signals."""
    shapes = [entry["shape"] for entry in [manifest["coords"], *manifest["signals"]] if entry]
    numbers = [int(node) + 1 for node in map(str, graph) if node.isdigit()]
    return manifest.get("size") or (shapes[0][0] if shapes else min(max(numbers, default=0), 10**7))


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


def _split(name: Any, signal: Array, columns: dict[str, Array]) -> dict[str, Any]:
    """Add a signal's columns to `columns`, and return its entry in the manifest."""
    entry = {"name": _encode(name), "shape": signal.shape, "dtype": signal.dtype.str}
    if signal.dtype.kind not in "biuf" or np.ma.is_masked(signal):
        return entry | {"values": [_encode(cell) for cell in signal.ravel().tolist()]}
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


def _join(entry: dict[str, Any], columns: dict[str, Array], vertices: list[int | None]) -> Array:
    """Undo `_split`, and take the signal's columns out of `columns`. New nodes get NaN or None."""
    if "values" in entry:
        saved = np.fromiter(map(_decode, entry["values"]), dtype=object).reshape(entry["shape"])
        saved = np.concatenate([saved, np.full_like(saved[:1], None)])
        cells, is_whole = saved[[-1 if v is None else v for v in vertices]], None not in vertices
    else:
        absent = np.full(len(vertices), np.nan)
        cells = np.transpose([columns.pop(key, absent) for key in entry["columns"]])
        # Another program may have added nodes, or turned whole numbers into fractions.
        is_whole = np.dtype(entry["dtype"]).kind == "f" or (cells % 1 == 0).all()
    cells = cells.reshape(len(vertices), *entry["shape"][1:])
    return cells.astype(entry["dtype"]) if is_whole else cells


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
