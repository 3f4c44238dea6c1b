"""Graphs from tables and lists of edges, against NetworkX."""

import io
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ugrm_pygsp as ug

from_edges = ug.DirectedGraph.from_edges
LONG = 720575940600000001
TRIPLES = [("b", "a", 1.5), ("a", "c", 2), ("b", "a", 3), ("c", "c", 4)]
TABLE = pd.DataFrame(TRIPLES, index=[10, 20, 30, 40], columns=["pre", "post", "n"])


def edges_of(G):
    return {(u, v): weight for u, v, weight in G.to_networkx().edges(data="weight")}


@pytest.mark.parametrize("dtype", [int, np.uint64, "Int64", object, str, "string", "category"])
@pytest.mark.parametrize("offset", [0, LONG])
def test_a_table_equals_a_multigraph_of_networkx(dtype, offset, rng):
    table = pd.DataFrame(offset + rng.integers(12, size=(80, 2)), columns=["source", "target"])
    table = table.astype(dtype).assign(w=rng.integers(100, 250, 80).astype(np.uint8))
    G, before = from_edges(table, weight="w"), table.copy()
    expected = nx.from_pandas_edgelist(
        table.astype({"w": float}), edge_attr="w", create_using=nx.MultiDiGraph
    )
    assert list(G.labels) == sorted(expected)
    assert_array_equal(G.W.toarray(), nx.to_numpy_array(expected, G.labels, weight="w"))
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize(
    "given",
    [
        (TRIPLES,),
        (iter(TRIPLES),),
        (np.array(TRIPLES),),
        (TABLE.astype(str), "pre", "post", "n"),
        (TABLE.to_dict("list"), "pre", "post", "n"),
        (TABLE.to_dict("records"), "pre", "post", "n"),
        (TABLE.to_records(), "pre", "post", "n"),
        (TABLE.to_numpy()[:, ::-1], 2, 1, 0),
        ([(u, v, {"n": n}) for u, v, n in TRIPLES], 0, 1, "n"),
        (nx.MultiDiGraph([(u, v, {"weight": n}) for u, v, n in TRIPLES]).edges,),
        ({("a", "c"): 2, ("b", "a"): 4.5, ("c", "c"): 4},),
    ],
)
def test_every_form_of_edges(given):
    assert edges_of(from_edges(*given)) == {("a", "c"): 2, ("b", "a"): 4.5, ("c", "c"): 4}


def test_pairs_weigh_1_and_ids_keep_their_kind():
    assert edges_of(from_edges([((0, 1), (0, 0))] * 2)) == {((0, 1), (0, 0)): 2}
    assert from_edges([(LONG + 1, LONG, 0.5)]).labels == (LONG, LONG + 1)
    assert repr(from_edges(np.array([[3, 1, 0.5]])).labels) == "(1, 3)"
    assert from_edges([("007", "7")]).labels == ("007", "7")
    assert from_edges([(7, "8"), (8.0, "7")]).labels == (7, 8)
    spaced = pd.read_csv(io.StringIO("source,target\na, b\nb, a"))
    assert edges_of(from_edges(spaced)) == {("a", "b"): 1, ("b", "a"): 1}
    mixed = pd.DataFrame({"source": np.array([LONG], np.uint64), "target": [LONG + 1]})
    assert from_edges(mixed).labels == (LONG, LONG + 1)


def test_vertices_give_the_order_and_the_signals():
    cells = pd.DataFrame(
        {
            "kind": pd.Categorical(["sink", None, "relay", "relay"]),
            "cell": list("cdab"),
            "parent": pd.array([LONG, None, LONG + 1, 3], "Int64"),
        }
    )
    for vertices in (cells, cells.set_index("cell"), cells.set_index("cell", drop=False)):
        G = from_edges(TABLE, "pre", "post", vertices=vertices)
        assert G.labels == tuple("cdab")
        assert edges_of(G) == {("a", "c"): 1, ("b", "a"): 2, ("c", "c"): 1}
        assert {name: signal.tolist() for name, signal in G.signals.items()} == {
            "kind": ["sink", None, "relay", "relay"],
            "parent": [LONG, None, LONG + 1, 3],
        }
    for vertices in (list("cdab"), cells["cell"]):
        assert from_edges(TRIPLES, vertices=vertices).labels == tuple("cdab")
    assert from_edges([], vertices=range(3)).n_edges == 0


