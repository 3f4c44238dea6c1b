"""The basis and its transform, against the paper's equations."""

import dataclasses
import tracemalloc

import networkx as nx
import numpy as np
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug

PARAMETERS = [(0.5, 1), (0.43, 0.86), (0.2, 0.95), (0.5, 0), (0.3, 0.2), (0, 0), (0, 1)]
METHODS = ["joint", "separable"]
ignore_ties = pytest.mark.filterwarnings("ignore::ugrm_pygsp.TieWarning")


def build(weights):
    graphs = [ug.DirectedGraph(W) for W in weights]
    return ug.cartesian_product(*graphs) if len(graphs) > 1 else graphs[0]


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("shape", [(9,), (5, 4), (3, 4, 2)])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("alpha", "k"), PARAMETERS)
def test_agrees_with_the_equations(alpha, k, method, shape, symmetric, rng):
    weights = [paper.random_weights(rng, n, 1.0, symmetric) for n in shape]
    G, (U, sigma, V) = build(weights), paper.basis(weights, alpha, k, method)
    basis, x, M = G.compute_ugrm_svd(alpha, k, method), rng.normal(size=G.N), 4
    terms = paper.kronecker_terms([paper.ugrm(W, alpha, k) for W in weights])
    P = sum(terms)

    assert_allclose(G.ugrm.toarray(), P, atol=1e-12)
    assert_allclose(basis.sigma, sigma, atol=1e-9)
    for ours, theirs in ((basis.U, U), (basis.V, V)):
        assert_allclose(ours, theirs * np.sign((ours * theirs).sum(axis=0)), atol=1e-9)
    if method == "joint":
        assert_allclose(basis.U * basis.sigma @ basis.V.T, P, atol=1e-9)
    assert_allclose(G.gft_svd(x), paper.transform(basis.U, basis.V, x), atol=1e-9)
    assert_allclose(basis.bandlimit(x, M), paper.bandlimit(U, V, x, M), atol=1e-9)
    kept = np.linalg.norm(paper.transform(U, V, x)[:, :M])
    assert basis.energy_ratio(x, M) == pytest.approx(kept / np.linalg.norm(x), abs=1e-9)
    assert_allclose(basis.responses(x), [x @ P.T @ P @ x, x @ P @ P.T @ x])

    if basis.beta < 0:
        pieces = terms if method == "separable" else [P]
        bound = (
            sum(np.linalg.norm(T @ x) + np.linalg.norm(T.T @ x) for T in pieces) / 2 / sigma[M - 1]
        )
    else:
        C = (np.maximum(abs(U.T @ x), abs(V.T @ x)) / sigma)[M:].max()
        bound = C * np.linalg.norm(sigma[M:])
    assert basis.error_bound(x, M) == pytest.approx(bound, rel=1e-9)


@ignore_ties
@pytest.mark.parametrize("seed", range(60))
def test_parseval_reconstruction_and_bounds(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 8)
    space = ug.DirectedGraph(paper.random_weights(rng, n, rng.uniform(), symmetric=seed % 3 == 0))
    time = [ug.directed_path, ug.directed_cycle, nx.path_graph][rng.integers(3)](
        int(rng.integers(2, 7))
    )
    G = ug.cartesian_product(space, time)
    alpha, k = rng.uniform(size=2) if seed % 2 else list(ug.CLASSICAL.values())[rng.integers(4)]
    basis = G.compute_ugrm_svd(alpha, k, METHODS[rng.integers(2)])
    X = rng.normal(size=(*G.shape, 3)) + 1j * rng.normal(size=(*G.shape, 3))

    z = basis.transform(X)
    assert np.linalg.norm(z) == pytest.approx(np.linalg.norm(X))
    assert_allclose(basis.inverse(z), X, atol=1e-10)
    assert_allclose(z, basis.transform(X.real) + 1j * basis.transform(X.imag), atol=1e-10)
    assert (np.diff(basis.sigma) * (1 if basis.beta < 0 else -1) >= 0).all()
    for M in range(1, G.N + 1):
        error = np.linalg.norm((X - basis.bandlimit(X, M)).reshape(-1, 3), axis=0)
        assert (error <= basis.error_bound(X, M) + 1e-9).all()


