"""`classify` and `regress`, against known truths and PyGSP."""

import networks
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from records import hide, rms
from scipy import linalg, optimize, sparse
from zoo import harmonic

import ugrm_pygsp as ug
from ugrm_pygsp.learning import classify, regress
from ugrm_pygsp.learning._canonical import CanonicalNetwork
from ugrm_pygsp.learning.vertices import _gaussian_process as gaussian_process
from ugrm_pygsp.learning.vertices import _graph_kernels as graph_kernels
from ugrm_pygsp.learning.vertices import _kernels as kernels
from ugrm_pygsp.learning.vertices import _marginal_likelihood as marginal_likelihood
from ugrm_pygsp.learning.vertices import _posterior as posterior


def cyclic_blocks(rng, size=150):
    """Three classes, each of which sends to the next. No class is like its neighbours."""
    classes = np.arange(size) % 3
    return (
        rng.random((size, size))
        < np.where((classes[:, np.newaxis] + 1) % 3 == classes, 18, 3) / size
    ) * 1.0, classes


def smooth_field(rng, size=150):
    places = rng.random((size, 2))
    return ug.knn_graph(places), np.sin(5 * places[:, 0]) + places[:, 1] + 0.1 * rng.normal(
        size=size
    )


def test_direction_separates_classes_that_symmetrising_merges(rng):
    (W, classes), hidden = cyclic_blocks(rng), rng.random(150) < 0.6
    found, flat = (classify(ug.DirectedGraph(own), hide(classes, hidden)) for own in (W, W + W.T))
    error = np.mean((found.labels != classes)[hidden])
    assert error < 0.5 * np.mean((flat.labels != classes)[hidden])
    assert found.error == pytest.approx(error, abs=0.1)
    assert_array_equal(found.labels[~hidden], classes[~hidden])
    assert_allclose(found.probabilities.sum(axis=1), 1)
    assert sum(found.kernel_weights.values()) == pytest.approx(1)
    assert found.kernel_weights["smooth"] < 0.2


@pytest.mark.parametrize("is_directed", [True, False])
def test_the_signs_of_weights_are_used(is_directed, rng):
    """Edges are positive within a class and negative between classes. Nothing else differs."""
    classes, hidden = np.arange(120) % 2, np.arange(120) >= 40
    W = (rng.random((120, 120)) < 0.2) * np.where(np.equal.outer(classes, classes), 1.0, -1.0)
    W = W if is_directed else W + W.T
    signed, unsigned = (classify(M, hide(classes, hidden)).labels != classes for M in (W, abs(W)))
    assert signed[hidden].mean() < 0.05
    assert unsigned[hidden].mean() > 0.3


def test_the_fly(real_data, rng):
    fly = ug.datasets.load("fly")
    known = {cell: fly.values[cell] for cell in rng.permutation(209)[:125]}
    found = classify(ug.DirectedGraph(fly.adjacency), known)
    assert np.mean((found.labels != fly.values)[~found.is_known]) < 0.06


def test_where_smoothness_is_right_it_matches_tikhonov(rng):
    (G, values), hidden = smooth_field(rng, 300), rng.random(300) < 0.6
    found, L = regress(G, hide(values, hidden)), G.L.toarray()
    baselines = [
        linalg.solve(np.diag(1.0 * ~hidden) + tau * L, values * ~hidden) for tau in (0.001, 0.03, 1)
    ]
    error = rms((found.signal - values)[hidden])
    assert error < 1.05 * min(rms((baseline - values)[hidden]) for baseline in baselines)
    assert 0.7 < found.error / error < 1.4
    low, high = found.interval(0.9)
    assert 0.82 < np.mean(((low < values) & (values < high))[hidden]) < 0.97


def test_the_spectral_kernel_is_u_sigma4_ut(rng):
    W = cyclic_blocks(rng, 30)[0] + np.roll(np.eye(30), 1, 1)
    U, sigma, _ = np.linalg.svd(W / np.sqrt(np.outer(W.sum(axis=1), W.sum(axis=0))))
    kernel = next(graph_kernels._row_kernels("sends alike", sparse.csr_array(W))).kernel
    block, true = kernel.block(np.arange(30)), U * sigma**4 @ U.T
    assert_allclose(block / block.trace(), true / true.trace(), atol=1e-12)


