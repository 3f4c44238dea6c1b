"""Read GraphML, GML and GEXF files, including variants that NetworkX rejects or misreads.

Each reader rewrites the document into the subset that NetworkX supports, and passes it on.
"""

import io
import re
from itertools import accumulate
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from ..._utils.alerts import DataWarning, warn
from .storage import read_bytes

_GEXF_12 = "http://www.gexf.net/1.2draft"
# The attribute types that GEXF 1.3 added, mapped to the nearest type of GEXF 1.2.
_GEXF_TYPES = {
    "byte": "integer",
    "short": "integer",
    "biginteger": "integer",
    "bigdecimal": "double",
}
_GEXF_KNOWN = {"integer", "long", "float", "double", "boolean", "string", "liststring"}
# Quoted text and comments are matched first, so that nothing inside them is changed.
_GML_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|\[|\]|[^\s\[\]"]+')


def parse_file(path: Path, fmt: str) -> Any:
    """Parse a file into a NetworkX graph. Any parsing failure becomes a ValueError."""
    data = read_bytes(path)
    try:
        return {"graphml": _read_graphml, "gml": _read_gml, "gexf": _read_gexf}[fmt](data)
    except (ElementTree.ParseError, EOFError) as error:
        raise ValueError(f"{path} is cut short or is not a graph file: {error}") from error
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} cannot be read as {fmt.upper()}: {error}") from error


def _read_graphml(data: bytes) -> Any:
    """Parse GraphML, with nested graphs flattened and mixed edge directions made directed."""
    root = ElementTree.fromstring(data)
    if not (graphs := root.findall("{*}graph")):
        raise ValueError("it has no <graph>")
    graph, *others = graphs
    if others:
        warn(f"The file holds {1 + len(others)} graphs, of which the first is read.", DataWarning)
    _apply_graphml_defaults(root)
    is_directed = graph.get("edgedefault") == "directed"
    flags, nodes = _edge_directions(graph, is_directed), graph.findall(".//{*}node")
    # NetworkX skips the graphs that are nested in nodes and edges, so they join the outer one.
    for owner in (*nodes, *flags):
        owner[:] = [child for child in owner if _local_name(child) != "graph"]
        owner.attrib.pop("yfiles.foldertype", None)
    metadata = [child for child in graph if _local_name(child) not in ("node", "edge")]
    graph[:] = [*metadata, *nodes, *flags]
    graph.set("edgedefault", _unify_direction(graph, flags, is_directed, "directed"))
    namespace = "{http://graphml.graphdrawing.org/xmlns}"
    for element in root.iter():
        element.tag = element.tag if element.tag.startswith("{") else namespace + element.tag
    return nx.read_graphml(io.BytesIO(ElementTree.tostring(root)), force_multigraph=True)


def _local_name(element: Any) -> str:
    """Return an XML element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


def _apply_graphml_defaults(root: Any) -> None:
    """Copy each key's default value into the nodes and edges that lack the key.

    NetworkX does not apply defaults, and drops those of a key that is for "all".
    """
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
    """Map each GraphML edge element, nested ones too, to whether it is directed."""
    flags, pending = {}, [(graph, default)]
    for subgraph, outer in pending:
        is_directed = subgraph.get("edgedefault", "directed" if outer else "") == "directed"
        for edge in subgraph.findall("{*}edge"):
            flags[edge] = edge.get("directed", str(is_directed)).lower() in ("true", "1")
        pending.extend((inner, is_directed) for inner in subgraph.findall("*/{*}graph"))
    return flags


def _read_gexf(data: bytes) -> Any:
    """Parse any version of GEXF as version 1.2. Node positions become the attribute ``pos``."""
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
            _apply_gexf_defaults(owner, defaults)
    # NetworkX requires fields that GEXF makes optional: a colour's channels,
    # a position's z and an edge's id.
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
    edge_type = _unify_direction(edges, flags, default_type == "directed", "type")
    graph.set("defaultedgetype", edge_type)
    result = nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
    for node, attributes in result.nodes(data=True):
        if attributes.get("label") in (None, "None", node):  # it carries no information
            attributes.pop("label", None)
        if position := attributes.pop("viz", {}).get("position"):
            attributes.setdefault("pos", (position["x"], position["y"]))
    return result


def _apply_gexf_defaults(owner: Any, defaults: dict[Any, str]) -> None:
    """Add the default attribute values that a GEXF node or edge lacks."""
    if (values := owner.find("{*}attvalues")) is None:
        values = ElementTree.SubElement(owner, f"{{{_GEXF_12}}}attvalues")
    given = {attvalue.get("for") for attvalue in values}
    for attribute, value in defaults.items():
        # An edge's weight may stand on the edge itself.
        if attribute.get("id") not in given and attribute.get("title") not in owner.attrib:
            fields = {"for": attribute.get("id"), "value": value}
            ElementTree.SubElement(values, f"{{{_GEXF_12}}}attvalue", fields)


def _unify_direction(parent: Any, is_directed: dict[Any, bool], default: bool, flag: str) -> str:
    """Give all edges one type, and return it: "directed" or "undirected".

    In a mixed graph, the reverse of each undirected edge is appended to `parent`. `flag` is the XML
    attribute that holds an edge's own direction, which is removed.
    """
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
    """Parse GML. The nodes are renamed to their labels if all have distinct ones."""
    graph = nx.parse_gml(_as_multigraph(_decode(data)), label=None)
    labels = [attributes.get("label") for _, attributes in graph.nodes(data=True)]
    for attributes in graph.nodes.values():
        graphics = attributes.get("graphics")
        if isinstance(graphics, dict) and {"x", "y"} <= graphics.keys():
            attributes.setdefault("pos", (graphics["x"], graphics["y"]))
    if None in labels or len(set(map(str, labels))) < len(labels):
        return graph
    mapping = {node: _hashable(graph.nodes[node].pop("label")) for node in graph}
    return nx.relabel_nodes(graph, mapping)


def _hashable(label: Any) -> Any:
    """Convert a list or dict label to text. NetworkX parses the text "[]" as a list."""
    return str(label) if isinstance(label, list | dict) else label


def _decode(data: bytes) -> str:
    """Decode GML as UTF-16 or UTF-8, which most programs write, or else as its standard Latin-1."""
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _as_multigraph(text: str) -> str:
    """Rewrite GML text to declare a multigraph, and its numbers to a form that NetworkX parses."""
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