def test_an_id_column_is_preferred_to_a_default_index():
    G = from_edges(
        [(0, 1), (1, 2)], vertices=pd.DataFrame({"cell": [2, 0, 1], "size": [5.5, 6, 7]})
    )
    assert dict(G.to_networkx().nodes(data="size")) == {2: 5.5, 0: 6, 1: 7}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"source": "from"}, "no column.*'from'.*'pre', 'post', 'n'.*source="),
        (TABLE, {"weight": "count"}, "no column.*'count'"),
        (TABLE.replace({"c": None}), {}, "'pre' has no id.*row 40"),
        (TABLE.replace({"a": " "}), {}, "'pre' has no id.*row 20"),
        (TABLE.assign(post=[1, 2, np.nan, 3]), {}, "'post' has no id.*row 30"),
        (TABLE.assign(post=LONG * 1.0), {}, "'post' has floats too long"),
        (TABLE.assign(n=["1", "2", "many", "4"]), {}, "'n'.*not real numbers.*'many' in row 30"),
        (TABLE.assign(n=[1, np.nan, 3, 4]), {}, "'n'.*missing or infinite.*row 20"),
        (TABLE.assign(n=pd.Timestamp(0)), {}, "'n'.*not real numbers"),
        (TABLE.assign(n=pd.Timedelta(1)), {}, "not real numbers in 4 row"),
        (TABLE, {"vertices": list("ab")}, "ids that vertices lacks.*'c' in row 40"),
        (TABLE, {"vertices": list("abca")}, "repeated in vertices: 'a'"),
        (TABLE, {"vertices": ["a", "b", None, "c"]}, "no id in row 2"),
        (TABLE[:0], {}, "empty"),
    ],
)
def test_errors_name_the_row_or_the_column(table, options, message):
    with pytest.raises(ValueError, match=message):
        from_edges(table, **{"source": "pre", "target": "post", "weight": "n"} | options)


def test_invalid_edge_lists_are_rejected():
    with pytest.raises(ValueError, match="row 1 is"):
        from_edges([(0, 1), (1, 2, 3)])
    with pytest.raises(ValueError, match="Transpose"):
        from_edges(np.ones((2, 9), int))
    with pytest.warns(ug.DataWarning, match="weight='Weight'"):
        from_edges(TABLE.rename(columns={"n": "Weight"}), "pre", "post")


