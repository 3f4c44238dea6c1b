"""Read the graph files that other programs write, where NetworkX alone would refuse or misread."""

from __future__ import annotations

import io
import re
from itertools import accumulate
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..._utils.alerts import DataWarning, warn
from .storage import read_bytes

_GEXF_12 = "http://www.gexf.net/1.2draft"
# Types that GEXF 1.3 added, as the nearest of 1.2.
_GEXF_TYPES = {
    "byte": "integer",
    "short": "integer",
    "biginteger": "integer",
    "bigdecimal": "double",
}
_GEXF_KNOWN = {"integer", "long", "float", "double", "boolean", "string", "liststring"}
# Quoted text and comments are matched first, so that nothing inside them is changed.
_GML_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|\[|\]|[^\s\[\]"]+')


def read_graph(path: Path, fmt: str) -> Any:
    """Return a NetworkX graph, whose nodes are the file's labels if those tell them apart."""
    import networkx as nx

    data = read_bytes(path)
    try:
        return {"graphml": _read_graphml, "gml": _read_gml, "gexf": _read_gexf}[fmt](data)
    except (ElementTree.ParseError, EOFError) as error:
        raise ValueError(f"{path} is cut short or is not a graph file: {error}") from error
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} cannot be read as {fmt.upper()}: {error}") from error


def _read_graphml(data: bytes) -> Any:
    import networkx as nx

    root = ElementTree.fromstring(data)
    if not (graphs := root.findall("{*}graph")):
        raise ValueError("it has no <graph>")
    graph, *others = graphs
    if others:
        warn(f"The file holds {1 + len(others)} graphs, of which the first is read.", DataWarning)
    _write_graphml_defaults(root)
    is_directed = graph.get("edgedefault") == "directed"
    flags, nodes = _edge_directions(graph, is_directed), graph.findall(".//{*}node")
    # NetworkX skips the graphs that are nested in nodes and edges, so they join the outer one.
    for owner in (*nodes, *flags):
        owner[:] = [child for child in owner if _name(child) != "graph"]
        owner.attrib.pop("yfiles.foldertype", None)
    graph[:] = [*(child for child in graph if _name(child) not in ("node", "edge")), *nodes, *flags]
    graph.set("edgedefault", _settle_direction(graph, flags, is_directed, "directed"))
    namespace = "{http://graphml.graphdrawing.org/xmlns}"
    for element in root.iter():
        element.tag = element.tag if element.tag.startswith("{") else namespace + element.tag
    return nx.read_graphml(io.BytesIO(ElementTree.tostring(root)), force_multigraph=True)


def _name(element: Any) -> str:
    return element.tag.rpartition("}")[2]


def _write_graphml_defaults(root: Any) -> None:
    """NetworkX keeps defaults apart, and drops those of a key that is for "all"."""
    for kind in ("node", "edge"):
        defaults = {
            key.get("id", ""): default.text
            for key in root.findall("{*}key")
            if key.get("for", "all") in (kind, "all")
            and (default := key.find("{*}default")) is not None
        }
        for element in root.findall(f".//{{*}}{kind}") if defaults else ():
            given = {data.get("key") for data in element.findall("{*}data")}
            for key, text in defaults.items():
                if key not in given:
                    tag = element.tag.removesuffix(kind) + "data"
                    ElementTree.SubElement(element, tag, key=key).text = text


def _edge_directions(graph: Any, default: bool) -> dict[Any, bool]:
    """Tell of each edge, nested ones too, whether it is directed."""
    flags, pending = {}, [(graph, default)]
    for subgraph, outer in pending:
        is_directed = subgraph.get("edgedefault", "directed" if outer else "") == "directed"
        for edge in subgraph.findall("{*}edge"):
            flags[edge] = edge.get("directed", str(is_directed)).lower() in ("true", "1")
        pending.extend((inner, is_directed) for inner in subgraph.findall("*/{*}graph"))
    return flags