def test_order_and_units_change_nothing(rng):
    W = linalg.block_diag(
        cyclic_blocks(rng, 40)[0] * 10 ** rng.uniform(-6, 6, (40, 40)),
        np.eye(4, k=1),
        np.zeros((3, 3)),
    )
    values, order = hide(rng.normal(size=47), np.arange(47) >= 25), rng.permutation(47)
    G, other = ug.DirectedGraph(W), ug.DirectedGraph(7e-5 * W[np.ix_(order, order)])
    first, second = regress(G, values), regress(other, 1e9 * values[order] - 3e9)
    assert_allclose(
        [second.signal / 1e9 + 3, second.std / 1e9],
        [first.signal[order], first.std[order]],
        atol=1e-6,
    )
    assert np.isfinite(first.std).all()
    first, second = classify(G, np.sign(values)), classify(other, np.sign(values[order]))
    assert_allclose(second.probabilities, first.probabilities[order], atol=1e-6)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_features_help_and_noise_costs_little(form, rng):
    (G, smooth), hidden, columns = (
        smooth_field(rng),
        rng.random(150) < 0.5,
        rng.normal(size=(150, 4)),
    )
    values = smooth + columns[:, 0]
    errors = [
        rms((regress(G, hide(y, hidden), features).signal - y)[hidden])
        for y, features in ((smooth, None), (values, form(columns)), (smooth, form(columns)))
    ]
    assert max(errors[1:]) < 1.15 * errors[0]


def test_words_as_features(rng):
    classes, hidden = np.arange(90) % 3, rng.random(90) < 0.5
    words = sparse.csr_array(
        rng.random((90, 60)) < np.where(classes[:, np.newaxis] == np.arange(60) % 3, 0.4, 0.03)
    )
    found = classify(ug.DirectedGraph(rng.random((90, 90)) < 0.05), hide(classes, hidden), words)
    assert np.mean(found.labels != classes) < 0.03
    assert next(iter(found.kernel_weights)) == "features"


def test_every_form_of_known_gives_the_same(rng):
    graph = nx.relabel_nodes(nx.DiGraph(cyclic_blocks(rng, 24)[0]), lambda node: f"v{node}")
    known = {f"v{node}": "xyz"[node % 3] for node in range(12)} | {"v20": "rare"}
    nx.set_node_attributes(graph, known, "kind")
    first = classify(graph, known)
    assert list(first.probabilities.columns) == list(first.classes) == ["rare", "x", "y", "z"]
    assert list(first.labels.index) == list(graph)
    for form in ("kind", pd.Series(known)[::-1], [known.get(node, np.nan) for node in graph]):
        pd.testing.assert_frame_equal(classify(graph, form).probabilities, first.probabilities)


@pytest.mark.parametrize("change", ["iteration", "polynomials"])
def test_accuracy_does_not_jump_where_the_solver_changes(change, rng, monkeypatch):
    (G, values), hidden = smooth_field(rng, 900), rng.random(900) < 0.3
    if change == "polynomials":
        W, classes = cyclic_blocks(rng, 900)
        G, values = ug.DirectedGraph(W), classes + 0.5 * rng.normal(size=900)
    direct = regress(G, hide(values, hidden))
    if change == "iteration":
        monkeypatch.setattr(gaussian_process, "MAX_DIRECT", 200)
    else:
        prefers = graph_kernels.prefers_lu
        monkeypatch.setattr(graph_kernels, prefers.__name__, lambda *a, **k: not prefers(*a, **k))
    other = regress(G, hide(values, hidden))
    assert not np.array_equal(other.signal, direct.signal)
    assert rms(other.signal - values) == pytest.approx(rms(direct.signal - values), rel=0.05)