def test_without_pandas():
    script = (
        "import sys; sys.modules['pandas'] = None; import ugrm_pygsp as ug; "
        "G = ug.DirectedGraph.from_edges([('b', 'a'), ('b', 'a'), ('a', 'c')]); "
        "print(G.W.toarray().ravel(), ug.propagate(G, {'b': 1}, 0))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == "[0. 0. 1. 2. 0. 0. 0. 0. 0.] [0. 1. 0.]\n"


def assert_same_as(G, graph):
    assert G.is_directed() == graph.is_directed()
    assert_array_equal(G.W.toarray(), nx.to_numpy_array(graph, G.labels))


def test_undirected_edges_equal_a_multigraph_of_networkx(rng):
    rows = [(*ends, 1 + rng.integers(9)) for ends in rng.integers(8, size=(40, 2)).tolist()]
    (graph := nx.MultiGraph()).add_weighted_edges_from(rows)
    assert nx.number_of_selfloops(graph)
    gephi = pd.DataFrame(rows, columns=["Source", "Target", "Weight"]).assign(Type="Undirected")
    assert_same_as(from_edges(rows, directed=False), graph)
    assert_same_as(from_edges(gephi, "Source", "Target", "Weight"), graph)
    for view in (graph.edges, graph.edges(data="weight"), graph.edges(keys=True, data=True)):
        assert_same_as(from_edges(view), graph)
    assert not from_edges([], vertices="ab", directed=False).is_directed()
    with pytest.raises(TypeError, match="True, False or None"):
        from_edges(rows, directed="no")


def test_a_type_column_goes_row_by_row_unless_overridden():
    table = pd.DataFrame({"source": [*"abc"], "target": [*"bca"]})
    table["type"] = [" undirected", "Directed", None]
    one_way = {("a", "b"): 1, ("b", "c"): 1, ("c", "a"): 1}
    assert edges_of(from_edges(table)) == one_way | {("b", "a"): 1}
    assert edges_of(from_edges(table, directed=True)) == one_way
    assert edges_of(from_edges(table.assign(type=[1, 2, 3]))) == one_way


def test_undirected_edges_that_are_all_listed_both_ways_give_a_warning():
    with pytest.warns(ug.DataWarning, match="doubled"):
        assert edges_of(from_edges([(0, 1), (1, 0)], directed=False)) == {(0, 1): 2}


def test_the_keys_of_a_multigraph_are_no_weights():
    roads = nx.MultiDiGraph([(0, 1), (0, 1), (1, 2), (2, 0), (0, 1)])
    for edges in (roads.edges, list(roads.edges(keys=True, data=True))):
        assert_same_as(from_edges(edges), roads)
    for edges in (list(roads.edges), np.array(list(roads.edges))):
        with pytest.warns(ug.DataWarning, match="keys of a multigraph"):
            from_edges(edges)
        assert edges_of(from_edges(edges, weight=2)) == {(0, 1): 3}
    assert from_edges([(0, 1, 0), (1, 2, 1), (2, 0, 2)]).n_edges == 2


def test_ends_in_the_index():
    expected = edges_of(from_edges(TRIPLES))
    for levels in ("pre", ["post", "pre"], ["pre", "post", "n"]):
        assert edges_of(from_edges(TABLE.set_index(levels), "pre", "post", "n")) == expected
    assert edges_of(from_edges(TABLE.groupby(["pre", "post"])["n"].sum())) == expected
    with pytest.raises(ValueError, match="level of its index"):
        from_edges(TABLE.set_index(["pre", "post"]).rename_axis([None, None]), "pre", "post")


@pytest.mark.parametrize(
    "other",
    ["Pré\xa0St-Jo", "Pre\u0301 St-Jo", "\ufeffPré St-Jo\u200b", " Pré  St-Jo", "Pré St\u2011Jo"],
)
def test_ids_that_look_the_same_are_one(other):
    name = "Pré St-Jo"
    assert edges_of(from_edges([(1, other), (name, "a")])) == {(1, name): 1, (name, "a"): 1}
    assert from_edges([(other, "a")]).labels == tuple(sorted([other.strip(), "a"]))
    G = from_edges([("a", other)], vertices=[name, "a"])
    G.set_signal({other: 2, "a": 3}, "x")
    assert (edges_of(G), G.signals["x"].tolist()) == ({("a", name): 1}, [2, 3])
    with pytest.raises(ValueError, match="repeated in vertices"):
        from_edges([("a", name)], vertices=[name, other, "a"])


def test_ids_that_look_different_are_two():
    ids = ["4.1", "4.10", "007", "7", "x²", "x2", "Pré", "Pre", "pre"]
    assert set(from_edges([(100, label) for label in ids]).labels) == {100, *ids}
    assert from_edges([(1, "4.10")]).labels == (1, "4.10")
    assert from_edges([("4.10 ", "a")], vertices=["4.1", "a", "4.10"]).W[2, 1] == 1
    with pytest.raises(ValueError, match="vertices lacks.*'4.10'"):
        from_edges([("4.1", "4.10")], vertices=["4.1", "4.2"])
    with pytest.raises(ValueError, match="could be any of the ids '007', '7'"):
        from_edges([(7, "007"), (8, "7")])
    with pytest.warns(ug.DataWarning, match="dtype=str"):
        from_edges(pd.read_csv(io.StringIO("source,target\n4.1,4.10")))


@pytest.mark.parametrize("index", [range(4), [3, 1, 0, 2], pd.Index([3, 1, 0, 2], name="osmid")])
@pytest.mark.parametrize("name", ["label", "class_id", "code"])
def test_an_index_that_holds_every_id_is_the_ids(index, name):
    table = pd.DataFrame({name: [1, 0, 1, 2], "tags": [[1], [], [2], []]}, index)
    for edges in ([(0, 1), (2, 3)], [(0, 1)]):
        G = from_edges(edges, vertices=table)
        assert (G.labels, G.signals[name].tolist()) == (tuple(index), [1, 0, 1, 2])


def test_a_column_of_ranks_is_a_signal():
    table, edges = pd.DataFrame({"size": [5.5, 6, 7], "rank": [2, 0, 1]}), [(0, 1), (1, 2)]
    with pytest.warns(ug.DataWarning, match="'rank' is taken for values"):
        assert from_edges(edges, vertices=table).labels == (0, 1, 2)
    assert from_edges(edges, vertices=table.rename_axis("cell")[["rank"]]).labels == (0, 1, 2)
    assert from_edges(edges, vertices=table.assign(Id=[1, 0, 2])).labels == (1, 0, 2)
    with pytest.warns(ug.DataWarning, match="'id' is taken for values"):
        from_edges(edges, vertices=pd.DataFrame({"id": [1, 2, 3]}))
    with pytest.raises(ValueError, match="repeated in vertices"):
        from_edges([(0, 1)], vertices=table.assign(id=[1, 0, 1]))
    with pytest.raises(ValueError, match="could each hold"):
        from_edges([("a", "b")], vertices=pd.DataFrame({"x": [*"ab"], "y": [*"ba"]}))
