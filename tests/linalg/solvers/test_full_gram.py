"""The full basis from the Gram matrix, against LAPACK's SVD."""

import networkx as nx
import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from zoo import ZOO

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import conventions, full_gram, selection, symmetric

PARAMETERS = [(0.5, 1), (0.43, 0.86), (0.5, 0), (0, 0)]


def stations(n):
    return ug.knn_graph(np.random.default_rng(0).uniform(size=(n, 2)))


def weights_over(decades, n=200):
    rng = np.random.default_rng(decades)
    return stations(n).W.toarray() * 10 ** rng.uniform(-decades, 0, n)


GRAPHS = {
    "stations": lambda: stations(200),
    "space x time": lambda: ug.cartesian_product(stations(15), ug.directed_path(14)),
    "repeated values": lambda: ug.DirectedGraph(linalg.block_diag(*[stations(60).W.toarray()] * 3)),
    "dense": lambda: ug.DirectedGraph(np.random.default_rng(0).normal(size=(170, 170))),
    "two decades": lambda: ug.DirectedGraph(weights_over(2)),
    "tiny weights": lambda: ug.DirectedGraph(1e-170 * stations(200).W),
}


def assert_accurate(G, basis):
    P, U, V = paper.ugrm(G.W.toarray(), basis.alpha, basis.k), basis.U, basis.V
    scale = abs(P).max()
    P, sigma = P / scale, basis.sigma / scale
    expected = linalg.svdvals(P)[:: -1 if basis.beta < 0 else 1]
    assert_allclose(sigma, expected, rtol=0, atol=1e-10 * sigma.max())
    for residual in (P @ V - U * sigma, P.T @ U - V * sigma):
        assert linalg.norm(residual, axis=0).max() <= 1e-10 * sigma.max()
    for vectors in (U, V):
        assert abs(vectors.T @ vectors - np.eye(G.N)).max() <= 1e-10


@pytest.mark.parametrize(("alpha", "k"), PARAMETERS)
@pytest.mark.parametrize("name", GRAPHS)
def test_it_gives_the_modes_of_the_svd_with_their_signs_and_ties(name, alpha, k):
    G = GRAPHS[name]()
    basis, dense = (G.compute_ugrm_svd(alpha, k, solver=solver) for solver in ("auto", "dense"))
    assert basis.solver == "full gram"
    assert_accurate(G, basis)
    # A singular vector is determined only to the rounding error over the gap to its neighbours.
    sigma = dense.sigma / dense.sigma.max()
    gaps = abs(sigma[:, np.newaxis] - sigma)
    is_determined = np.where(gaps > 1e-13, gaps, 1).min(axis=1) > 1e-6
    assert is_determined.mean() > 0.8
    assert_allclose(basis.V[:, is_determined], dense.V[:, is_determined], atol=1e-6)
    assert_allclose(basis.U[:, is_determined], dense.U[:, is_determined], atol=1e-6)


def test_the_zoo_takes_both_routes(monkeypatch):
    monkeypatch.setattr(selection, "_MAX_DENSE_SIZE", 0)
    monkeypatch.setattr(selection, "_MIN_FULL_GRAM", 0)
    solvers = {}
    for name, W in ZOO.items():
        for alpha, k in PARAMETERS:
            G = ug.DirectedGraph(W)
            assert_accurate(G, basis := G.compute_ugrm_svd(alpha, k))
            solvers[name, alpha, k] = basis.solver
    assert {solvers[name, 0.5, 1] for name in ("DAG", "grid", "components")} == {"full gram"}
    assert solvers["star", 0, 0] == "dense"  # all but one of its singular values are 0


@pytest.mark.parametrize(("decades", "solver"), [(3, "full gram"), (16, "dense"), (100, "dense")])
def test_weights_over_many_decades_fall_back_to_the_svd(decades, solver):
    basis = (G := ug.DirectedGraph(weights_over(decades))).compute_ugrm_svd()
    assert basis.solver == solver
    assert_accurate(G, basis)


@pytest.mark.parametrize("error", [1e-8, np.nan])
def test_an_inaccurate_result_falls_back_to_the_svd(monkeypatch, error):
    def inaccurate(matrix):
        values, vectors = symmetric.symmetric_eigh(matrix)
        vectors[7, 100] += error
        return values, vectors

    monkeypatch.setattr(full_gram, "symmetric_eigh", inaccurate)
    basis = (G := stations(200)).compute_ugrm_svd(0.4, 0)
    assert basis.solver == "dense"
    assert_accurate(G, basis)


def test_large_separable_factors_use_it():
    G = ug.cartesian_product(stations(200), ug.directed_path(3))
    assert "full gram" in G.compute_ugrm_svd(method="separable").solver


@pytest.mark.parametrize("has_dstevd", [True, False])
@pytest.mark.parametrize("size", [2, 64, 65, 66, 150])
def test_the_symmetric_eigensolver(size, has_dstevd, monkeypatch):
    if not has_dstevd:
        monkeypatch.delattr(symmetric.lapack, "dstevd", raising=False)
    # The isolated vertices give reflections that are the identity.
    A = nx.to_numpy_array(nx.gnp_random_graph(size, 1.5 / size, seed=size))
    values, vectors = symmetric.symmetric_eigh(A.copy())
    assert_allclose(values, linalg.eigvalsh(A), atol=1e-12)
    assert_allclose(vectors * values @ vectors.T, A, atol=1e-12)
    assert_allclose(vectors.T @ vectors, np.eye(size), atol=1e-12)


def test_the_first_of_two_largest_entries_decides_the_sign():
    columns = np.array([[1, -1, -1 + 1e-12, 0.5, -0.5], [-1, 1, 1, -1, 1]])
    assert conventions.leading_signs(columns).tolist() == [1, -1, -1, -1, 1]
