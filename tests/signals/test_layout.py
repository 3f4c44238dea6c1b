"""Label matching in ambiguous cases: default indexes, unlabelled vertices and id columns."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug

W = np.eye(4, k=1) + np.eye(4, k=2)
G, x = ug.DirectedGraph(W, labels="dcba"), np.array([1.0, 2, 4, 8])
LATER = ug.propagate(W, x, 1)


def test_a_default_index_goes_by_position_and_warns_if_it_might_be_labels():
    assert_allclose(ug.propagate(G, pd.Series(x), 1), LATER)
    with pytest.warns(ug.DataWarning, match="order of the vertices, which is 2, 1, 4, 3"):
        assert_allclose(
            ug.propagate(ug.DirectedGraph(W, labels=[2, 1, 4, 3]), pd.Series(x), 1), LATER
        )


def test_a_default_index_does_not_hide_a_wrong_label():
    with pytest.raises(ValueError, match="Unknown labels.*'z'"):
        ug.propagate(G, pd.DataFrame(np.eye(4), columns=list("dcbz")), 1)
    with pytest.raises(ValueError, match="Unknown labels.* 99"):
        ug.propagate(
            ug.DirectedGraph(W, labels=[10, 20, 30, 40]),
            pd.DataFrame({"cell": [10, 20, 30, 99], "x": x}),
            1,
        )


@pytest.mark.parametrize("dtype", [int, float, str, object])
def test_vertices_without_labels_are_matched_by_number(dtype):
    series = pd.Series(x, pd.Index(range(4)).astype(dtype))[::-1]
    assert_allclose(ug.propagate(W, series, 1), LATER[::-1])
    assert_array_equal(ug.propagate(W, series.to_dict(), 1), LATER, strict=True)


def test_an_order_that_the_user_chose_gets_no_warning():
    graph = nx.relabel_nodes(nx.DiGraph(W), dict(enumerate([3, 1, 4, 2])))
    with pytest.warns(ug.DataWarning, match="which is 3, 1, 4, 2"):
        ug.DirectedGraph(graph).set_signal(x, "flow")
    assert_allclose(ug.propagate(ug.DirectedGraph(graph), x, 1), LATER)
    ug.DirectedGraph.from_networkx(graph, nodelist=graph).set_signal(x, "flow")
    assert ug.propagate(graph, graph.in_degree, 0).to_dict() == dict(graph.in_degree)


def test_vertices_that_are_left_out(quick_fits):
    assert ug.propagate(G, {"c": 2}, 0).to_dict() == {"d": 0, "c": 2, "b": 0, "a": 0}
    with pytest.raises(ValueError, match="no value for 'd', 'b', 'a'"):
        ug.filter_signal(G, {"c": 2}, np.cos)
    given, expected = {"a": 8, "d": 1, "b": 4}, ug.fill_gaps(G, [1, None, 4, 8]).signal
    for form in (given, pd.Series(given)):
        assert_allclose(ug.fill_gaps(G, form).signal[list("dcba")], expected)
    with pytest.raises(ValueError, match="3 labels for 4"):
        ug.fill_gaps(W, pd.Series([1, 2, 3]))


def test_a_station_may_map_to_its_series(rng):
    X, stations = rng.normal(size=(4, 3)), ug.DirectedGraph(G)
    stations.set_signal(X, "flow")
    basis = ug.compute_ugrm_svd(ug.cartesian_product(stations, ug.directed_path(3)))
    rows = dict(zip("abcd", X[::-1], strict=True))
    for form in (
        "flow",
        rows,
        {name: dict(enumerate(row)) for name, row in rows.items()},
    ):
        assert_allclose(basis.transform(form), basis.transform(X))


def test_two_tables_on_a_graph_without_labels_are_paired():
    noisy, clean = pd.Series(x + 0.1, list("pqrs")), pd.Series(x, list("pqrs"))
    scores = [ug.tune(W, noisy, 4, clean=table, max_evals=4).score for table in (x, clean[::-1])]
    assert scores[1] == pytest.approx(scores[0])


def test_masks_and_positions_are_matched_by_label():
    mask = pd.Series([True, False, False, True], list("bacd"))
    assert G.subgraph(mask).labels == ug.kron_reduction(G, mask).labels == ("d", "b")
    graph = ug.DirectedGraph(G)
    graph.set_coordinates(pd.DataFrame({"x": x, "y": 0}, list("dcba")).sort_index())
    assert_array_equal(graph.coords[:, 0], x)


def test_a_chain_with_features_is_not_time(rng, quick_fits):
    heights = rng.normal(size=30)
    readings = np.where(np.arange(30) % 5 == 2, np.nan, 3 * heights)
    assert_allclose(
        ug.fill_gaps(np.eye(30, k=1), readings, features=heights).signal, 3 * heights, atol=0.1
    )


@pytest.mark.parametrize("labels", [[1, 2, 3, 4], [1, "x", 2, 3], [(0, 0), (0, 1), (1, 0), (1, 1)]])
def test_the_column_named_id_wins_among_those_that_fit(labels):
    graph = ug.DirectedGraph(W, labels=labels)
    table = pd.DataFrame({"parent_id": [2, 3, 4, 1], "id": labels, "x": x})[::-1]
    assert_allclose(ug.propagate(graph, table, 1)["x"], LATER[::-1])


def test_columns_that_might_hold_the_labels_are_named():
    table = pd.DataFrame({"person": [3, 2, 1, 0], "x": x})
    with pytest.warns(ug.DataWarning, match="'person' is taken for values"):
        ug.propagate(W, table, 1)
    with pytest.raises(ValueError, match="'person', 'rank' could each"):
        ug.DirectedGraph.from_edges(np.argwhere(W), vertices=table.assign(rank=[1, 0, 2, 3]))


def test_named_noise_levels_go_by_position_on_stations_without_labels(field):
    G, _, noisy = field
    levels = {f"s{station}": 0.1 + station / 100 for station in range(G.shape[0])}
    assert_allclose(ug.denoise(G, noisy, levels).noise, list(levels.values()))


def test_a_series_may_name_only_the_first_vertices():
    G = ug.directed_path(3)
    assert ug.propagate(G, pd.Series({0: 2.0}), 0).tolist() == [2, 0, 0]
    G.set_signal(pd.DataFrame({"id": [0, 1], "kind": ["a", "b"]}), "kind")
    assert G.signals["kind"].tolist() == ["a", "b", None]
    with pytest.warns(ug.DataWarning, match="2 values for 3 vertices"):
        assert ug.propagate(G, pd.Series([2.0, 3.0]), 0).tolist() == [2, 3, 0]
    with pytest.raises(ValueError, match="2 labels for 3"):
        G.set_signal(pd.Series([2.0, 3.0]), "x")