def test_few_or_equal_known_values():
    G = ug.directed_path(5)
    with pytest.warns(ug.DataWarning, match="All 2 known values are equal"):
        assert_array_equal(regress(G, {0: 2, 3: 2}).signal, 2)
    with pytest.warns(ug.DataWarning, match="of one class"):
        found = classify(G, dict.fromkeys(range(3), "a"))
    assert_array_equal(found.labels, ["a"] * 5)
    assert np.isnan(found.error)
    assert_array_equal(classify(G, {0: "a", 4: "b"}).labels[[0, 4]], ["a", "b"])
    with pytest.warns(ug.DataWarning, match="Only one"):
        assert regress(G, {1: 3}).error == np.inf


@pytest.mark.parametrize("learn", [classify, regress])
def test_bad_input(learn):
    G = ug.directed_path(3, labels="abc")
    for known, features, message in (
        ({"z": 1}, None, "Unknown labels.*'z'"),
        ({}, None, "No vertex is known"),
        ([None, np.nan, pd.NA], None, "No vertex is known"),
        ({"a": 1, "b": np.inf}, None, "infinite.*'b'"),
        ("colour", None, "attribute 'colour'"),
        ([1, 2], None, "shape"),
        ({"a": 1}, np.ones((2, 2)), "each of the 3 vertices"),
        ({"a": 1}, [1, np.inf, 2], "infinite"),
        ({"a": 1}, pd.Series([1, 2, 3], list("abz")), "Unknown labels"),
    ):
        with pytest.raises(ValueError, match=message):
            learn(G, known, features)


def test_vertices_of_opposite_value_get_different_colors():
    truth = np.sin(2 * np.pi * np.arange(60) / 60 + 1)
    found = regress(ug.directed_cycle(60), hide(truth, np.arange(60) % 3 > 0))
    assert rms(found.signal - truth) < 0.02


def test_a_balanced_feature_tells_leaves_apart(rng):
    classes = rng.permutation(np.arange(100) % 2)
    found = classify(nx.star_graph(99), dict(enumerate(classes[:30])), features=classes)
    assert_array_equal(found.labels, classes)


def test_the_sign_of_a_unit_changes_nothing(rng):
    (G, values), features = smooth_field(rng, 600), rng.normal(size=600)
    values = hide(values + features, np.arange(600) >= 550)
    assert_allclose(
        regress(G, -values, -features).signal, -regress(G, values, features).signal, atol=1e-6
    )


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_colors_on_a_long_path_are_its_orbits_after_few_rounds(kind, monkeypatch):
    rounds, unique = [], np.unique
    W = nx.to_scipy_sparse_array(nx.path_graph(2001, kind), dtype=float)

    def counted(values, **options):
        if values.dtype == np.uint64:  # the colours
            rounds.append(1)
        return unique(values, **options)

    monkeypatch.setattr(np, "unique", counted)
    network = CanonicalNetwork.of(W, np.where(np.arange(2001) == 1000, 1.0, np.nan))
    colors = network.wl_colors[np.argsort(network.order)]
    assert len(set(colors)) == (2001 if kind is nx.DiGraph else 1001)
    assert kind is nx.DiGraph or (colors == colors[::-1]).all()
    assert 0 < len(rounds) < 50


def test_equal_values_give_infinite_intervals_at_high_levels():
    with pytest.warns(ug.DataWarning, match="are equal"):
        found = regress(ug.directed_path(9), dict.fromkeys(range(3), 2))
    assert_array_equal(found.interval(0.7), 2)
    assert_array_equal(found.interval(0.9)[1], [2] * 3 + [np.inf] * 6)


def test_too_many_classes_are_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(CanonicalNetwork, "of", None)
    with pytest.raises(MemoryError, match="merge rare classes"):
        classify(ug.directed_path(300_000), np.arange(300_000))


@pytest.mark.parametrize("power", [1, 2])
def test_few_samples_on_a_long_path_match_linear_interpolation(power, rng):
    heights, is_known = rng.normal(size=1000), rng.random(1000) < 0.03
    for _ in range(power):
        heights = np.cumsum(heights - heights.mean())
    lines = np.interp(np.arange(1000), np.flatnonzero(is_known), heights[is_known])
    found = regress(ug.directed_path(1000), hide(heights, ~is_known))
    assert rms(found.signal - heights) < 1.25 * rms(lines - heights)


