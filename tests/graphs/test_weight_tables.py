"""Graphs from labelled tables of weights, and from graphs of other kinds."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import assert_same_graph
from numpy.testing import assert_array_equal

import ugrm_pygsp as ug

EDGES = pd.DataFrame({"source": [9, 9, 10, 11], "target": [10, 11, 11, 200], "w": [1.0, 2, 3, 4]})
G = ug.DirectedGraph.from_edges(EDGES, weight="w")
PIVOT = EDGES.pivot(index="source", columns="target", values="w")
SQUARE = pd.DataFrame(G.W.toarray(), G.labels, G.labels).iloc[:, [2, 0, 3, 1]]


def through_csv(table, **options):
    return pd.read_csv(io.StringIO(table.to_csv()), **options)


@pytest.mark.parametrize(
    "table",
    [
        PIVOT,
        PIVOT.iloc[::-1, ::-1],
        EDGES.pivot_table(["w"], "source", "target"),
        through_csv(PIVOT, index_col=0),
        through_csv(SQUARE, index_col=0),
        through_csv(SQUARE),
        PIVOT.reset_index(),
        xr.DataArray(PIVOT),
        xr.DataArray(SQUARE),
    ],
)
def test_rows_and_columns_are_matched_by_label(table):
    assert_same_graph(ug.DirectedGraph(table), G)


def test_ids_from_0_in_the_first_column():
    W = pd.DataFrame(G.W.toarray())
    assert_array_equal(ug.DirectedGraph(through_csv(W)).W.toarray(), W)
    assert_array_equal(ug.DirectedGraph(through_csv(W[::-1])).W.toarray(), W.iloc[::-1, ::-1])


def test_a_crosstab_of_two_kinds_of_vertex():
    orders = pd.crosstab(np.array(list("aab")), np.array(list("XYY")))
    assert list(ug.DirectedGraph(orders).to_networkx().edges) == [
        ("a", "X"),
        ("a", "Y"),
        ("b", "Y"),
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (EDGES, "from_edges"),
        (EDGES[:3], "from_edges"),
        (EDGES.set_axis(range(3), axis=1), "from_edges"),
        (EDGES.set_index(["source", "target"]).rename(columns={"w": "weight"}), "from_edges"),
        (EDGES[::-1].rename_axis("edge"), "from_edges"),
        (EDGES.to_numpy(), "from_edges"),
        ([("a", "b"), ("b", "c")], "from_edges"),
        (SQUARE.rename(columns={200: 201}), "only the columns have 201"),
        (pd.crosstab(EDGES.source, EDGES.target, margins=True), "'All', look like totals"),
        (SQUARE.replace(4, np.nan), "must be finite"),
    ],
)
def test_invalid_weight_tables_are_rejected(table, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ug.normalize(table)


def test_the_constructor_takes_networkx():
    club = nx.karate_club_graph()
    assert_same_graph(ug.DirectedGraph(club), ug.DirectedGraph.from_networkx(club))
    places = {node: (node, -node) for node in list(club)[::-1]}
    assert_array_equal(ug.DirectedGraph(club, places).coords[:, 0], range(34))


def test_advice_on_weights_names_a_function_that_takes_it():
    with pytest.warns(ug.DataWarning, match=r"'synapses'.*from_networkx\(graph, weight="):
        ug.normalize(nx.DiGraph([(0, 1, {"synapses": 3})]))
