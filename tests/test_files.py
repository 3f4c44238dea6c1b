"""Graph files that other programs wrote or changed."""

from pathlib import Path

import networkx as nx
import numpy as np
import pygsp
import pytest
from numpy.testing import assert_array_equal
from test_interchange import FORMATS, assert_same_graph, rich_graph

import ugrm_pygsp as ug

GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}
<graph edgedefault="directed"><node id="a"/><node id="b"/>{}</graph></graphml>"""
GEXF = """<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3">
<graph defaultedgetype="directed">{}<nodes><node id="a" label="A"><viz:color hex="#FF0000"/>
<viz:position x="1" y="2"/></node><node id="b"><viz:position x="3" y="4"/></node></nodes>
<edges>{}</edges></graph></gexf>"""
AB, BA = '<edge source="a" target="b"', '<edge source="b" target="a"'
KEY = '<key id="w" for="{}" attr.name="{}" attr.type="{}">{}</key>'
NODES = "node [ id 7 ] node [ id 3 ]"
DIALECTS = {
    "default.graphml": (
        GRAPHML.format(
            KEY.format("edge", "weight", "double", "<default>0.25</default>"),
            f'{AB}/>{BA}><data key="w">3</data></edge>',
        ),
        "weight",
        [[0, 0.25], [3, 0]],
    ),
    "all.graphml": (
        GRAPHML.format(KEY.format("all", "weight", "int", "<default>2</default>"), f"{AB}/>"),
        "weight",
        [[0, 2], [0, 0]],
    ),
    "text.graphml": (
        GRAPHML.format(
            KEY.format("edge", "flow", "string", ""),
            2 * f'{AB} id="0"><data key="w">1.5</data></edge>',
        ),
        "flow",
        [[0, 3], [0, 0]],
    ),
    "mixed.graphml": (
        GRAPHML.format("", f'{AB}/>{AB} directed="false"/>'),
        "weight",
        [[0, 2], [1, 0]],
    ),
    "parallel.gml": (
        f'Creator "a [ graph"\n# comment\ngraph [ directed 1 {NODES} '
        f"{2 * 'edge [ source 7 target 3 weight 2e-1 ] '}]",
        "weight",
        [[0, 0.4], [0, 0]],
    ),
    "value.gml": (
        'graph\n[\nnode [ id 0 label "é" ] node [ id 1 label "é" ] '
        "edge [ source 0 target 1 value 5 ] ]",
        "value",
        [[0, 5], [5, 0]],
    ),
    "new.gexf": (
        GEXF.format("", f'{AB} weight="2"/>{AB}/>{BA} type="undirected"/>'),
        "weight",
        [[0, 4], [1, 0]],
    ),
    "default.gexf": (
        GEXF.format(
            '<attributes class="edge"><attribute id="0" title="flow" type="short">'
            "<default>6</default></attribute></attributes>",
            f"{AB}/>",
        ),
        "flow",
        [[0, 6], [0, 0]],
    ),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_dialects(name, tmp_path):
    text, weight, expected = DIALECTS[name]
    (tmp_path / name).write_text(text, encoding="utf-8")
    G = ug.DirectedGraph.load(tmp_path / name, weight=weight)
    assert_array_equal(G.W.toarray(), expected)
    if name.endswith("gexf"):
        assert_array_equal(G.coords, [[1, 2], [3, 4]])


def test_lengths_as_text_are_not_dropped_silently(tmp_path):
    (path := tmp_path / "roads.graphml").write_text(
        DIALECTS["text.graphml"][0].replace("flow", "length")
    )
    with pytest.warns(ug.DataWarning, match="'length'.*Heavier means closer.*exp"):
        ug.DirectedGraph.load(path)


def rewrite(source, target, change):
    """Pass a file through another program, which reverses the nodes and makes a `change`."""
    before = getattr(nx, f"read_{source.suffix[1:]}")(source)
    after = nx.DiGraph()
    after.add_nodes_from(reversed(list(before.nodes(data=True))))
    after.add_edges_from(before.edges(data=True))
    change(after, list(before))
    getattr(nx, f"write_{target.suffix[1:]}")(after, target)
    return ug.DirectedGraph.load(target)


@pytest.mark.parametrize("fmt", FORMATS)
@pytest.mark.parametrize("version", [1, 2])
def test_our_files_survive_other_programs(version, fmt, tmp_path):
    source, target = Path(__file__).parent / f"stored/format_{version}.{fmt}", tmp_path / f"g.{fmt}"
    assert_same_graph(ug.DirectedGraph.load(source), rich_graph())
    assert_same_graph(rewrite(source, target, lambda graph, nodes: None), rich_graph())

    smaller = rewrite(source, target, lambda graph, nodes: graph.remove_node(nodes[1]))
    assert_same_graph(smaller, rich_graph().subgraph([0, 2, 3]))

    scored = rewrite(source, target, lambda graph, nodes: graph.add_node(nodes[2], score=0.5))
    assert_array_equal(scored.signals["score"], [np.nan, np.nan, 0.5, np.nan])

    with pytest.warns(ug.DataWarning, match="no position"):
        larger = rewrite(
            source, target, lambda graph, nodes: graph.add_edge(nodes[0], "new", weight=9.0)
        )
    assert (larger.labels[-1], larger.W[0, 4]) == ("new", 9)
    assert_array_equal(larger.signals["temp_max"], [5, 6, 7, 8, np.nan])


@pytest.mark.parametrize("fmt", FORMATS)
def test_any_node_may_be_removed(fmt, tmp_path):
    G = ug.directed_path(5, labels=[50, 40, 30, 20, 10])
    G.save(path := tmp_path / f"g.{fmt}")
    assert_same_graph(
        rewrite(path, path, lambda graph, nodes: graph.remove_node(nodes[0])),
        G.subgraph([1, 2, 3, 4]),
    )


@pytest.mark.parametrize("fmt", FORMATS)
def test_plain_pygsp_loads_our_files(fmt, tmp_path):
    G = ug.directed_path(3, labels=["spring", "river", "sea"])
    G.set_signal([1.0, 2.0, 3.0], "flow")
    G.save(path := tmp_path / f"g.{fmt}")
    plain = pygsp.graphs.Graph.load(str(path), backend="networkx")
    assert_array_equal(plain.W.toarray(), G.W.toarray())
    assert_array_equal(plain.signals["flow"], [1, 2, 3])
