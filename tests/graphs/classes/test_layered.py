"""Layered graphs, against their dense definition."""

import pickle

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import paper
import pygsp
import pytest
import records
from examples import FORMATS, assert_same_graph
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug

RNG, NAMES, DAYS = np.random.default_rng(0), list("abcde"), pd.date_range("2024", periods=4)
WEIGHTS = [paper.random_weights(RNG, 5) for _ in DAYS]
G = ug.layered_graph(
    {day: pd.DataFrame(W, NAMES, NAMES) for day, W in zip(DAYS, WEIGHTS, strict=True)}
)


def dense(layers, coupling):
    units = np.eye(len(layers))
    return sum(map(np.kron, layers, map(np.diag, units))) + np.kron(
        np.eye(len(layers[0])), coupling
    )


@pytest.mark.parametrize(
    "coupling", [None, 2.5, 1 - np.eye(4), nx.cycle_graph(4), nx.DiGraph([(3, 0), (1, 2)])]
)
def test_any_graphs_and_any_coupling(coupling):
    graphs = [
        ug.DirectedGraph(WEIGHTS[0], labels=NAMES),
        nx.DiGraph(pd.DataFrame(WEIGHTS[1], NAMES, NAMES).iloc[::-1, ::-1]),
        pygsp.graphs.Graph(WEIGHTS[2] - np.diag(WEIGHTS[2].diagonal())),
        nx.DiGraph([("e", "b")]),
    ]
    layers = [*WEIGHTS[:2], graphs[2].W.toarray(), np.outer(np.eye(5)[4], np.eye(5)[1])]
    if isinstance(coupling, nx.Graph):
        C = nx.to_numpy_array(coupling, range(4))
    else:
        C = coupling if np.ndim(coupling) else (coupling or 1) * np.eye(4, k=1)
    layered = ug.layered_graph(graphs, coupling)
    assert (layered.shape, layered.labels[1]) == ((5, 4), ("a", 1))
    assert_allclose(layered.W.toarray(), dense(layers, C))


def test_equal_layers_are_the_product():
    space = ug.DirectedGraph(WEIGHTS[0], labels=NAMES)
    assert_same_graph(
        ug.layered_graph([space] * 3), ug.cartesian_product(space, ug.directed_path(3))
    )


def test_the_transform_filters_and_tuning(rng):
    table = pd.DataFrame(rng.normal(size=(4, 5)), DAYS, NAMES)
    x = table.to_numpy().T.ravel()
    U, sigma, V = paper.basis([dense(WEIGHTS, np.eye(4, k=1))], 0.4, 0.9)
    limited = G.compute_ugrm_svd(0.4, 0.9).bandlimit(table[NAMES[::-1]], 6)
    assert_allclose(limited[NAMES].T.to_numpy().ravel(), paper.bandlimit(U, V, x, 6), atol=1e-10)
    filtered = ug.filter_signal(G, table, np.cos, 0.4, 0.9, solver="chebyshev")
    assert_allclose(
        filtered.T.to_numpy().ravel(), paper.apply_gains(U, V, np.cos(sigma), x), atol=1e-5
    )

    best = ug.tune(G, table, 6, vary=("angle", "weights"), max_evals=6, progress=False)
    basis = ug.layered_graph(WEIGHTS, best.weights[1]).compute_ugrm_svd(best.alpha, best.k)
    assert best.score == pytest.approx(np.sum((x - basis.bandlimit(x, 6)) ** 2))
    for call in (
        lambda: G.compute_ugrm_svd(method="separable"),
        lambda: ug.tune(G, table, 6, method="separable"),
        lambda: ug.filter_signal(G, table, np.cos, method="separable", solver="chebyshev"),
    ):
        with pytest.raises(ValueError, match="layers of this graph differ"):
            call()


@pytest.mark.parametrize("fmt", FORMATS)
def test_layers_are_stored(fmt, tmp_path):
    G.save(path := tmp_path / f"g.{fmt}")
    for copy in (ug.DirectedGraph.load(path), pickle.loads(pickle.dumps(G))):
        assert_same_graph(copy, G)
        assert copy.shape == ug.normalize(copy).shape == (5, 4)
    assert_allclose(nx.to_numpy_array(G.to_networkx()), G.W.toarray())


def test_plots(rng):
    x = rng.normal(size=G.shape)
    assert_array_equal(ug.plotting.plot_heatmap(G, x)[1].images[0].get_array(), x)
    assert len(ug.plotting.plot_snapshots(G, x, [0, 3])[1]) == 2
    assert len(ug.plotting.plot_product(G)[1].get_legend().get_texts()) == 2
    assert len(ug.plotting.plot_mode(G, 2)[1]) == 2
    plt.close("all")


def test_bad_layers():
    for layers, coupling, message in (
        ([], None, "empty"),
        (G, None, "list or dict"),
        ([np.eye(2), np.eye(3)], None, "Layer 1 has 3 stations"),
        (WEIGHTS, np.eye(3), "each of the 4 layers"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            ug.layered_graph(layers, coupling)


def test_each_steps_edges_are_used(rng):
    """A ring road whose direction is drawn anew at every step."""
    ring = np.roll(np.eye(20), 1, axis=1)
    layers = [ring if rng.random() < 0.5 else ring.T for _ in range(120)]
    x = rng.normal(size=(20, 120))
    for step in range(1, 120):
        x[:, step] += (0.15 * np.eye(20) + 0.8 * layers[step].T) @ x[:, step - 1]
    hidden, noisy = rng.random(x.shape) < 0.25, x + rng.normal(size=x.shape)
    graphs = ug.layered_graph(layers), records.over_time(ring + ring.T, 120)
    own, mean = (records.rms(ug.fill_gaps(g, records.hide(x, hidden)).signal - x) for g in graphs)
    assert own < 0.85 * mean
    own, mean = (records.rms(ug.denoise(g, noisy, 1).signal - x) for g in graphs)
    assert own < 0.95 * mean
    across = ug.layered_graph(layers[:5], 1 - np.eye(5))
    assert np.isfinite(ug.denoise(across, records.hide(noisy, hidden)[:, :5], 1).signal).all()


def test_a_layer_without_nodes_has_no_edges():
    trips = [("a", "b"), ("b", "c")]
    graph = ug.layered_graph([nx.DiGraph(day) for day in ([], trips, trips)])
    assert (graph.shape, graph.n_edges) == ((3, 3), 10)
