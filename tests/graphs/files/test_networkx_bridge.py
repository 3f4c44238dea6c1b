"""NetworkX, files, pickles and subgraphs keep what a graph holds."""

import copy
import datetime
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pygsp
import pytest
from examples import FORMATS, assert_same_graph, rich_graph
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_networkx_round_trip(kind):
    graph = kind()
    for number, node in enumerate(["b", "a", (1, 2)]):
        graph.add_node(node, pos=(number, 0.5), city=f"city {number}")
    graph.add_weighted_edges_from([("b", "a", 2), ("a", (1, 2), 3), ("a", (1, 2), 4)])
    back = ug.DirectedGraph.from_networkx(graph).to_networkx()
    assert list(back.nodes(data=True)) == list(graph.nodes(data=True))
    parallel = 7 if graph.is_multigraph() else 4
    assert list(back.edges(data="weight")) == [("b", "a", 2), ("a", (1, 2), parallel)]

    part = ug.DirectedGraph.from_networkx(graph, nodelist=["a", "b"])
    assert part.labels == ("a", "b")
    assert_array_equal(part.W.toarray(), [[0, 0], [2, 0]])
    assert_array_equal(part.coords[:, 0], [1, 0])


def test_karate_club_comes_back_undirected():
    club = nx.karate_club_graph()
    club.add_edge(0, 0, weight=3)
    G = ug.DirectedGraph.from_networkx(club)
    back = G.to_networkx()
    assert not back.is_directed()
    assert G.n_edges == club.number_of_edges()
    assert list(back.nodes(data=True)) == list(club.nodes(data=True))
    assert_array_equal(nx.to_numpy_array(back), nx.to_numpy_array(club))


def test_a_symmetric_digraph_stays_directed():
    G = ug.DirectedGraph.from_networkx(nx.DiGraph([(0, 1), (1, 0)]))
    assert G.is_directed()
    assert list(G.to_networkx().edges) == [(0, 1), (1, 0)]


def test_bad_networkx_input():
    graph = nx.DiGraph([("a", "b", {"weight": 2, "road": "A1"})])
    with pytest.raises(ValueError, match="'wieght'.*'weight', 'road'"):
        ug.DirectedGraph.from_networkx(graph, weight="wieght")
    with pytest.raises(ValueError, match=r"Edge \('a', 'b'\) has road='A1'"):
        ug.DirectedGraph.from_networkx(graph, weight="road")
    with pytest.raises(ValueError, match="'c'"):
        ug.DirectedGraph.from_networkx(graph, nodelist=["a", "c"])
    assert ug.DirectedGraph.from_networkx(graph, weight=None).W[0, 1] == 1


def test_weights_under_another_name_are_not_silently_dropped():
    graph = nx.DiGraph([("a", "b", {"flow": 20})])
    with pytest.warns(ug.DataWarning, match="'flow'"):
        ug.DirectedGraph.from_networkx(graph)


def test_signals_through_networkx():
    G = rich_graph()
    assert_same_graph(ug.DirectedGraph.from_networkx(G.to_networkx()), rich_graph())
    assert_same_graph(G, rich_graph())


@pytest.mark.parametrize("fmt", FORMATS)
def test_files(fmt, tmp_path):
    days = [datetime.date(2024, 1, 1), pd.Timestamp("2024-01-02 03:04"), np.datetime64("2025")]
    graphs = [
        rich_graph(),
        ug.DirectedGraph.from_networkx(nx.karate_club_graph()),
        ug.cartesian_product(
            ug.directed_cycle(2, labels=[1, "1"]), ug.directed_path(3, labels=days)
        ),
        ug.DirectedGraph(np.zeros((1, 1))),
    ]
    for G in graphs:
        G.save(path := tmp_path / f"graph.{fmt}")
        assert_same_graph(ug.DirectedGraph.load(path), G)
    assert_same_graph(graphs[0], rich_graph())


@pytest.mark.parametrize("fmt", FORMATS)
def test_foreign_and_damaged_files(fmt, tmp_path):
    path = tmp_path / f"graph.{fmt}"
    getattr(nx, f"write_{fmt}")(nx.DiGraph([("b", "a", {"weight": 2.0})]), path)
    G = ug.DirectedGraph.load(path)
    assert (G.labels, G.W[0, 1]) == (("b", "a"), 2)

    whole = path.read_bytes()
    with pytest.raises(TypeError, match="pickle"):
        ug.directed_path(1, labels=[object()]).save(path)
    assert path.read_bytes() == whole
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ValueError, match=f"graph.{fmt} is cut short"):
        ug.DirectedGraph.load(path)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda G: pickle.loads(pickle.dumps(G))])
def test_a_copied_product_keeps_its_factors_and_basis(duplicate):
    G = ug.cartesian_product(rich_graph(), ug.directed_path(3, degree="out"))
    G.compute_ugrm_svd(0.4, 0.9, "separable")
    twin, x = duplicate(G), np.arange(12)
    assert_same_graph(twin, G)
    assert_same_graph(twin.factors[0], rich_graph())
    assert_array_equal(twin.gft_svd(x), G.gft_svd(x))


def test_subgraphs_and_components():
    G = rich_graph()
    part = G.subgraph([2, 0])
    assert (type(part), part.labels, part.degree) == (ug.DirectedGraph, ((1, 2), "b"), "out")
    assert_array_equal(part.W.toarray(), [[0, 3], [0, 2]])
    assert_array_equal(part.signals["temp_max"], [7, 5])
    assert G.subgraph([False, False, False, True]).labels == (7,)
    assert G.subgraph((0, 3)).labels == ("b", 7)
    with pytest.raises(IndexError, match="labels.index"):
        G.subgraph(["b"])
    components = G.extract_components()
    assert [c.labels for c in components] == [G.labels[:3], (7,)]
    assert components[1].info["orig_idx"] == [3]


def test_from_pygsp():
    sensor = pygsp.graphs.Sensor(12, seed=0)
    sensor.set_signal(np.arange(12), "x")
    G = ug.DirectedGraph.from_pygsp(sensor)
    assert_allclose(G.L.toarray(), sensor.L.toarray())
    assert (G.n_edges, G.is_directed()) == (sensor.n_edges, False)
    assert_array_equal(G.coords, sensor.coords)
    assert not np.shares_memory(G.signals["x"], sensor.signals["x"])