def test_a_bound_that_does_not_apply_is_infinite():
    G, x = ug.directed_path(5), np.arange(1.0, 6)
    assert G.compute_ugrm_svd(0.5, 1).error_bound(x, 1) == np.inf
    assert G.compute_ugrm_svd(0.5, 0).error_bound(x, 2) == np.inf
    assert G.compute_ugrm_svd(0.5, 0).error_bound(x, 5) == 0
    assert ug.directed_cycle(5).compute_ugrm_svd(0.6, 0, n_modes=3).error_bound(x, 3) == np.inf


@pytest.mark.filterwarnings("ignore::ugrm_pygsp.DataWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "printed"), [("laplacian", 95.89), ("signless", 89.21)])
def test_table_one(real_data, method, name, printed):
    G, X = ug.experiments.paper_case("sst", epsilon=1)
    ratio = G.compute_ugrm_svd(*ug.CLASSICAL[name], method=method).energy_ratio(X, 40)
    assert round(100 * ratio, 2) == printed


def test_round_trip_of_the_whole_sst_set(real_data):
    data = ug.datasets.load("sst")
    G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(1733))
    tracemalloc.start()
    G.compute_ugrm_svd(0.43, 0.86, method="separable")
    back = G.igft_svd(G.gft_svd(data.values))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(back, data.values, atol=1e-9)
    assert peak < G.N**2 / 100


@pytest.mark.parametrize("method", METHODS)
def test_semidefinite_operator_has_no_second_component(method, rng):
    G = ug.cartesian_product(
        nx.cycle_graph(6), nx.disjoint_union(nx.path_graph(3), nx.path_graph(2))
    )
    basis = G.compute_ugrm_svd(method=method)
    assert_array_equal(basis.U, basis.V)
    assert not basis.transform(rng.normal(size=G.shape))[1].any()


def test_indefinite_undirected_product():
    G = ug.cartesian_product(nx.path_graph(4), nx.cycle_graph(5))
    basis = G.compute_ugrm_svd(*ug.CLASSICAL["adjacency"])
    A = G.W.toarray()
    assert basis.solver == "kronecker"
    assert_allclose(basis.sigma, np.sort(abs(np.linalg.eigvalsh(A)))[::-1], atol=1e-12)
    assert_allclose(basis.U * basis.sigma @ basis.V.T, A, atol=1e-12)
    assert_allclose(abs((basis.U * basis.V).sum(axis=0)), 1)


def test_signs_and_null_pairs(rng):
    basis = ug.DirectedGraph(paper.random_weights(rng, 12)).compute_ugrm_svd()
    assert (basis.V[abs(basis.V).argmax(axis=0), range(12)] > 0).all()
    assert basis.sigma[0] == 0
    assert basis.U[:, 0] @ basis.V[:, 0] > 0


def test_ties_warn_and_follow_the_stated_rule():
    x = np.arange(8.0)
    laplacian = ug.directed_cycle(8).compute_ugrm_svd()
    with pytest.warns(ug.TieWarning, match="1 or 3 cuts none") as caught:
        laplacian.bandlimit(x, 2)
    assert caught[0].filename == __file__
    with pytest.warns(ug.TieWarning):
        ug.directed_cycle(8).compute_ugrm_svd(n_modes=2).energy_ratio(x, 2)
    # Every singular value of a cycle's adjacency is 1; u . v orders them by frequency.
    adjacency = ug.directed_cycle(8).compute_ugrm_svd(0, 0)
    frequencies = np.array([0, 1, 1, 2, 2, 3, 3, 4])
    assert_allclose((adjacency.U * adjacency.V).sum(0), np.cos(np.pi / 4 * frequencies), atol=1e-12)
    assert_array_equal(ug.directed_cycle(8).compute_ugrm_svd(1, 0.5).V, np.eye(8))


