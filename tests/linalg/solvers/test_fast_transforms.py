"""Bases of long paths and cycles, which hold no large matrix."""

import pickle
import tracemalloc

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose
from scipy import fft

import ugrm_pygsp as ug

PARAMETERS = [*ug.CLASSICAL.values(), (0.43, 0.86), (0.3, 1), (0.7, 0.1), (0, 1), (0.999, 1)]


def assert_same_basis(G, alpha, k, solver, method="joint"):
    fast = G.compute_ugrm_svd(alpha, k, method)
    dense = G.compute_ugrm_svd(alpha, k, method, solver="dense")
    assert solver in fast.solver or alpha == 1
    assert_allclose(fast.sigma, dense.sigma, atol=1e-10)
    assert_allclose(fast.V, dense.V, atol=2e-6)
    assert_allclose(fast.U, dense.U, atol=2e-6)
    return fast


@pytest.mark.parametrize(("n", "degree"), [(257, "in"), (270, "out"), (288, "in")])
@pytest.mark.parametrize("make", [ug.directed_path, ug.directed_cycle])
@pytest.mark.parametrize(("alpha", "k"), PARAMETERS)
def test_fast_transforms_are_the_dense_svd(alpha, k, make, n, degree, rng):
    G = make(n, degree=degree)
    basis = assert_same_basis(G, alpha, k, make.__name__.removeprefix("directed_"))
    x = rng.normal(size=(n, 2)) + 1j * rng.normal(size=(n, 2))
    assert_allclose(basis.transform(x), paper.transform(basis.U, basis.V, x), atol=1e-10)
    assert_allclose(pickle.loads(pickle.dumps(basis)).inverse(basis.transform(x)), x, atol=1e-10)


@pytest.mark.parametrize("make", [ug.directed_path, ug.directed_cycle])
@pytest.mark.parametrize("n_modes", [None, 100])
def test_a_separable_basis_over_a_long_time(make, n_modes, rng):
    W, time = paper.random_weights(rng, 3), make(301)
    G, x = ug.cartesian_product(ug.DirectedGraph(W), time, weights=(1, 7)), rng.normal(size=903)
    U, sigma, V = paper.basis([W, 7 * time.W.toarray()], 0.45, 1, "separable")
    basis = G.compute_ugrm_svd(0.45, 1, "separable", n_modes)
    assert_allclose(basis.sigma, sigma[:n_modes], atol=1e-10)
    cut = 80 + np.argmax(np.diff(sigma[79:]) > 1e-8)
    assert_allclose(basis.bandlimit(x, cut), paper.bandlimit(U, V, x, cut), atol=1e-7)


@pytest.mark.parametrize("time", [ug.directed_path, ug.directed_cycle])
def test_a_year_of_minutes_needs_little_memory(time, rng):
    G = ug.cartesian_product(ug.knn_graph(rng.random((4, 2))), time(20_000))
    x = np.sin(np.arange(20_000) * np.pi / 500) + rng.normal(scale=0.3, size=G.shape)
    tracemalloc.start()
    for alpha, k in ((0.4, 0.9), (1, 0.5)):
        basis = G.compute_ugrm_svd(alpha, k, "separable")
        assert_allclose(basis.inverse(basis.transform(x)), x, atol=1e-9)
    ug.tune(G, x, 8000, method="separable", max_evals=5)
    assert_allclose(ug.filter_signal(G, x, np.ones_like, method="separable"), x, atol=1e-9)
    assert ug.denoise(G, x, 0.3, estimator="wiener").error < 0.1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8  # one matrix over time would take 3.2e9


def test_the_laplacians_modes_are_cosines(rng):
    x = rng.normal(size=5000)
    z1, z2 = ug.directed_path(5000).compute_ugrm_svd().transform(x)
    assert_allclose(abs(z1 - z2), abs(fft.dct(x, norm="ortho")), atol=1e-10)


def test_a_refusal_gives_advice_that_applies(rng):
    stations = ug.knn_graph(rng.random((60_000, 2)))
    for G, method in (
        (ug.cartesian_product(stations, ug.directed_path(3)), "separable"),
        (stations, "joint"),
    ):
        with pytest.raises(MemoryError, match="n_modes") as refusal:
            G.compute_ugrm_svd(method=method)
        assert "separable" not in str(refusal.value)
