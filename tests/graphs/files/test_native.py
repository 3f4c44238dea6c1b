"""Every supported type of label survives a round trip in every format."""

import datetime as dt
import json
import re
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from examples import FORMATS, assert_same_graph

import ugrm_pygsp as ug

PARIS = ZoneInfo("Europe/Paris")
LABELS = {
    "text": ["a", " b", "é<&"],
    "mixed": [1, "1", 2.5],
    "tuples": [(1, "a"), (2, ("b", 3)), ()],
    "numpy integers": list(np.arange(2020, 2023)),
    "numpy floats": list(np.array([0.1, 1e-9, 3])),
    "single precision": list(np.array([0.1, 0.2, 0.3], np.float32)),
    "numpy text": list(np.array(["x", "y(1)", "z"])),
    "numpy truths": [np.True_, np.False_, None],
    "numpy dates": list(np.arange("2024-01", "2024-04", dtype="datetime64[M]")),
    "numpy durations": list(np.arange(3).astype("timedelta64[h]")),
    "stamps": pd.date_range("2024", periods=3, freq="ns"),
    "spring": pd.date_range("2024-03-31 01:00", periods=3, freq="h", tz=PARIS),
    "autumn": pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz=PARIS),
    "utc": pd.date_range("2024", periods=3, tz="UTC"),
    "datetimes": [dt.datetime(2024, 10, 27, hour, tzinfo=PARIS) for hour in (1, 2, 3)],
    "dates": [dt.date(2024, 1, day) for day in (1, 2, 3)],
    "times": [dt.time(hour) for hour in (1, 2, 3)],
    "timedeltas": [dt.timedelta(hours=hour) for hour in (1, 2, 30)],
    "durations": pd.to_timedelta([1, 2, 30], "h"),
    "periods": pd.period_range("2024Q1", periods=3, freq="Q"),
}


def graphs(labels, rng):
    W, stations = rng.random((3, 3, 3)), list("abc")
    layers = [ug.DirectedGraph(own, labels=stations) for own in W]
    return [
        ug.DirectedGraph(W[0], labels=labels),
        ug.cartesian_product(layers[0], ug.directed_path(3, labels=labels)),
        ug.layered_graph(layers, ug.directed_path(3, labels=labels)),
        ug.layered_graph([layers[0]] * 3, ug.directed_path(3, labels=labels)),
    ]


@pytest.mark.parametrize("fmt", FORMATS)
@pytest.mark.parametrize("kind", LABELS)
def test_every_kind_of_label(kind, fmt, rng, tmp_path):
    for G, shape in zip(graphs(LABELS[kind], rng), [(3,), (9,), (3, 3), (3, 3)], strict=True):
        G.save(path := tmp_path / f"graph.{fmt}")
        assert_same_graph(loaded := ug.DirectedGraph.load(path), G)
        assert loaded.shape == shape


def test_a_zone_keeps_its_name(tmp_path):
    ug.directed_path(3, labels=LABELS["autumn"]).save(path := tmp_path / "graph.gml")
    assert [label.tzinfo for label in ug.DirectedGraph.load(path).labels] == [PARIS] * 3


def without_ids(G, path, order):
    """Write the file as releases before 0.4 did, with its nodes in some order."""
    G.save(path)
    saved, edited = nx.read_graphml(path), nx.DiGraph()
    manifest = json.loads(saved.graph["ugrm_pygsp"])
    del manifest["nodes"], manifest["zone"]
    edited.graph["ugrm_pygsp"] = json.dumps(manifest)
    edited.add_nodes_from(list(saved)[order])
    edited.add_weighted_edges_from(saved.edges(data="weight"))
    nx.write_graphml(edited, path)


@pytest.mark.parametrize("kind", [k for k in LABELS if not re.match("single|datetimes|autumn", k)])
def test_a_file_without_ids_may_be_reordered(kind, rng, tmp_path):
    G = graphs(LABELS[kind], rng)[1]
    without_ids(G, path := tmp_path / "graph.graphml", slice(None, None, -1))
    assert_same_graph(ug.DirectedGraph.load(path), G)


def test_labels_with_a_changed_repr_are_matched_by_order(rng, tmp_path):
    G = graphs(LABELS["single precision"], rng)[0]
    without_ids(G, path := tmp_path / "graph.graphml", slice(None))
    with pytest.warns(ug.DataWarning, match="by their order"):
        assert_same_graph(ug.DirectedGraph.load(path), G)
