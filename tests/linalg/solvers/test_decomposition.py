"""Every solver against a dense SVD, on graphs with ties, null spaces and negative weights."""

import subprocess
import sys

import networkx as nx
import numpy as np
import paper
import pytest
from examples import assert_singular_triplets
from numpy.testing import assert_allclose
from scipy import linalg

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import decomposition

pytestmark = pytest.mark.filterwarnings("ignore:All .* modes asked for are null")

PARAMETERS = [(0.5, 1), (0.53, 1), (0.35, 1), (0, 1), (0.5, 0), (0, 0), (1, 0.5)]


def stations(n, seed=0, **options):
    return ug.knn_graph(np.random.default_rng(seed).uniform(size=(n, 2)), **options)


def random(n, seed=0):
    return paper.random_weights(np.random.default_rng(seed), n, 0.05)


GRAPHS = {
    "path": lambda: ug.directed_path(90),
    "cycle": lambda: ug.directed_cycle(90),
    "stations": lambda: stations(120, n_neighbors=3),
    "dag": lambda: ug.DirectedGraph(np.triu(random(80), 1)),
    "isolated": lambda: ug.DirectedGraph(linalg.block_diag(random(75), np.zeros((5, 5)))),
    "triplicate": lambda: ug.DirectedGraph(linalg.block_diag(*[random(30)] * 3)),
    "negative": lambda: ug.DirectedGraph(random(80) - random(80, seed=1)),
    "undirected": lambda: ug.DirectedGraph.from_networkx(nx.grid_2d_graph(9, 9)),
    "space x time": lambda: ug.cartesian_product(stations(12), ug.directed_path(14)),
    "time x space": lambda: ug.cartesian_product(ug.directed_path(4), stations(110), degree="out"),
}


@pytest.mark.parametrize(("alpha", "k"), PARAMETERS)
@pytest.mark.parametrize("solver", ["auto", "dense", "gram", "iterative"])
@pytest.mark.parametrize("name", GRAPHS)
def test_partial_basis_is_right_or_refused(name, solver, alpha, k):
    G = GRAPHS[name]()
    full = G.compute_ugrm_svd(alpha, k, solver="dense")
    # A named solver may refuse only where the cut is a tie, or too small for a Gram matrix.
    is_tied = abs(full.sigma[8] - full.sigma[7]) < 1e-7 * full.sigma.max()
    try:
        basis = G.compute_ugrm_svd(alpha, k, n_modes=8, solver=solver)
    except ug.SolverError:
        assert solver in ("gram", "iterative")
        assert is_tied or (solver == "gram" and full.sigma[8] < 1e-3 * full.sigma.max())
        return
    assert_singular_triplets(G, basis)
    gaps = abs(np.diff(full.sigma[:9])) / full.sigma.max()
    if not is_tied and not ((gaps > 1e-13) & (gaps < 1e-5)).any():
        assert_allclose(basis.V, full.V[:, :8], atol=1e-5)
        assert_allclose(basis.U, full.U[:, :8], atol=1e-5)


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize("weight", [1, 2.5])
@pytest.mark.parametrize(("alpha", "k"), [*PARAMETERS[:-1], (0.3, 0.2), (0.999, 1)])
def test_closed_form_of_a_path(alpha, k, weight, degree):
    G = ug.DirectedGraph(weight * np.eye(70, k=1), degree=degree)
    basis = G.compute_ugrm_svd(alpha, k)
    assert basis.solver == "path"
    assert_singular_triplets(G, basis)
    dense = G.compute_ugrm_svd(alpha, k, solver="dense")
    assert_allclose(basis.V, dense.V, atol=1e-7)


@pytest.mark.parametrize(("alpha", "k"), [(0.5, 1), (0.53, 1), (0.42, 1), (0.3, 1), (0.5, 0)])
def test_large_product_goes_to_the_iterative_solver(alpha, k):
    G = ug.cartesian_product(stations(30, n_neighbors=3), ug.directed_path(40))
    basis = G.compute_ugrm_svd(alpha, k, n_modes=12)
    assert basis.solver == "iterative"
    assert_singular_triplets(G, basis)


