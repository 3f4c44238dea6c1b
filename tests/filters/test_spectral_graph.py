"""PyGSP's own functions on a spectral graph, beside dense matrices and beside PyGSP's ring."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pygsp import filters
from scipy import linalg

import ugrm_pygsp as ug
from ugrm_pygsp.filters import spectral_graph

_rng = np.random.default_rng(0)
W, x = paper.random_weights(_rng, 14), _rng.normal(size=14)
P = paper.ugrm(W, 0.5, 1)
L = 4 * P.T @ P
e, V = linalg.eigh(L)
e = e.clip(min=0)
DESIGNS = [
    getattr(filters, name)
    for name in """Abspline Expwin HalfCosine Heat Held Itersine MexicanHat Meyer Papadakis
    Rectangular Regular Simoncelli SimpleTight Wave""".split()
]


def with_basis(G):
    G.compute_fourier_basis()
    return G


@pytest.fixture
def H():
    return with_basis(spectral_graph(W))


@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_is_a_function_of_the_dense_laplacian(design, H):
    bank = design(H)
    matrices = [V * gains @ V.T for gains in bank.evaluate(np.r_[0, e[1:-1], H.lmax])]
    expected = np.transpose([M @ x for M in matrices])
    assert_allclose(bank.analyze(x, method="exact"), expected.squeeze(), atol=1e-9)
    assert_allclose(bank.compute_frame(method="exact"), np.vstack(matrices), atol=1e-9)
    atoms = np.sqrt(14) * np.transpose(matrices)[3].squeeze()
    assert_allclose(bank.localize(3, method="exact"), atoms, atol=1e-9)
    assert_allclose(ug.filter_signal(W, x, bank, side="right"), expected.squeeze(), atol=1e-6)


@pytest.mark.parametrize("design", DESIGNS)
def test_on_a_directed_cycle_a_design_gives_what_it_gives_on_pygsps_ring(design):
    graphs = spectral_graph(ug.directed_cycle(14)), pygsp.graphs.Ring(14)
    for G in graphs:
        G.estimate_lmax("bounds")
    assert_allclose(*(design(G).filter(x) for G in graphs), atol=1e-9)


def test_wavelets_need_no_basis_and_are_inverted():
    H = spectral_graph(W)
    H.estimate_lmax()
    assert H.lmax == pytest.approx(1.01 * e[-1])
    bank = filters.MexicanHat(H, 4)
    bands = bank.analyze(x, order=300)
    assert_allclose(bands, V @ (bank.evaluate(e) * (x @ V)).T, atol=1e-6)
    assert_allclose(bank.inverse().synthesize(bands, order=600), x, atol=1e-3)
    assert H._U is None
    assert_allclose(filters.Itersine(H).estimate_frame_bounds(), 1)


def test_gabor_modulation_and_the_spectrogram(H):
    window, U = filters.Heat(H), H.U
    gabor = [V * window.evaluate(e - centre)[0] @ V.T @ x for centre in e]
    assert_allclose(filters.Gabor(H, window).filter(x), np.transpose(gabor), rtol=1e-6)
    basis = ug.compute_ugrm_svd(W)
    assert_allclose(basis.filter(x, filters.Gabor(H, window)), np.transpose(gabor), rtol=1e-6)
    assert_allclose(abs(U.T @ V), np.eye(14), atol=1e-9)
    windowed = 14 * (V * window.evaluate(e)[0] @ V.T * x) @ U
    assert_allclose(filters.Modulation(H, window).filter(x), windowed, atol=1e-8)
    atoms = np.exp(-5 * ((e[:, None] - np.linspace(0, e[-1], 5)) / e[-1]) ** 2)
    assert_allclose(pygsp.features.compute_spectrogram(H, M=5), V**2 @ atoms**2, atol=1e-8)


@pytest.mark.parametrize("side", ["right", "left"])
def test_the_gradient_and_the_energy(side):
    H, gradient = spectral_graph(W, side=side), 2 * (P if side == "right" else P.T)
    assert_allclose(H.grad(x), gradient @ x)
    assert_allclose(H.div(H.grad(x)), gradient.T @ gradient @ x)
    assert_allclose(H.L.toarray(), gradient.T @ gradient, atol=1e-12)
    response = ug.compute_ugrm_svd(W).responses(x)[int(side == "left")]
    assert H.dirichlet_energy(x) == pytest.approx(4 * response)
    assert_allclose(H.L @ with_basis(H).U, H.U * H.e, atol=1e-9)
    assert_allclose(H.igft(H.gft(x)), x)


def test_tikhonov_regression_and_classification(H):
    is_known, classes = np.arange(14) % 3 > 0, (x > 0).astype(int)
    smoother = linalg.inv(np.diag(1.0 * is_known) + 0.01 * L) * is_known
    found = pygsp.learning.regression_tikhonov(H, x, is_known, 0.01)
    assert_allclose(found, smoother @ x, atol=1e-3)
    found = pygsp.learning.classification_tikhonov(H, classes, is_known)
    assert_allclose((L @ found)[~is_known], 0, atol=1e-9)


def test_on_an_undirected_graph_the_laplacian_is_the_square_of_pygsps():
    G = pygsp.graphs.Sensor(20, seed=0)
    assert_allclose(spectral_graph(G).L.toarray(), (G.L @ G.L).toarray(), atol=1e-12)


@pytest.mark.filterwarnings("ignore:PyGSP's designs take small values")
@pytest.mark.parametrize(("alpha", "k"), [(0.5, 1), (0.3, 0.9), (0.4, 0.1), (1, 0.5)])
def test_a_partial_basis_has_the_lowest_eigenvalues(alpha, k):
    H, P = spectral_graph(W, alpha, k), paper.ugrm(W, alpha, k)
    H.compute_fourier_basis(4)
    assert_allclose(H.e, linalg.eigvalsh(4 * P.T @ P)[:4], atol=1e-9)
    assert_allclose(4 * P.T @ P @ H.U, H.U * H.e, atol=1e-9)
    assert_allclose(H.igft(H.gft(x)), H.U @ H.U.T @ x)
    assert_allclose(H.ugrm.toarray(), P)
    assert H.coherence == abs(H.U).max()
    assert H.U.shape == (14, 14)


@pytest.mark.parametrize(
    "G", [ug.cartesian_product(W, ug.directed_path(3)), ug.layered_graph([W, W.T, W])]
)
def test_products_and_layers_keep_their_shape_and_pickle(G):
    H, X = pickle.loads(pickle.dumps(spectral_graph(G))), np.outer(x, [1, 2, 4])
    assert (H.shape, len(H.factors)) == (G.shape, len(G.factors))
    P = paper.ugrm(G.W.toarray(), 0.5, 1)
    heat = filters.Heat(with_basis(H))
    expected = linalg.expm(-10 * 4 * P.T @ P / H.lmax) @ X.ravel()
    assert_allclose(heat.filter(X), expected, atol=1e-9)
    assert_allclose(ug.filter_signal(H, X, heat, side="right").ravel(), expected, atol=1e-6)


def test_it_is_a_copy_with_labels_coordinates_and_signals():
    G = with_basis(ug.DirectedGraph(W, np.column_stack([x, x**2]), list("abcdefghijklmn"), "out"))
    G.set_signal(x, "x")
    H, eigenvalues = with_basis(spectral_graph(G)), G.e.copy()
    assert_array_equal(H.coords, G.coords)
    assert_allclose(H.gft(pd.Series(x, G.labels)[::-1]), H.gft(H.signals["x"]))
    assert_allclose(H.dw, W.sum(axis=1))
    assert_array_equal(H.d, (W != 0).sum(axis=1))
    H.signals["x"][:], H.coords[:], H.W.data[:] = 0, 0, 1
    for kept, expected in (G.signals["x"], x), (G.coords[:, 0], x), (G.W.toarray(), W):
        assert_array_equal(kept, expected)
    assert_array_equal(G.e, eigenvalues)
    assert ug.DirectedGraph.from_pygsp(H).L.nnz


def test_a_subgraph_follows_direction_too(H):
    part = paper.ugrm(W[:9, :9], 0.5, 1)
    assert_allclose(H.subgraph(range(9)).L.toarray(), 4 * part.T @ part, atol=1e-12)
    assert repr(H).startswith("SpectralGraph(n_vertices=14")


def test_the_plots_draw_it(H):
    H.set_coordinates("laplacian_eigenmap2D")
    assert_allclose(abs(H.coords), abs(V[:, 1:3]), atol=1e-9)
    assert_allclose(H.plot(x, edges=False)[1].collections[0].get_offsets(), H.coords)
    assert filters.Heat(H).plot()[1].lines[-1].get_xdata().max() == pytest.approx(e[-1])


def test_what_cannot_follow_direction_raises(H):
    H.compute_laplacian("combinatorial")
    with pytest.raises(ValueError, match="ignores direction.*normalize"):
        H.compute_laplacian("normalized")
    assert_allclose(H.L.toarray(), L, atol=1e-12)
    for G in H, spectral_graph(nx.path_graph(6)):
        with pytest.raises(NotImplementedError):
            pygsp.reduction.kron_reduction(G, [0, 1])
        with pytest.raises(NotImplementedError):
            pygsp.reduction.graph_multiresolution(with_basis(G), 1)
    with pytest.raises(ValueError, match="side must be one of 'right', 'left'"):
        spectral_graph(W, side="both")
    G = with_basis(ug.DirectedGraph(W))
    with pytest.raises(TypeError, match="Gabor.*spectral_graph"):
        ug.filter_signal(G, x, filters.Gabor(G, filters.Heat(G)))


def test_a_hub_that_would_fill_the_memory_is_refused():
    size = 300_000
    star = ug.DirectedGraph.from_edges(
        np.column_stack([np.arange(1, size), np.zeros(size - 1, int)])
    )
    H = spectral_graph(star)
    H.estimate_lmax()
    assert H.lmax == pytest.approx(1.01 * size * (size - 1.0))
    with pytest.raises(MemoryError, match="hubs.*filter_signal"):
        filters.Heat(H).filter(np.ones(size))


def test_it_warns_of_a_reversed_order_and_of_a_normalized_laplacian():
    with pytest.warns(ug.DataWarning, match="low-pass acts as a high-pass"):
        spectral_graph(W, 0.5, 0.5)
    with pytest.warns(ug.DataWarning, match="not followed"):
        spectral_graph(pygsp.graphs.Ring(5, lap_type="normalized"))
