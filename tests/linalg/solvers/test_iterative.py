"""The sparse solvers on graphs with hubs, with sources, or whose LU factorisation fills in."""

import networks
import networkx as nx
import numpy as np
import paper
import pytest
from examples import assert_singular_triplets
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import decomposition, estimate_lu_cost, iterative
from ugrm_pygsp._linalg.solvers.lu_cost import LUCost

CITATIONS = networks.citations(300, hub_share=0.8)[0]


@pytest.mark.filterwarnings("ignore:All .* modes asked for are null")
@pytest.mark.parametrize("high_degree", [0, 1000], ids=["bicgstab", "polynomial"])
@pytest.mark.parametrize("alpha", [0.5, 0.55])
@pytest.mark.parametrize(
    "W",
    [
        networks.peer_to_peer(300),
        sparse.block_diag([networks.peer_to_peer(100)] * 3),
        CITATIONS,
        CITATIONS + CITATIONS.T,
        CITATIONS + CITATIONS.T / 10,
    ],
    ids=["random", "triplicate", "sources", "undirected", "backflow"],
)
def test_modes_without_an_lu(W, alpha, high_degree, monkeypatch):
    monkeypatch.setattr(iterative, "_lu_cost", lambda operator: LUCost(1e15, 0, 0))
    monkeypatch.setattr(iterative, "_HIGH_DEGREE", high_degree)
    G = ug.DirectedGraph(W)
    assert_singular_triplets(G, G.compute_ugrm_svd(alpha, 1, n_modes=7, solver="iterative"))


def test_fill_in_is_estimated_before_factorising(monkeypatch):
    on_a_map, on_a_river = networks.streets(140)[0], networks.rivers(20_000)
    assert max(estimate_lu_cost(W).seconds for W in (on_a_map, on_a_river)) < 0.1
    monkeypatch.setattr(iterative, "factorise", lambda *_: pytest.fail("it was factorised"))
    G = ug.DirectedGraph(networks.peer_to_peer(8000, degree=8))
    basis = G.compute_ugrm_svd(n_modes=3)
    assert abs(G.ugrm @ basis.V - basis.U * basis.sigma).max() < 1e-8


@pytest.mark.parametrize("solver", ["auto", "iterative"])
@pytest.mark.parametrize("seed", range(3))
def test_a_forest_needs_no_dense_fallback(seed, solver):
    W = networks.rivers(1001, basins=20, seed=seed)
    G = ug.DirectedGraph(W)
    basis = G.compute_ugrm_svd(0, 0, n_modes=10, solver=solver)
    assert basis.solver == ("blocks" if solver == "auto" else solver)
    # Each reach flows into one other, so A A' is the diagonal of the tributaries' counts.
    assert_allclose(basis.sigma, np.sort(np.sqrt(W.sum(axis=0)))[::-1][:10])
    assert abs(G.ugrm @ basis.V - basis.U * basis.sigma).max() < 1e-9


def test_blocks_of_several_shapes(rng):
    blocks = [paper.random_weights(rng, n) for n in rng.integers(1, 9, size=250)]
    G = ug.DirectedGraph(linalg.block_diag(*blocks))
    basis = G.compute_ugrm_svd(0, 0, n_modes=20)
    assert basis.solver == "blocks"
    assert_singular_triplets(G, basis)


def test_a_slow_fallback_is_announced(monkeypatch):
    def fail(operator, n_modes):
        raise ug.SolverError("on purpose")

    monkeypatch.setitem(
        decomposition._SOLVERS, "iterative", decomposition._Solver(fail, lambda n, m: 0)
    )
    with pytest.raises(ug.PerformanceWarning, match="on purpose; falling back to a dense SVD"):
        ug.directed_cycle(5000).compute_ugrm_svd(n_modes=5)  # warnings are errors here


@pytest.mark.parametrize("solver", ["auto", "iterative"])
@pytest.mark.parametrize(
    ("G", "alpha", "k"),
    [
        (ug.directed_cycle(1000), 0, 0),
        (ug.DirectedGraph(networks.rivers(1001, 20)), 0, 0),
        (ug.DirectedGraph.from_networkx(nx.star_graph(1000)), 0.5, 1),
    ],
)
def test_equal_calls_give_the_same_bits(G, alpha, k, solver):
    first, second = (G.compute_ugrm_svd(alpha, k, n_modes=10, solver=solver) for _ in range(2))
    assert_array_equal(first.V, second.V)
    assert_array_equal(first.U, second.U)
