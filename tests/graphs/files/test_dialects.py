"""Graph files that other programs wrote or changed."""

import datetime
import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pygsp
import pytest
from examples import FORMATS, STORED, assert_same_graph, rich_graph
from numpy.testing import assert_array_equal

import ugrm_pygsp as ug

DEGREES = ["in", "out"]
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
    source, target = STORED / f"format_{version}.{fmt}", tmp_path / f"g.{fmt}"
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


def awkward_graph():
    """What stored/awkward_* hold: contents that the formats cannot represent directly."""
    G = ug.DirectedGraph([[0, 1, 0], [0, 0, 2.5], [1, 0, 0]], labels=["graph", "()", "#"])
    G.set_signal(np.array([1_700_000_000_000, 5, -(2**63)]), "epoch_ms")
    G.set_signal(np.array([[2**64 - 1, 0], [2**31, 1], [2**53 + 1, 2]], np.uint64), "ids")
    G.set_signal(np.array([7.0, 8, 9]), "multigraph")
    return G


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", ["gml", "gml.gz", "graphml.gz", "gexf.bz2"])
def test_awkward_files_of_earlier_releases_open(name, version):
    path = STORED / f"awkward_{version}.{name}"
    assert_same_graph(ug.DirectedGraph.load(path), awkward_graph())
    assert_same_graph(ug.DirectedGraph.load(path, name.split(".")[0]), awkward_graph())


WORDS = [
    *"multigraph graph node edge directed id label weight source target key pos pos_0 graphics x "
    "NAN INF None viz start pid networkx_key ugrm_pygsp [] () [ # 0 1 007 1e5 &amp; é 雨".split(),
    *("", " a ", 'say "no"', "two\nlines", "_networkx_list_start"),
]
OTHER_LABELS = [
    *(3, -(2**40), 2.5, (1, "a"), datetime.time(6, 30), datetime.date(2024, 2, 29)),
    *(datetime.timedelta(1, 2, 3), pd.Timedelta(5), np.timedelta64(4, "h"), pd.Period("2024-03")),
    pd.Timestamp("2024-10-27 01:30", tz="UTC"),
]


def random_signal(rng, n):
    shape = (n, *rng.integers(0, 3, rng.integers(3)))
    dtype = np.dtype(rng.choice("? i1 i4 i8 u4 u8 f2 f4 f8 c16 U O M8[s] M8[ns] m8[s]".split()))
    if dtype.kind in "iu":
        signal = rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)
    elif dtype.kind in "fc":
        signal = rng.choice([np.nan, np.inf, -np.inf, 1e-5, 0.1, -3, 1e4], shape).astype(dtype)
    elif dtype.kind in "UO":
        signal = rng.choice(WORDS, shape).astype(dtype)
    else:
        signal = rng.integers(0, 2, shape).astype(dtype)
    return np.ma.array(signal, mask=rng.random(shape) < 0.3) if rng.random() < 0.15 else signal


@pytest.mark.parametrize("fmt", FORMATS)
def test_saving_and_loading_is_lossless(fmt, tmp_path, rng):
    for _ in range(150):
        n = int(rng.integers(1, 6))
        pool = WORDS + OTHER_LABELS * int(rng.integers(2))
        labels = [pool[i] for i in rng.permutation(len(pool))[:n]]
        W = rng.choice([0, 0, 1, -2.5, 1e-300, 2.0**40], (n, n))
        coords = rng.normal(size=(n, *rng.integers(1, 4, rng.integers(2))))
        G = ug.DirectedGraph(
            W, *(x if rng.random() < 0.7 else None for x in (coords, labels)), rng.choice(DEGREES)
        )
        for name in rng.choice(WORDS, 4).tolist():
            G.set_signal(random_signal(rng, n), name)
        G.save(path := tmp_path / f"g.{fmt}{rng.choice(['', '.gz', '.bz2'])}")
        assert_same_graph(back := ug.DirectedGraph.load(path), G)
        assert list(map(type, back.labels)) == list(map(type, G.labels))
        for name, signal in G.signals.items():
            assert_array_equal(np.ma.getmaskarray(back.signals[name]), np.ma.getmaskarray(signal))


def test_a_damaged_archive_is_refused(tmp_path):
    awkward_graph().save(path := tmp_path / "g.gml.gz")
    assert gzip.decompress(path.read_bytes()).startswith(b"graph [")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="cut short"):
        ug.DirectedGraph.load(path)


def test_nested_graphs_are_flattened(tmp_path):
    inner = (
        '<graph edgedefault="undirected"><node id="1"/><node id="2"/><edge source="1" target="2"/>'
    )
    body = f'<node id="g">{inner}</graph></node><edge source="a" target="1"/>'
    (path := tmp_path / "g.graphml").write_text(GRAPHML.format("", body))
    graph = ug.DirectedGraph.load(path).to_networkx()
    assert list(graph) == ["a", "b", "g", "1", "2"]
    assert set(graph.edges) == {("a", "1"), ("1", "2"), ("2", "1")}


def test_a_manifest_cannot_force_a_large_allocation(tmp_path):
    G = ug.directed_path(3)
    G.set_signal(np.array(["a", "b", "c"]), "name")
    G.save(path := tmp_path / "g.graphml")
    text = path.read_text().replace('"size": 3', f'"size": {10**15}')
    path.write_text(text.replace("U1", "U400000000"))
    assert_same_graph(ug.DirectedGraph.load(path), G)
    path.write_text(text.replace('"shape": [3, 2]', f'"shape": [3, {10**12}]'))
    with pytest.raises(ValueError, match="do not fit its manifest"):
        ug.DirectedGraph.load(path)


def test_saving_keeps_permissions_and_links(tmp_path):
    ug.directed_path(2).save(path := tmp_path / "g.gml")
    path.chmod(0o600)
    (link := tmp_path / "link.gml").symlink_to(path)
    ug.directed_path(3).save(link)
    assert (path.stat().st_mode & 0o777, link.is_symlink()) == (0o600, True)
    assert ug.DirectedGraph.load(path).N == 3
