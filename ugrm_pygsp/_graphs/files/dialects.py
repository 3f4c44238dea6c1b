"""Read the graph files that other programs write, where NetworkX alone would refuse or misread."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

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

    data = path.read_bytes()
    try:
        return {"graphml": _read_graphml, "gml": _read_gml, "gexf": _read_gexf}[fmt](data)
    except (ElementTree.ParseError, EOFError) as error:
        raise ValueError(f"{path} is cut short or is not a graph file: {error}") from error
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} cannot be read as {fmt.upper()}: {error}") from error


def _read_graphml(data: bytes) -> Any:
    import networkx as nx

    root = ElementTree.fromstring(data)
    # NetworkX keeps defaults apart, and drops those of a key that is for "all".
    for key in root.findall("{*}key"):
        if (default := key.find("{*}default")) is None:
            continue
        for kind in ("node", "edge") if key.get("for", "all") == "all" else [key.get("for")]:
            for element in root.iterfind(f".//{{*}}{kind}"):
                if all(own.get("key") != key.get("id") for own in element.findall("{*}data")):
                    tag = key.tag.removesuffix("key") + "data"
                    ElementTree.SubElement(element, tag, key=key.get("id", "")).text = default.text
    for graph in root.findall(".//{*}graph"):
        is_directed = graph.get("edgedefault") == "directed"
        flags = {
            edge: edge.get("directed", str(is_directed)).lower() in ("true", "1")
            for edge in graph.findall("{*}edge")
        }
        graph.set("edgedefault", _settle_direction(graph, flags, is_directed, "directed"))
    namespace = "{http://graphml.graphdrawing.org/xmlns}"
    for element in root.iter():
        element.tag = element.tag if element.tag.startswith("{") else namespace + element.tag
    return nx.read_graphml(io.BytesIO(ElementTree.tostring(root)), force_multigraph=True)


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
        for attribute in attributes:
            kind = attribute.get("type", "string").lower()
            attribute.set("type", _GEXF_TYPES.get(kind, kind if kind in _GEXF_KNOWN else "string"))
            if (default := attribute.find("{*}default")) is not None:
                owners = graph.findall(f".//{{*}}{attributes.get('class')}")
                _write_gexf_default(owners, attribute, default.text or "")
    # NetworkX demands what is optional: a colour's channels, a position's z, an edge's id.
    for parent in root.iter():
        for child in list(parent):
            if child.tag.endswith("/viz}position"):
                child.set("z", child.get("z", "0"))
            elif "/viz}" in child.tag:
                parent.remove(child)
    default_type = graph.get("defaultedgetype", "undirected")
    for edges in graph.findall("{*}edges"):
        flags = {edge: edge.get("type", default_type) == "directed" for edge in edges}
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


def _write_gexf_default(owners: list[Any], attribute: Any, value: str) -> None:
    for owner in owners:
        if attribute.get("title") in owner.attrib:  # as an edge's weight may be
            continue
        values = owner.find("{*}attvalues")
        values = (
            ElementTree.SubElement(owner, f"{{{_GEXF_12}}}attvalues") if values is None else values
        )
        if all(own.get("for") != attribute.get("id") for own in values):
            ElementTree.SubElement(
                values, f"{{{_GEXF_12}}}attvalue", {"for": attribute.get("id"), "value": value}
            )


def _settle_direction(parent: Any, is_directed: dict[Any, bool], default: bool, flag: str) -> str:
    """Make a mixed graph a directed one, with each undirected edge in both directions."""
    any_directed = any(is_directed.values()) or (default and not is_directed)
    for number, (edge, own) in enumerate(is_directed.items()):
        edge.attrib.pop(flag, None)
        # Parallel edges with one id would overwrite each other.
        edge.set("id", f"e{number}")
        if any_directed and not own and edge.get("source") != edge.get("target"):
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
    return nx.relabel_nodes(graph, {node: graph.nodes[node].pop("label") for node in graph})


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
    start = tokens.index("graph") + 2
    if "multigraph" in tokens:
        tokens[tokens.index("multigraph") + 1] = "1"
    else:
        tokens[start:start] = ["multigraph", "1"]
    return "\n".join(token.replace("\n", "&#10;").replace("\r", "") for token in tokens)