@pytest.mark.parametrize("method", METHODS)
def test_the_cache_is_never_stale(field, method):
    G, X, _ = field
    full = G.compute_ugrm_svd(0.4, 0.9, method)
    for n_modes in (2, 3, None):
        G.compute_ugrm_svd(0.4, 0.9, method, n_modes)
        z = G.gft_svd(X)
        assert_allclose(z, full.transform(X)[:, :n_modes], atol=1e-8)
        assert_allclose(G.igft_svd(z), full.bandlimit(X, n_modes or G.N), atol=1e-8)
    before = full.transform(X)
    G.compute_ugrm_svd(0.7, 0.1, method)
    assert not np.allclose(G.gft_svd(X), before)
    assert_allclose(G.ugrm.toarray(), paper.ugrm(G.W.toarray(), 0.7, 0.1), atol=1e-12)
    assert_array_equal(full.transform(X), before)


def test_a_basis_is_immutable():
    basis = ug.directed_path(4).compute_ugrm_svd()
    with pytest.raises(dataclasses.FrozenInstanceError):
        basis.alpha = 1
    for array in (basis.U, basis.V, basis.sigma):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_single_modes_of_a_separable_basis(field):
    G = field[0]
    basis = G.compute_ugrm_svd(method="separable")
    space, time = (factor.compute_ugrm_svd() for factor in G.factors)
    i, j = basis.factor_indices[7]
    u, v = basis.mode(7)
    assert_allclose(u, np.outer(space.U[:, i], time.U[:, j]))
    assert_allclose(v.ravel(), basis.V[:, 7])


