"""Filters, against the dense formula and PyGSP."""

import networkx as nx
import numpy as np
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug

DESIGNS = [
    pygsp.filters.Heat,
    pygsp.filters.MexicanHat,
    pygsp.filters.Meyer,
    pygsp.filters.Itersine,
]


def gaussian(sigma):
    return np.exp(-((sigma / 2) ** 2))


@pytest.mark.parametrize(("alpha", "k"), [(0.5, 1), (0.3, 0.8), (0.2, 0.1), (1, 0.5)])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(
    ("solver", "method"), [("exact", "joint"), ("exact", "separable"), ("chebyshev", "joint")]
)
def test_agrees_with_the_dense_formula(solver, method, symmetric, alpha, k, rng):
    path = np.eye(3, k=1) + symmetric * np.eye(3, k=-1)
    weights = [
        paper.random_weights(rng, 3, 0.5, symmetric),
        path,
        paper.random_weights(rng, 5, 1, symmetric),
    ]
    G = ug.cartesian_product(*map(ug.DirectedGraph, weights))
    U, sigma, V = paper.basis(weights, alpha, k, method)
    x = rng.normal(size=(G.N, 2)) + 1j * rng.normal(size=(G.N, 2))
    kernels = [gaussian, lambda s: np.exp(1j * s**2 / 9)]
    y = ug.filter_signal(G, x, kernels, alpha, k, solver=solver, method=method, tol=1e-12)
    assert y.shape == (G.N, 2, 2)
    for index, kernel in enumerate(kernels):
        assert_allclose(y[..., index], paper.apply_gains(U, V, kernel(sigma), x), atol=1e-9)


@pytest.mark.parametrize("design", DESIGNS)
def test_equals_pygsp_on_an_undirected_graph(design, rng):
    G, x = pygsp.graphs.Sensor(40, seed=0), rng.normal(size=40)
    G.compute_fourier_basis()
    expected = design(G).filter(x, method="exact")
    assert_allclose(ug.filter_signal(G, x, design(G), solver="exact"), expected, atol=1e-9)
    approximate = ug.filter_signal(G, x, design(G), solver="chebyshev", tol=1e-4)
    assert_allclose(approximate, expected, atol=1e-3)


def test_a_tight_frame_covers_a_directed_spectrum(rng):
    G = ug.DirectedGraph.from_networkx(nx.DiGraph((leaf, 0) for leaf in range(1, 9)))
    G.compute_fourier_basis()
    assert 2 * G.compute_ugrm_svd().sigma.max() > 1.5 * G.lmax
    bank, x = pygsp.filters.Itersine(G), rng.normal(size=9)
    response = pygsp.filters.Filter(G, lambda e: (bank.evaluate(e) ** 2).sum(axis=0))
    assert_allclose(ug.filter_signal(G, x, response), x)


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-9])
def test_the_tolerance_is_met(tol, field):
    G, _, x = field
    exact = ug.filter_signal(G, x, gaussian, solver="exact")
    error = np.linalg.norm(ug.filter_signal(G, x, gaussian, solver="chebyshev", tol=tol) - exact)
    assert 1e-4 * tol < error / np.linalg.norm(x) < tol


def test_an_unreachable_tolerance_warns(field):
    G, _, x = field
    with pytest.warns(ug.AccuracyWarning, match="max_order"):
        ug.filter_signal(G, x, lambda s: s < 1, solver="chebyshev", max_order=50)


def test_large_products_are_filtered_matrix_free():
    G = ug.cartesian_product(ug.directed_cycle(300), ug.directed_cycle(400))
    phases = 2 * np.pi * np.array([40 / 300, 70 / 400])
    wave = np.exp(1j * np.tensordot(phases, np.indices(G.shape), 1))
    sigma = abs((1 - np.exp(-1j * phases)).sum()) / 2
    assert_allclose(ug.filter_signal(G, wave, gaussian), gaussian(sigma) * wave, atol=1e-6)
    assert "_adjacency" not in vars(G)


@pytest.mark.parametrize("solver", ["exact", "chebyshev"])
def test_kernels(solver, field):
    G, _, x = field
    assert_allclose(ug.filter_signal(G, x, lambda s: 2, solver=solver), 2 * x, atol=1e-12)
    assert ug.filter_signal(G, x, [gaussian], solver=solver).shape == (*G.shape, 1)
    with pytest.raises(ValueError, match="not finite at sigma = 0"):
        ug.filter_signal(G, x, lambda s: np.where(s > 0, 1, np.inf), solver=solver)
    with pytest.raises(ValueError, match="one gain for each"):
        ug.filter_signal(G, x, lambda s: s[1:], solver=solver)
    with pytest.raises(TypeError, match="kernel must be"):
        ug.filter_signal(G, x, np.ones(G.N), solver=solver)


def with_a_hub(rng, n=400):
    W = ug.knn_graph(rng.random((n, 2))).W.toarray()
    W[0, 1:150] = 1
    return W


@pytest.mark.parametrize("kind", ["rising", "falling"])
def test_the_tolerance_holds_between_the_true_ends(kind, rng, monkeypatch):
    monkeypatch.setattr("ugrm_pygsp.filters._planning._LARGEST_EXACT", 0)
    W, x = with_a_hub(rng), rng.normal(size=400)
    W += 30 * np.eye(400) * (kind == "falling")  # no sigma is then near 0
    alpha = 0.5 if kind == "rising" else 0.7
    U, sigma, V = paper.basis([W], alpha, 1)

    def kernel(s):
        return np.exp(2 * (s / sigma[-1]) ** 2 if kind == "rising" else -12 * (s / sigma[0]) ** 2)

    error = ug.filter_signal(ug.DirectedGraph(W), x, kernel, alpha, 1) - paper.apply_gains(
        U, V, kernel(sigma), x
    )
    assert np.linalg.norm(error) < 1e-6 * kernel(sigma).max() * np.linalg.norm(x)


def test_only_a_filter_that_loses_a_mode_cannot_be_inverted(rng):
    G, x = ug.knn_graph(rng.random((2001, 2))), rng.normal(size=2001)
    for alpha in (1, 0.7):
        bands = ug.filter_signal(G, x, np.square, alpha, 1, side="right")
        assert_allclose(ug.invert_filter(G, bands, np.square, alpha, 1, side="right"), x, atol=1e-5)
    with pytest.raises(ValueError, match="pass nothing at sigma = 0"):
        ug.invert_filter(G, x, np.square, side="right")


def test_designs_that_cannot_follow_sigma_say_so():
    G = ug.directed_cycle(20)
    G.compute_fourier_basis()
    heat = pygsp.filters.Heat(G)
    with pytest.warns(ug.DataWarning, match="high-pass"):
        ug.filter_signal(G, np.ones(20), heat, *ug.CLASSICAL["signless"])
    with pytest.raises(TypeError, match="Modulation"):
        ug.filter_signal(G, np.ones(20), pygsp.filters.Modulation(G, heat))


def test_a_tight_frame_keeps_energy_on_one_side_only(rng):
    W, x = paper.random_weights(rng, 12), rng.normal(size=12)
    both, right, left = (
        np.linalg.norm(ug.filter_signal(W, x, [np.cos, np.sin], side=side)) / np.linalg.norm(x)
        for side in ("both", "right", "left")
    )
    assert right == pytest.approx(1) == left
    assert both < 0.99
