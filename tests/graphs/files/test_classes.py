"""Categorical signals in graphs, plots and files."""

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
