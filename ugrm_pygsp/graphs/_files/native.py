"""GraphML, GML and GEXF files that preserve labels, coordinates and signals exactly.

These formats hold only scalars under plain names. So each column of a signal becomes one node
attribute, and a JSON manifest gives the true labels, names, shapes and types. Other programs drop
graph attributes, and PyGSP refuses text on nodes, so a few edges carry copies of it.
"""

import io
import json
import math
import os
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.alerts import DataWarning, warn
from ..._utils.checks import check_choice
from ..._utils.typing import Array
from .._contents import Contents
from . import networkx_bridge
from .manifest import MANIFEST, decode, encode, join_signal, split_signal, zone_of
from .storage import format_suffix, write_bytes

# The version of the manifest that `save` writes, and the latest that `load` reads.
_VERSION = 2
# The parts of a label's repr that vary between versions: a NumPy scalar's type, or a time zone.
_PRINTED_TYPE = re.compile(
    r"(?:np|numpy)\.(?:\w+\(((?:'[^']*'|[^()'])*)\))?|(?<=True|alse)_"
    r"|, (?:tz|tzinfo|fold)=(?:[^()]|\((?:[^()]|\([^()]*\))*\))*"
)


def save(contents: Contents, path: str | os.PathLike[str], fmt: str | None, backend: Any) -> None:
    """Write a graph and its manifest to a file."""
    import networkx as nx

    path, fmt = Path(path), _check_format(path, fmt, backend)
    columns: dict[str, Array] = {}
    coords = None if contents.coords is None else split_signal("pos", contents.coords, columns)
    signals = [
        split_signal(name, signal, columns, contents.column_names.get(name), is_xml=fmt != "gml")
        for name, signal in contents.signals.items()
    ]
    manifest: dict[str, Any] = {
        "version": _VERSION,
        "size": contents.weights.shape[0],
        "degree": contents.degree,
        "labels": encode(contents.labels),
        "coords": coords,
        "signals": signals,
    }
    if contents.layering:
        manifest["layering"] = encode(contents.layering)
    names = manifest["nodes"] = _node_names(contents.labels)
    manifest["zone"] = zone_of(contents.labels)
    text = json.dumps(manifest)
    flat = Contents(contents.weights, labels=names, directed=contents.directed, signals=columns)
    graph = networkx_bridge.write(flat)
    graph.graph["name" if fmt == "gexf" else MANIFEST] = text  # GEXF keeps only the name
    edges = list(graph.edges.values())
    # The first, the middle and the last edge each carry a copy.
    for number in np.linspace(0, len(edges) - 1, min(3, len(edges))).astype(int):
        edges[number][MANIFEST] = text
    getattr(nx, f"write_{fmt}")(graph, buffer := io.BytesIO())
    data = buffer.getvalue()
    if fmt == "gexf":  # a label only repeats the id, and PyGSP would refuse it as text
        data = re.sub(rb'(<node id="[^"]*") label="[^"]*"', rb"\1", data)
    write_bytes(path, data)


def load(
    path: str | os.PathLike[str], fmt: str | None, backend: Any, weight: str | None
) -> Contents:
    """Read a graph file, and restore what its manifest describes if it has one."""
    from .dialects import parse_file  # it imports NetworkX, which is slow to load

    graph = parse_file(Path(path), _check_format(path, fmt, backend))
    manifest = _pop_manifest(graph)
    if manifest is None:
        return networkx_bridge.read(graph, weight, None, from_file=True)
    if manifest["version"] > _VERSION:
        raise ValueError(f"{path} was saved by a later release of ugrm_pygsp; upgrade to read it.")

    # Nodes are matched by their ids. They take their old order again, and new ones come last.
    saved = decode(manifest["labels"], manifest.get("zone"))
    vertex_of = _saved_vertices(manifest, saved, graph)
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

    attributes = [graph.nodes[node] for node in nodes]
    try:
        signals = {
            decode(e["name"]): join_signal(e, attributes, vertices) for e in manifest["signals"]
        }
        coords = manifest["coords"] and join_signal(manifest["coords"], attributes, vertices)
    except (ValueError, TypeError, IndexError, KeyError, OverflowError) as error:
        raise ValueError(
            f"The signals in {path} do not fit its manifest ({error}). Read it with NetworkX."
        ) from error
    flat = networkx_bridge.read(graph, weight, nodes, from_file=True)
    coords = flat.coords if coords is None else coords
    if coords is not None and not np.isfinite(coords).all():
        warn(
            f"Some nodes of {path} have no position, so the coordinates are the signal 'pos'.",
            DataWarning,
        )
        signals["pos"] = coords
        coords = None
    signals |= {name: signal for name, signal in flat.signals.items() if name not in signals}
    return replace(
        flat,
        coords=coords,
        labels=None if not saved and labels == list(range(len(labels))) else labels,
        degree=manifest["degree"],
        layering=decode(manifest.get("layering"), manifest.get("zone")),
        signals=signals,
        column_names={decode(e["name"]): e["names"] for e in manifest["signals"] if "names" in e},
    )


