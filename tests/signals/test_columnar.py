"""Polars and PyArrow tables, against the same data in pandas."""

import datetime
import subprocess
import sys
import zoneinfo

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from examples import assert_same_graph
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug

from_edges = ug.DirectedGraph.from_edges
LONG = 720575940600000001
NOON = datetime.datetime(2024, 7, 1, 12, tzinfo=zoneinfo.ZoneInfo("Europe/Paris"))


@pytest.fixture(params=[pl.DataFrame, pa.table, pa.RecordBatch.from_pydict])
def table(request):
    return request.param


@pytest.mark.parametrize("ids", [[*"cadb"], [2, 0, 3, 1], [LONG + i for i in (2, 0, 3, 1)]])
def test_edges_and_vertices(table, ids):
    edges = {"source": ids[:3], "target": ids[1:], "w": [1, 2, 3]}
    edges["Type"] = ["Directed", "Undirected", None]
    columns = {
        "kind": ["x", None, "y", "x"],
        "parent": [LONG, None, LONG + 1, 3],
        "seen": [NOON, None, NOON, NOON],
        "tags": [[1], [], None, [2, 3]],
    }
    G = from_edges(table(edges), weight="w", vertices=table(columns | {"id": ids}))
    assert repr(G.labels) == repr(tuple(ids))
    assert G.W.toarray().tolist() == [[0, 1, 0, 0], [0, 0, 2, 0], [0, 2, 0, 3], [0, 0, 0, 0]]
    assert {name: signal.tolist() for name, signal in G.signals.items()} == columns
    assert from_edges(table(edges), vertices=table({"id": ids})["id"]).labels == G.labels
    with pytest.raises(ValueError, match="'target' has no id.*row 1"):
        from_edges(table({"source": ids[:2], "target": [ids[1], None]}))


def test_stations(table):
    stations = {"Lon": [2.1, 2.2, 2.4], "id": [103, 101, 102], "Lat": [48.8, 48.9, 48.8]}
    readings = pd.DataFrame(0.0, pd.date_range("2024", periods=3), ["101", "102", "103"])
    for build in (ug.knn_graph, lambda x, **options: ug.space_time_graph(readings, x, **options)):
        G, H = (build(form(stations), metric="haversine") for form in (table, pd.DataFrame))
        assert_same_graph(G, H)
        assert G.factors[0].labels == (103, 101, 102)


def test_features_signals_and_pairs(table, rng):
    graph = nx.relabel_nodes(nx.karate_club_graph(), "m{}".format)
    ids = rng.permutation(list(graph)).tolist()
    features = {"id": ids, "age": [None, *range(33)], "town": ["x", "y"] * 17}
    links = ug.learning.predict_links(graph, features=table(features))
    expected = ug.learning.predict_links(graph, features=pd.DataFrame(features))
    pairs = {"target": ids[:3], "note": [1, 2, 3], "source": ids[3:6]}
    assert_allclose(links.score(table(pairs)), expected.score(pd.DataFrame(pairs)))
    (G := ug.DirectedGraph(graph)).set_signal(table({"id": ids, "place": [*range(34)]}), "place")
    assert_array_equal(G.signals["place"], [ids.index(label) for label in G.labels])


def test_categories_stay_categories():
    G, known = ug.directed_cycle(12), {v: v % 3 == 1 for v in range(9)}
    zones = ["1", "2", "3"] * 3 + [None, "2", "3"]
    found = [
        ug.learning.classify(G, known, features=features).probabilities
        for features in (
            pd.DataFrame({"zone": pd.Categorical(zones)}),
            pl.DataFrame({"zone": pl.Series(zones, dtype=pl.Categorical)}),
            pa.table({"zone": pa.array(zones).dictionary_encode()}),
        )
    ]
    assert_allclose(found[1:], [found[0]] * 2)


def test_a_lazy_frame_is_refused():
    with pytest.raises(TypeError, match="collect"):
        from_edges(pl.LazyFrame({"source": [0], "target": [1]}))


def test_a_saved_index_is_no_signal():
    vertices = pa.Table.from_pandas(pd.DataFrame({"x": [1.5, 2]}, ["b", "a"]))
    G = from_edges([("a", "b")], vertices=vertices)
    assert (G.labels, list(G.signals)) == (("b", "a"), ["x"])
    assert_array_equal(G.signals["x"], np.array([1.5, 2]))


def test_polars_without_pyarrow_and_without_pandas():
    script = """
import sys
sys.modules["pandas"] = sys.modules["pyarrow"] = None
import polars as pl, ugrm_pygsp as ug
places = pl.DataFrame({"id": ["b", "a"], "x": [0.0, 1.0], "y": [0, 0]})
G = ug.DirectedGraph.from_edges(pl.DataFrame({"source": ["a"], "target": ["b"]}), vertices=places)
print(G.labels, G.W[1, 0], G.signals["x"])
try:
    ug.knn_graph(places)
except ImportError as error:
    print("needs pandas" in str(error))
del sys.modules["pandas"]
print(ug.knn_graph(places).labels)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines() == ["('b', 'a') 1.0 [0. 1.]", "True", "('b', 'a')"]


def test_a_polars_table_of_coordinates_or_classes_is_matched_by_id():
    table = pl.DataFrame({"id": [30, 10, 20], "x": [3.0, 1.0, 2.0], "y": [6.0, 4.0, 5.0]})
    G = ug.DirectedGraph(np.eye(3, k=1), table, [10, 20, 30])
    assert G.coords.tolist() == [[1, 4], [2, 5], [3, 6]]
    found = ug.learning.classify(G, pl.DataFrame({"id": [30, 10], "kind": [7, 5]}))
    assert [type(name) for name in np.asarray(found.classes).tolist()] == [int, int]
