"""Joint bases of products with a normal factor: a cycle or an undirected graph."""

import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import paper
import pytest
from numpy.testing import assert_allclose

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import split

PARAMETERS = [*ug.CLASSICAL.values(), (0.43, 0.86), (0.3, 1), (0.7, 0.1), (0, 1), (0.999, 1)]


def assert_same_basis(G, alpha, k, solver, method="joint"):
    fast = G.compute_ugrm_svd(alpha, k, method)
    dense = G.compute_ugrm_svd(alpha, k, method, solver="dense")
    assert solver in fast.solver or alpha == 1
    assert_allclose(fast.sigma, dense.sigma, atol=1e-10)
    assert_allclose(fast.V, dense.V, atol=2e-6)
    assert_allclose(fast.U, dense.U, atol=2e-6)
    return fast


def products(rng):
    def random(n, **options):
        return ug.DirectedGraph(paper.random_weights(rng, n, **options))

    tree = ug.DirectedGraph(np.eye(5, k=2))
    return {
        "even cycle": (random(6), ug.directed_cycle(12)),
        "odd cycle first": (ug.directed_cycle(15), random(5)),
        "undirected": (random(7), random(10, symmetric=True)),
        "undirected first": (random(11, symmetric=True), ug.directed_path(7)),
        "three factors": (random(3), ug.directed_cycle(8), ug.directed_path(3)),
        "two cycles": (ug.directed_cycle(9), ug.directed_cycle(9)),
        "sources": (tree, ug.directed_cycle(14)),
    }


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize("name", products(np.random.default_rng(0)))
@pytest.mark.parametrize(("alpha", "k"), PARAMETERS[:-1])
def test_a_normal_factor_splits_the_joint_svd(alpha, k, name, degree, rng):
    G = ug.cartesian_product(*products(rng)[name], degree=degree)
    basis = assert_same_basis(G, alpha, k, "split")
    P = paper.ugrm(G.W.toarray(), alpha, k, degree)
    assert_allclose(basis.U * basis.sigma @ basis.V.T, P, atol=1e-10)
    assert_allclose(G.compute_ugrm_svd(alpha, k, n_modes=9).V, basis.V[:, :9], atol=1e-9)


def test_a_long_cycle_has_a_joint_basis(rng):
    G = ug.cartesian_product(ug.knn_graph(rng.random((8, 2)), 3), ug.directed_cycle(5000))
    basis, x = pickle.loads(pickle.dumps(G.compute_ugrm_svd())), rng.normal(size=G.shape)
    z1, z2 = basis.transform(x)
    assert_allclose(basis.inverse([z1, z2]), x, atol=1e-10)
    moved = basis.transform(G.ugrm @ x.ravel()).sum(axis=0)
    assert_allclose(moved, basis.sigma * (z1 - z2), atol=1e-9)  # U'P x = sigma V'x
    for index in (0, 17, 20_001):
        v = basis.mode(index)[1].ravel()
        assert v[np.argmax(abs(v) >= (1 - 1e-7) * abs(v).max())] > 0


@pytest.mark.parametrize(
    ("make", "angle"), [(ug.directed_cycle, (0.5, 1)), (ug.directed_path, (0, 0))]
)
def test_ties_take_no_more_memory_than_estimated(make, angle, monkeypatch):
    estimated = []
    monkeypatch.setattr(split, "require_memory", lambda n_bytes, *_: estimated.append(n_bytes))
    G = ug.cartesian_product(ug.directed_cycle(40), make(40))
    tracemalloc.start()
    G.compute_ugrm_svd(*angle)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sum(estimated) < 60e6


@pytest.mark.skipif(sys.platform != "linux", reason="address-space limits need Linux")
def test_tied_angles_fit_under_a_memory_cap():
    script = """
import resource, numpy as np, ugrm_pygsp as ug
G = ug.cartesian_product(ug.directed_cycle(90), ug.directed_path(100))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28, used + 2**28))
print(G.compute_ugrm_svd().n_modes, len(ug.tune(G, np.ones(G.N), 5000, max_evals=4).history))
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert output.stdout.split() == ["9000", "4"], output.stderr