def _read_gexf(data: bytes) -> Any:
    import networkx as nx

    root = ElementTree.fromstring(data)
    # The versions differ in little but their namespaces.
    for element in root.iter():
        namespace, _, name = element.tag.rpartition("}")
        element.tag = f"{{{_GEXF_12}{'/viz' if namespace.endswith('viz') else ''}}}{name}"
    if (graph := root.find("{*}graph")) is None:
        raise ValueError("it has no <graph>")
    for attributes in graph.findall("{*}attributes"):
        defaults = {}
        for attribute in attributes:
            kind = attribute.get("type", "string").lower()
            attribute.set("type", _GEXF_TYPES.get(kind, kind if kind in _GEXF_KNOWN else "string"))
            if (default := attribute.find("{*}default")) is not None:
                defaults[attribute] = default.text or ""
        for owner in graph.findall(f".//{{*}}{attributes.get('class')}") if defaults else ():
            _write_gexf_defaults(owner, defaults)
    # NetworkX demands what is optional: a colour's channels, a position's z, an edge's id.
    for parent in root.iter():
        for child in list(parent):
            if child.tag.endswith("/viz}position"):
                child.set("z", child.get("z", "0"))
            elif "/viz}" in child.tag:
                parent.remove(child)
    default_type = graph.get("defaultedgetype", "undirected")
    flags = {e: e.get("type", default_type) == "directed" for e in graph.findall(".//{*}edge")}
    # Edges may stand in several lists, and within nodes. NetworkX reads only the first list.
    graph.insert(0, edges := ElementTree.Element(f"{{{_GEXF_12}}}edges"))
    edges.extend(flags)
    graph.set(
        "defaultedgetype", _settle_direction(edges, flags, default_type == "directed", "type")
    )
    result = nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
    for node, attributes in result.nodes(data=True):
        if attributes.get("label") in (None, "None", node):  # it says nothing then
            attributes.pop("label", None)
        if position := attributes.pop("viz", {}).get("position"):
            attributes.setdefault("pos", (position["x"], position["y"]))
    return result


def _write_gexf_defaults(owner: Any, defaults: dict[Any, str]) -> None:
    if (values := owner.find("{*}attvalues")) is None:
        values = ElementTree.SubElement(owner, f"{{{_GEXF_12}}}attvalues")
    given = {attvalue.get("for") for attvalue in values}
    for attribute, value in defaults.items():
        # An edge's weight may stand on the edge itself.
        if attribute.get("id") not in given and attribute.get("title") not in owner.attrib:
            ElementTree.SubElement(
                values, f"{{{_GEXF_12}}}attvalue", {"for": attribute.get("id"), "value": value}
            )


def _settle_direction(parent: Any, is_directed: dict[Any, bool], default: bool, flag: str) -> str:
    """Make a mixed graph a directed one, with each undirected edge in both directions."""
    any_directed = any(is_directed.values()) or (default and not is_directed)
    for number, (edge, is_arc) in enumerate(is_directed.items()):
        edge.attrib.pop(flag, None)
        # Parallel edges with one id would overwrite each other.
        edge.set("id", f"e{number}")
        if any_directed and not is_arc and edge.get("source") != edge.get("target"):
            ends = {"source": edge.get("target"), "target": edge.get("source"), "id": f"r{number}"}
            reverse = ElementTree.SubElement(parent, edge.tag, edge.attrib | ends)
            reverse.extend(edge)
    return "directed" if any_directed else "undirected"


def _read_gml(data: bytes) -> Any:
    import networkx as nx

    graph = nx.parse_gml(_as_multigraph(_decode(data)), label=None)
    labels = [attributes.get("label") for _, attributes in graph.nodes(data=True)]
    for _, attributes in graph.nodes(data=True):
        if (
            isinstance(graphics := attributes.get("graphics"), dict)
            and {"x", "y"} <= graphics.keys()
        ):
            attributes.setdefault("pos", (graphics["x"], graphics["y"]))
    if None in labels or len(set(map(str, labels))) < len(labels):
        return graph
    return nx.relabel_nodes(
        graph, {node: _hashable(graph.nodes[node].pop("label")) for node in graph}
    )


def _hashable(label: Any) -> Any:
    """NetworkX reads the text "[]" as a list."""
    return str(label) if isinstance(label, list | dict) else label


def _decode(data: bytes) -> str:
    """GML is Latin-1 by its standard, but most programs write UTF-8."""
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _as_multigraph(text: str) -> str:
    """Allow parallel edges, and spell numbers as NetworkX needs them."""
    tokens = [token for token in _GML_TOKEN.findall(text) if not token.startswith("#")]
    if tokens.count("[") != tokens.count("]") or "graph" not in tokens:
        raise EOFError("its brackets do not close around a graph")
    # Without a point, 1e-05 would be read as the number 1 and a key e.
    tokens = [re.sub(r"^([+-]?\d+)(?=[eE][+-]?\d+$)", r"\1.0", token) for token in tokens]
    # The graph's own keys are those within one pair of brackets; any other is an attribute.
    depths = list(accumulate((token == "[") - (token == "]") for token in tokens))
    pairs = list(zip(tokens, depths, strict=True))
    if ("multigraph", 1) in pairs:
        tokens[pairs.index(("multigraph", 1)) + 1] = "1"
    else:
        start = pairs.index(("graph", 0)) + 2
        tokens[start:start] = ["multigraph", "1"]
    return "\n".join(token.replace("\n", "&#10;").replace("\r", "") for token in tokens)