@pytest.mark.parametrize("alpha", [0.5, 0.47, 0.3, 0])
@pytest.mark.parametrize("degree", ["in", "out"])
def test_a_path_as_the_middle_factor(alpha, degree):
    G = ug.cartesian_product(
        stations(14), ug.directed_path(30), ug.directed_cycle(3), degree=degree
    )
    assert_singular_triplets(G, G.compute_ugrm_svd(alpha, 1, n_modes=5, solver="iterative"))


def test_a_null_space_larger_than_the_request():
    G = ug.DirectedGraph(linalg.block_diag(*[random(4, seed) for seed in range(260)]))
    basis = G.compute_ugrm_svd(n_modes=5)
    assert basis.solver == "iterative"
    assert_singular_triplets(G, basis)
    with pytest.warns(ug.TieWarning):
        basis.bandlimit(np.ones(G.N), 5)


def test_a_long_tie_above_zero():
    G = ug.DirectedGraph.from_networkx(nx.star_graph(1000))
    basis = G.compute_ugrm_svd(n_modes=5)
    assert basis.solver == "iterative"
    assert_singular_triplets(G, basis)


def test_a_wrong_result_fails_verification(monkeypatch):
    correct = decomposition._SOLVERS["gram"]

    def wrong_left_vectors(operator, n_modes):
        triplets = correct.solve(operator, n_modes)
        return triplets._replace(U=triplets.V.copy())

    monkeypatch.setitem(
        decomposition._SOLVERS, "gram", decomposition._Solver(wrong_left_vectors, correct.floats)
    )
    G = stations(120)
    with pytest.raises(ug.SolverError, match="residual"):
        G.compute_ugrm_svd(0.6, 1, n_modes=8, solver="gram")
    basis = G.compute_ugrm_svd(0.6, 1, n_modes=8)
    assert basis.solver == "dense"
    assert_singular_triplets(G, basis)


@pytest.mark.parametrize("solver", ["auto", "dense", "gram", "iterative"])
@pytest.mark.parametrize("W", [np.zeros((1, 1)), np.zeros((4, 4)), np.eye(3)])
def test_graphs_without_edges_are_refused(W, solver):
    with pytest.raises(ValueError, match="zero matrix.*no edges"):
        ug.DirectedGraph(W).compute_ugrm_svd(solver=solver)


def test_one_vertex_with_a_loop():
    assert ug.DirectedGraph([[3]]).compute_ugrm_svd(0.5, 0).sigma.tolist() == [3]


def test_too_large_is_refused_with_advice():
    G = ug.cartesian_product(stations(1000), ug.directed_path(1000))
    with pytest.raises(MemoryError, match='n_modes.*method="separable"'):
        G.compute_ugrm_svd()
    with pytest.raises(MemoryError, match="mode"):
        _ = G.compute_ugrm_svd(method="separable").U
    assert "_adjacency" not in vars(G)


@pytest.mark.skipif(sys.platform != "linux", reason="address-space limits need Linux")
def test_refusal_under_a_memory_cap():
    script = """
import resource, numpy as np, ugrm_pygsp as ug
G = ug.cartesian_product(ug.directed_path(90), ug.directed_path(100))
huge = ug.cartesian_product(*[ug.directed_cycle(400)] * 3)
x = np.broadcast_to(0.0, huge.shape)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28, used + 2**28))
for call in (
    G.compute_ugrm_svd,
    lambda: ug.tune(G, np.ones(G.N), 5000, progress=False),
    lambda: ug.filter_signal(G, np.ones(G.N), np.cos, solver="exact"),
    lambda: huge.compute_ugrm_svd(method="separable"),
    lambda: huge.W,
    lambda: huge.labels,
    lambda: ug.denoise(huge, x),
    lambda: ug.filter_signal(huge, x, np.cos),
    lambda: ug.denoise(ug.normalize(ug.directed_cycle(4000)), np.ones(4000).cumsum()),
    lambda: ug.directed_path(10**9),
):
    try:
        call()
    except MemoryError as error:
        print("GB are available" in str(error))
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert output.stdout.split() == ["True"] * 10, output.stderr