def _pop_manifest(graph: Any) -> dict[str, Any] | None:
    """Remove all copies of the manifest, and return one. Format 1 has it on a node."""
    owners = [graph.graph, *graph.nodes.values(), *(edge for *_, edge in graph.edges(data=True))]
    texts = [owner.pop(MANIFEST, None) for owner in owners]
    if str(graph.graph.get("name")).startswith('{"version"'):
        texts.append(graph.graph["name"])
    return next((json.loads(text) for text in texts if text), None)


def _saved_vertices(manifest: dict[str, Any], labels: Any, graph: Any) -> dict[str, int]:
    """Map each node id to the index that its vertex had when the file was saved.

    The cost is proportional to the file's real size, whatever size the manifest states.
    """
    if names := manifest.get("nodes"):
        return {name: vertex for vertex, name in enumerate(names)}
    if "nodes" not in manifest and (names := _node_names(labels)):
        return _match_printed(names, [str(node) for node in graph])
    # Format 1 shows its size only by its labels or signals.
    shapes = [entry["shape"] for entry in [manifest["coords"], *manifest["signals"]] if entry]
    size = len(labels) if labels else manifest.get("size") or (shapes[0][0] if shapes else math.inf)
    numbers = (name for name in map(str, graph) if re.fullmatch(r"0|[1-9][0-9]{0,17}", name))
    return {name: int(name) for name in numbers if int(name) < size}


def _match_printed(names: list[str], ids: list[str]) -> dict[str, int]:
    """Map node ids to vertices for a file from before release 0.4, which does not list its ids.

    The ids are the labels as they printed then, and `names` are the labels as they print now. They
    are matched exactly, then without their type wrappers, and as a last resort by order.
    """
    vertex_of = {name: vertex for vertex, name in enumerate(names)}
    bare = [_PRINTED_TYPE.sub(r"\1", name) for name in names]
    counts = Counter(bare)
    by_bare = {name: vertex for vertex, name in enumerate(bare) if counts[name] == 1}
    found = [vertex_of.get(node, by_bare.get(_PRINTED_TYPE.sub(r"\1", node))) for node in ids]
    is_in_order = len(ids) == len(names) and all(v in (None, i) for i, v in enumerate(found))
    if None in found and is_in_order:
        warn(
            f"Some nodes, such as {ids[found.index(None)]!r}, are not named like their labels, so "
            "they are matched by their order in the file. If it was edited, read it with NetworkX.",
            DataWarning,
        )
        found = list(range(len(ids)))
    return {node: vertex for node, vertex in zip(ids, found, strict=True) if vertex is not None}


def _node_names(labels: Any) -> list[str] | None:
    """Return the labels as text for node ids, or None unless they are distinct and printable."""
    names = [str(label) for label in labels or ()]
    is_readable = len(set(names)) == len(names) and all(name.isprintable() for name in names)
    return names if names and is_readable else None


def _check_format(path: str | os.PathLike[str], fmt: str | None, backend: Any) -> str:
    """Validate the backend, and return the format, which defaults to the file's extension."""
    if backend not in (None, "networkx"):
        raise ValueError(f'Only backend="networkx" keeps labels and coordinates; got {backend!r}.')
    fmt = format_suffix(Path(path)) if fmt is None else fmt
    check_choice("fmt, or the file's extension,", fmt, ("graphml", "gml", "gexf"))
    return fmt
