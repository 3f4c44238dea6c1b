"""Categorical signals in graphs, plots and files."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from examples import FORMATS, assert_same_graph
from matplotlib.colors import to_rgba

import ugrm_pygsp as ug

LONG = 720575940600000001
KINDS = {"d": "sink", "a": "relay é & <co>", "b": "sink"}


def graph_with(classes):
    G = ug.directed_path(4, labels="abcd")
    G.set_signal(classes, "kind")
    return G


@pytest.mark.parametrize(
    "classes",
    [
        KINDS,
        pd.Series(KINDS),
        pd.Series(KINDS, dtype="category"),
        pd.Series(KINDS | {"c": None}, dtype="string"),
        pd.DataFrame(KINDS.items(), columns=["cell", "kind"]),
    ],
)
def test_set_signal_takes_classes(classes):
    assert graph_with(classes).signals["kind"].tolist() == [KINDS.get(v) for v in "abcd"]


@pytest.mark.parametrize("fmt", FORMATS)
@pytest.mark.parametrize(
    "classes", [KINDS, {"a": LONG, "b": LONG + 1}, {"a": pd.Interval(0.5, 1.5)}]
)
def test_networkx_reads_them_as_attributes(classes, fmt, tmp_path):
    (G := graph_with(pd.Series(classes))).save(path := tmp_path / f"classes.{fmt}")
    nodes = getattr(nx, f"read_{fmt}")(path).nodes(data="kind")
    assert {node: kind for node, kind in nodes if kind} == {v: str(c) for v, c in classes.items()}
    assert_same_graph(ug.DirectedGraph.load(path), G)


def test_a_class_that_another_program_changed_is_loaded(tmp_path):
    graph_with(KINDS).save(path := tmp_path / "classes.graphml")
    edited = nx.read_graphml(path)
    nx.set_node_attributes(edited, {"b": "source", "c": "new"}, "kind")
    nx.write_graphml(edited, path)
    assert ug.DirectedGraph.load(path).signals["kind"].tolist() == [
        KINDS["a"],
        "source",
        "new",
        "sink",
    ]


@pytest.mark.parametrize(
    "classes",
    [
        "kind",
        KINDS,
        ["b", "s", np.nan, "s"],
        pd.Categorical([1, 2, None, 2]),
        [LONG, LONG + 1, None, LONG + 1],
    ],
)
def test_plot_signal_colours_by_them(classes):
    figure, ax = ug.plotting.plot_signal(graph_with(KINDS), classes)
    figure.canvas.draw()
    first, second, unknown = (to_rgba(mark.get_color()) for mark in ax.get_legend().legend_handles)
    assert list(map(tuple, ax.collections[-1].get_facecolors())) == [first, second, unknown, second]
    assert len({first, second, unknown}) == 3
    assert ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1


def saved_attributes(G, path):
    """Return the first node's attributes of the signal p, as NetworkX reads them."""
    G.save(path)
    node = next(iter(getattr(nx, f"read_{path.suffix[1:]}")(path).nodes.values()))
    return {key: value for key, value in node.items() if key.startswith("p_")}


@pytest.mark.parametrize("fmt", FORMATS)
@pytest.mark.parametrize("labels", [None, "abcdef"])
def test_probabilities_keep_their_class_names(labels, fmt, tmp_path):
    G, path = ug.directed_path(6, labels=labels), tmp_path / f"p.{fmt}"
    found = ug.learning.classify(G, ["wet", "wet", None, None, "dry", "dry"])
    G.set_signal(found.probabilities, "p")
    assert saved_attributes(G, path) == {"p_dry": 0, "p_wet": 1}
    assert_same_graph(loaded := ug.DirectedGraph.load(path), G)
    for H in (loaded, pickle.loads(pickle.dumps(G)), G.subgraph([0, 2]), ug.normalize(G)):
        assert saved_attributes(H, path) == {"p_dry": 0, "p_wet": 1}
    G.set_signal(np.asarray(found.probabilities)[:, ::-1], "p")
    loaded.signals["p"] = G.signals["p"]
    assert saved_attributes(G, path) == saved_attributes(loaded, path) == {"p_0": 1, "p_1": 0}


@pytest.mark.parametrize("fmt", FORMATS)
def test_any_class_name_survives_on_a_layered_graph(fmt, tmp_path):
    G, names = ug.layered_graph([ug.directed_path(2)] * 2), ["<5", ">5", "高", -1]
    index = pd.MultiIndex.from_product([range(2), range(2)])
    G.set_signal(pd.DataFrame(np.arange(16.0).reshape(4, 4), index, names), "p")
    G.save(path := tmp_path / f"p.{fmt}")
    assert_same_graph(loaded := ug.DirectedGraph.load(path), G)
    expected = {f"p_{name}": number for number, name in enumerate(names)}
    for H in (loaded, ug.normalize(loaded)):
        assert saved_attributes(H, tmp_path / "again.graphml") == expected