@pytest.mark.parametrize(
    ("factors", "shape", "batch"),
    [
        ((3,), (3,), ()),
        ((3,), (3, 1), (1,)),
        ((3,), (3, 2), (2,)),
        ((3,), (3, 3), (3,)),
        ((3,), (3, 0), (0,)),
        ((3, 3), (3, 3), ()),
        ((3, 3), (9,), ()),
        ((3, 3), (9, 3), (3,)),
        ((3, 3), (3, 3, 3, 1), (3, 1)),
        ((3, 1), (3,), ()),
        ((3, 1), (3, 1), ()),
        ((3, 1), (3, 2), (2,)),
        ((1, 3), (1, 3, 1), (1,)),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_shapes_are_kept(factors, shape, batch, method, rng):
    G = build([np.eye(n, k=1) for n in factors])
    basis, x = G.compute_ugrm_svd(method=method), rng.normal(size=shape)
    z = G.gft_svd(x)
    assert z.shape == (2, G.N, *batch)
    assert_allclose(G.igft_svd(z), x.reshape(factors + batch), atol=1e-12)
    assert G.igft_svd(z, like=x).shape == basis.bandlimit(x, 1).shape == shape
    assert np.shape(basis.energy_ratio(x, 1)) == np.shape(basis.error_bound(x, 1)) == batch
    for solver in ("exact", "chebyshev"):
        assert ug.filter_signal(G, x, np.cos, solver=solver).shape == shape


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize("n_modes", [None, 10])
def test_the_scale_of_the_weights_does_not_matter(scale, n_modes, field):
    W = field[0].W
    plain, scaled = (ug.DirectedGraph(s * W).compute_ugrm_svd(n_modes=n_modes) for s in (1, scale))
    assert_allclose(scaled.sigma / scale, plain.sigma, atol=1e-10)
    assert_allclose(scaled.U, plain.U, atol=1e-7)
    assert_allclose(scaled.V, plain.V, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_renumbering_the_vertices_renumbers_the_result(method, field, rng):
    G, _, noisy = field
    order = rng.permutation(G.shape[0])
    H = ug.cartesian_product(G.factors[0].subgraph(order), G.factors[1])
    ours, theirs = (graph.compute_ugrm_svd(0.43, 0.86, method) for graph in (G, H))
    assert_allclose(theirs.bandlimit(noisy[order], 40), ours.bandlimit(noisy, 40)[order], atol=1e-9)


def test_transform_before_a_basis_warns_once(rng):
    G, x = pygsp.graphs.Sensor(20, seed=0), rng.normal(size=20)
    assert_allclose(G.ugrm.toarray(), G.L.toarray() / 2, atol=1e-14)
    with pytest.warns(UserWarning, match="compute_ugrm_svd"):
        z = G.gft_svd(x)
    G.compute_fourier_basis()
    assert_allclose(abs(z[0]), abs(G.gft(x)), atol=1e-9)
    assert_allclose(G.igft_svd(z), x)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda G, X: G.compute_ugrm_svd(1.5, 1), ValueError, r"alpha must lie in \[0, 1\]"),
        (lambda G, X: G.compute_ugrm_svd(0.5, np.nan), ValueError, "k must lie"),
        (lambda G, X: G.compute_ugrm_svd("0.5"), TypeError, "alpha must be a real"),
        (lambda G, X: G.compute_ugrm_svd(0, 0.5), ValueError, "zero matrix"),
        (lambda G, X: G.compute_ugrm_svd(method="II"), ValueError, "'joint', 'separable'"),
        (lambda G, X: G.compute_ugrm_svd(n_modes=0), ValueError, "n_modes must be between"),
        (lambda G, X: G.gft_svd(X.T), ValueError, "transposed"),
        (lambda G, X: G.gft_svd(np.stack([X] * 7)), ValueError, r"moveaxis\(signal, 0, -1\)"),
        (lambda G, X: G.gft_svd(np.dstack([X.T] * 7)), ValueError, r"swapaxes\(signal, 0, 1\)"),
        (lambda G, X: G.gft_svd(X[1:]), ValueError, r"\(20, 24, \*batch\) or \(480, \*batch\)"),
        (lambda G, X: G.gft_svd(np.where(X > 0.9, np.nan, X)), ValueError, "NaN.*denoise"),
        (lambda G, X: G.gft_svd(np.ma.masked_greater(X, 0.9)), ValueError, "missing"),
        (lambda G, X: G.gft_svd(X + np.inf), ValueError, "infinite"),
        (lambda G, X: G.gft_svd(X.astype(str)), TypeError, "must hold numbers"),
        (lambda G, X: G.igft_svd(X), ValueError, r"\(2, 480, \*batch\)"),
        (lambda G, X: G._ugrm_basis.bandlimit(X, 481), ValueError, "between 1 and 480"),
        (lambda G, X: G._ugrm_basis.bandlimit(X, 0.1), TypeError, "bandwidth must be an integer"),
        (lambda G, X: G._ugrm_basis.energy_ratio(0 * X, 1), ValueError, "zero everywhere"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(call, error, message, field):
    G, X, _ = field
    basis, original = G.compute_ugrm_svd(0.4, 0.9, "separable"), X.copy()
    with pytest.raises(error, match=message):
        call(G, X)
    assert_array_equal(X, original)
    assert_array_equal(G.gft_svd(X), basis.transform(X))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_of_a_signal_does_not_matter(scale, field):
    G, clean, noisy = field
    basis = G.compute_ugrm_svd(method="separable")
    assert basis.energy_ratio(scale * clean, 40) == pytest.approx(basis.energy_ratio(clean, 40))
    assert basis.error_bound(scale * clean, 40) / scale == pytest.approx(
        basis.error_bound(clean, 40)
    )
    assert ug.metrics.snr(scale * noisy, scale * clean) == pytest.approx(
        ug.metrics.snr(noisy, clean)
    )


def test_metrics():
    assert ug.metrics.snr([1, 0.1], [1, 0]) == pytest.approx(20)
    assert ug.metrics.snr([1], [1]) == np.inf
    assert ug.metrics.bae(np.uint8([[0, 5], [1, 1]]), np.uint8([[3, 3], [1, 1]])) == 3
    with pytest.raises(ValueError, match="one shape"):
        ug.metrics.snr(np.ones((3, 1)), np.ones(3))
    with pytest.raises(ValueError, match="NaN"):
        ug.metrics.bae([np.nan], [1])