def test_uneven_weights_do_not_shorten_the_length_scale(rng):
    """Each step of the walk has the variance that its edge's weight implies."""
    weights, is_known = 10 ** rng.uniform(-2, 2, 299), rng.random(300) < 0.1
    W, errors = np.diag(weights, 1), []
    for _ in range(5):
        walk = np.append(0, np.cumsum(rng.normal(size=299) / np.sqrt(weights)))
        found = regress(W, hide(walk, ~is_known)).signal
        errors.append([rms(x - walk) for x in (found, harmonic(W, walk, is_known))])
    ours, best = np.mean(errors, axis=0)
    assert ours < 1.25 * best


def test_cliques_do_not_shorten_the_length_scale(rng):
    W, errors = nx.to_numpy_array(nx.ring_of_cliques(24, 14), range(336)), []
    for _ in range(4):
        wave = np.cos(np.arange(336) // 14 * np.pi / 12) + 0.1 * rng.normal(size=336)
        is_known = rng.permutation(336) < 12
        found = regress(W, hide(wave, ~is_known)).signal
        errors.append([rms(x - wave) for x in (found, harmonic(W, wave, is_known))])
    ours, baseline = np.mean(errors, axis=0)
    assert ours < 1.1 * baseline


def test_blocks_from_sparse_columns_equal_dense_products(rng):
    W = sparse.random_array((900, 900), density=0.004, rng=rng, format="csr")
    vertices = rng.permutation(900)[:150]
    for spec in graph_kernels.graph_kernels(W, 0, uses_lu=False):
        if isinstance(kernel := spec.kernel, kernels.LocalKernel):
            expected = kernel.multiply(np.eye(900)[:, vertices])[vertices]
            assert_allclose(kernel.block(vertices), expected, atol=1e-5 * expected.max())
    points = W[vertices].toarray()
    expected = np.exp(-np.sum((points[:100, np.newaxis] - points[50:]) ** 2, axis=2))
    found = kernels.RadialKernel(W, kernels.gaussian).cross_block(vertices[:100], vertices[50:])
    assert_allclose(found, expected)


def test_the_polynomial_kernel_approximates_the_inverse_laplacian(rng):
    W = 1.0 * (rng.random((60, 60)) < 0.1)
    W = sparse.csr_array(np.triu(W, 1) + np.triu(W, 1).T)
    near = next(graph_kernels.graph_kernels(W, 0, uses_lu=False)).kernel.block(np.arange(60))
    exact = linalg.inv(sparse.csgraph.laplacian(W, normed=True).toarray() + 0.11 * np.eye(60))
    assert linalg.norm(near - exact) < 0.15 * linalg.norm(exact)


def test_the_preconditioner_holds_the_radial_kernels(rng, monkeypatch):
    """A radial kernel with many more large eigenvalues than the randomised sketch has."""
    monkeypatch.setattr(posterior, "_MAX_SUPPORT", 900)
    monkeypatch.setattr(posterior, "_MAX_LANDMARKS", 400)
    kernel, steps = kernels.RadialKernel(rng.uniform(0, 10, (1300, 2)), kernels.gaussian), []
    prior, known = posterior.Prior([], [(1, kernel)], 0.01, 1300, 0.1), np.arange(1200)
    y, K = np.sin(kernel.points[known, :1]), kernel.block(np.arange(1300)) + 1
    mean = posterior.solve_iteratively(prior, known, y, [known[-99:]], lambda: steps.append(1))[0]
    exact = K[1200:, :1200] @ linalg.solve(K[:1200, :1200] + 0.01 * np.eye(1200), y)
    assert rms(mean[1200:] - exact) < 0.02
    assert len(steps) < 15


def test_a_feature_with_a_heavy_tail_is_used_by_its_ranks(rng):
    logs, W = rng.normal(size=300), networks.peer_to_peer(300)
    found = regress(
        W, hide(logs + 0.1 * rng.normal(size=300), np.arange(300) >= 80), np.exp(2 * logs)
    )
    assert rms(found.signal - logs) < 0.2


def test_coordinates_are_used(rng):
    places, hidden = rng.random((150, 2)), rng.random(150) < 0.6
    values = np.sin(4 * places[:, 0]) + places[:, 1]
    for W in (cyclic_blocks(rng)[0], np.zeros((150, 150))):
        found = regress(ug.DirectedGraph(W, places), hide(values, hidden))
        assert rms(found.signal - values) < 0.1 * values.std()
        assert found.kernel_weights["position"] > 0.9


@pytest.mark.parametrize("kernel", ["sends alike", "receives alike"])
def test_the_kernel_that_explains_has_the_right_name(kernel, rng):
    """Each class sends to its own targets, which are of any class."""
    classes, targets = np.arange(150) % 3, rng.integers(3, size=150)
    W = rng.random((150, 150)) < np.where(classes[:, np.newaxis] == targets, 0.2, 0.02)
    weights = classify(W if kernel == "sends alike" else W.T, classes).kernel_weights
    (other,) = {"sends alike", "receives alike"} - {kernel}
    assert weights[kernel] > 0.1 + 5 * weights[other]


def test_degrees_and_roles_are_learned(rng):
    W = rng.random((400, 400)) < np.outer(*rng.lognormal(0, 0.6, (2, 400))) / 60
    received, hidden = np.log1p(W.sum(axis=0)), np.arange(400) >= 100
    popularity = W @ received / W.sum(axis=1).clip(min=1)
    popularity[popularity == 0] = received.mean()
    for values in (received, popularity):  # a role includes the degrees
        found = regress(W, hide(values - values.mean(), hidden))
        assert rms(found.signal + values.mean() - values) < 0.15 * values.std()
        assert found.kernel_weights["role"] > 0.3
    middling = np.cos((received - received.mean()) / received.std())
    assert regress(W, hide(middling, hidden)).kernel_weights["degrees"] > 0.9


def test_the_leading_modes_find_sparse_blocks(rng):
    classes = np.arange(900) % 3
    W = rng.random((900, 900)) < np.where((classes[:, np.newaxis] + 1) % 3 == classes, 0.03, 0.003)
    found = classify(W, hide(classes, np.arange(900) >= 45))
    assert np.mean(found.labels != classes) < 0.03
    assert found.kernel_weights["leading modes"] > 0.2


def test_the_features_of_neighbours_are_learned(rng):
    W, ages = 1.0 * (rng.random((300, 300)) < 0.02), rng.normal(size=300)
    values = (W + W.T) @ ages / (W + W.T).sum(axis=1).clip(min=1)
    found = regress(W, hide(values, np.arange(300) >= 100), ages)
    assert rms(found.signal - values) < 0.3 * values.std()


@pytest.mark.parametrize("cluster", [3000, 150])
def test_the_iterative_solver_keeps_the_covariance_of_near_duplicates(cluster, rng, monkeypatch):
    """Families of three cite alike, and share a class that nothing else tells."""
    families = np.arange(600) // 3
    cited = (rng.random((200, 100)) < 0.15)[families] ^ (rng.random((600, 100)) < 0.005)
    W, classes = np.pad(cited, ((0, 100), (600, 0))), rng.integers(2, size=200)[families]
    known = {vertex: classes[vertex] for vertex in range(600) if vertex % 3}
    errors = [np.mean(classify(W, known).labels[:600:3] != classes[::3])]
    monkeypatch.setattr(gaussian_process, "MAX_DIRECT", 50)
    monkeypatch.setattr(posterior, "_MAX_LANDMARKS", 50)
    monkeypatch.setattr(posterior, "_MAX_SUPPORT", cluster)
    errors.append(np.mean(classify(W, known).labels[:600:3] != classes[::3]))
    assert errors[1] <= errors[0] + 0.02 < 0.1


def test_the_optimiser_ignores_a_constant_in_the_loss():
    def found(level):
        def loss(x):
            return level + optimize.rosen(x), optimize.rosen_der(x)

        return marginal_likelihood._minimise(loss, np.array([-1.2, 1]), 1e-7)

    assert_allclose([found(level) for level in (0, -24.2, 1e4)], 1, atol=1e-2)


def test_a_dense_random_graph_does_not_use_lu(rng):
    assert not graph_kernels.should_use_lu(sparse.random_array((2000, 2000), density=0.05, rng=rng))
    assert graph_kernels.should_use_lu(networks.streets(45)[0])
