"""Each basis against its dense equation, PyGSP, NetworkX and the DFT."""

import functools
import re

import networks
import networkx as nx
import numpy as np
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import eigenvectors


def magnetic_matrix(W, q):
    both = (W + W.T) / 2
    return np.diag(both.sum(axis=1)) - both * np.exp(2j * np.pi * q * np.sign(W - W.T))


def assert_diagonalises(basis, L, rng):
    V, x = basis.vectors, rng.normal(size=(len(L), 2))
    assert_allclose(basis.frequencies, linalg.eigvalsh(L)[: basis.n_modes], atol=1e-9)
    assert_allclose(L @ V, V * basis.frequencies, atol=1e-8)
    assert_allclose(V.conj().T @ V, np.eye(basis.n_modes), atol=1e-8)
    assert_allclose(basis.transform(x), V.conj().T @ x, atol=1e-9)
    assert_allclose(
        basis.inverse(basis.transform(1j * x), like=1j * x), V @ V.conj().T @ (1j * x), atol=1e-9
    )


@pytest.mark.parametrize("lap_type", ["combinatorial", "normalized"])
def test_symmetrised_is_pygsp(lap_type, rng):
    W = paper.random_weights(rng, 12)
    theirs = pygsp.graphs.Graph((W + W.T) / 2, lap_type=lap_type)
    theirs.compute_fourier_basis()
    basis, x = ug.bases.symmetrised(pygsp.graphs.Graph(W, lap_type=lap_type)), rng.normal(size=12)
    assert_allclose(basis.frequencies, theirs.e, atol=1e-12)
    assert_allclose(abs(basis.transform(x)), abs(theirs.gft(x)), atol=1e-10)


SEQUENCES = {
    "path": 3 * np.eye(300, k=1),
    "path back": np.eye(300, k=-1),
    "cycle": 0.5 * np.roll(np.eye(300), 1, axis=1),
    "cycle back": np.roll(np.eye(7), -1, axis=1),
    "signed": np.random.default_rng(0).normal(size=(9, 9)),
    "no edges": np.zeros((3, 3)),
}


@pytest.mark.parametrize("W", SEQUENCES.values(), ids=SEQUENCES)
def test_laplacians_of_sequences_and_odd_weights(W, rng):
    assert_diagonalises(ug.bases.symmetrised(W), magnetic_matrix(W, 0), rng)
    assert_diagonalises(ug.bases.magnetic(W, 0.11), magnetic_matrix(W, 0.11), rng)


@pytest.mark.parametrize("kind", ["rivers", "hubs", "signed", "normalized"])
def test_a_few_modes_by_iteration(kind, rng, monkeypatch):
    monkeypatch.setattr(eigenvectors, "_MIN_ITERATIVE_SIZE", 0)
    W = networks.citations(1000)[0] if kind == "hubs" else networks.rivers(1000, basins=3)
    W = W.toarray() * (rng.choice([-1, 1, 2], 1000) if kind == "signed" else 1)
    G, L = ug.DirectedGraph(W), magnetic_matrix(W, 0).real
    if kind == "normalized":
        G.compute_laplacian("normalized")
        L /= np.sqrt(np.outer(L.diagonal(), L.diagonal()))
    else:
        assert_diagonalises(ug.bases.magnetic(G, 0.1, n_modes=5), magnetic_matrix(W, 0.1), rng)
    assert_diagonalises(ug.bases.symmetrised(G, n_modes=5), L, rng)


@pytest.mark.parametrize("walk_type", [None, "random", "lazy", "pagerank"])
def test_the_random_walk_is_networkx(walk_type, rng):
    W = paper.random_weights(rng, 10, 0.2)
    graphs = [W] if walk_type else [W, np.triu(W), np.kron([[0, 1], [1, 0]], W + 1)]
    for W in graphs:
        L = nx.directed_laplacian_matrix(nx.DiGraph(W), walk_type=walk_type, alpha=0.8)
        assert_diagonalises(ug.bases.random_walk(W, walk_type, 0.8), np.asarray(L), rng)


def test_a_stationary_distribution_over_many_decades_stays_accurate():
    """A reversible chain's Laplacian needs no stationary distribution: it is I - sqrt(P * P')."""
    W = 9 * np.eye(100, k=1) + np.eye(100, k=-1) + np.eye(100)
    P = W / W.sum(axis=1, keepdims=True)
    expected = linalg.eigvalsh(np.eye(100) - np.sqrt(P * P.T))
    assert_allclose(ug.bases.random_walk(W).frequencies, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ug.bases.random_walk(np.eye(3, k=1), "lazy"), "every vertex reaches"),
        (lambda: ug.bases.random_walk(-np.ones((3, 3))), "not negative"),
        (lambda: ug.bases.random_walk(np.ones((3, 3)), damping=1), "between 0 and 1"),
        (lambda: ug.bases.random_walk(1e9 * np.eye(50, k=1) + np.eye(50, k=-1)), "too rarely"),
        (lambda: ug.bases.magnetic(np.ones((3, 3)), np.nan), "q must be finite"),
        (lambda: ug.bases.symmetrised(np.ones((3, 3)), n_modes=4), "between 1 and 3"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_large_graph_is_refused_at_once():
    G = ug.DirectedGraph(networks.peer_to_peer(200_000))
    for make in (ug.bases.symmetrised, ug.bases.magnetic, ug.bases.random_walk, ug.bases.eigen):
        with pytest.raises(MemoryError, match="n_modes"):
            make(G)


def with_repeated_eigenvalues(rng):
    """Rank 3, so that 0 is repeated; and twice, so that the others are too."""
    W = rng.random((9, 3)) @ np.roll(np.eye(3), 1, axis=1) @ rng.random((3, 9)) ** 8
    order = rng.permutation(18)
    return linalg.block_diag(W, W)[order][:, order]


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize("kind", ["random", "symmetric", "repeated", "triangular"])
def test_eigen_is_in_order_of_total_variation(kind, degree, rng):
    W = paper.random_weights(rng, 18, symmetric=kind == "symmetric")
    W = with_repeated_eigenvalues(rng) if kind == "repeated" else W
    if kind == "triangular":  # LAPACK's vectors of these two zeros are parallel
        W = np.array([[0, 0.1, 0.3, 0], [0, 0.7, 2.1, 0], [0, 0, 0, 0], [0, 0, 0, 1.0]])
    basis, A = ug.bases.eigen(ug.DirectedGraph(W, degree=degree)), W.T if degree == "in" else W
    V, x = basis.vectors, rng.normal(size=len(W))
    values, largest = np.diag(V.conj().T @ A @ V), abs(linalg.eigvals(A)).max()
    assert_allclose(A @ V, V * values, atol=1e-8)
    variation = abs(V - A @ V / largest).sum(axis=0) / abs(V).sum(axis=0)
    assert_allclose(basis.frequencies, variation, atol=1e-8)
    assert (np.diff(basis.frequencies) >= 0).all()
    assert basis.condition_number == pytest.approx(np.linalg.cond(V))
    assert_allclose(basis.transform(x), linalg.solve(V, x), atol=1e-8)
    back = basis.inverse(basis.transform(x))
    assert back.dtype == float
    assert_allclose(back, x, atol=1e-8)


def test_eigen_refuses_a_defective_matrix(rng):
    cycle, turn = np.roll(np.eye(5), 1, axis=1), linalg.qr(rng.normal(size=(10, 10)))[0]
    two_cycles = np.block([[cycle, np.eye(5)], [0 * cycle, cycle]])
    for G, reason in (
        (ug.directed_path(100_000), "has no cycle"),
        (ug.cartesian_product(cycle, ug.directed_path(3)), r"G.factors\[1\]"),
        (np.eye(4) + np.eye(4, k=1), "eigenvalue 1 occurs 4 times, but has only 1 "),
        (turn @ two_cycles @ turn.T, "condition number"),
    ):
        with pytest.raises(ValueError, match="defective") as error:
            ug.bases.eigen(G)
        assert error.match(reason)


@pytest.mark.parametrize("n", [8, 301])
def test_on_a_directed_cycle_they_are_the_dft(n, rng):
    G, x, turns = ug.directed_cycle(n), rng.normal(size=n), np.fft.fftfreq(n)
    spectrum = np.fft.fft(x, norm="ortho")
    basis, order = ug.bases.eigen(G), np.argsort(abs(turns), kind="stable")
    assert_allclose(basis.transform(x), spectrum[order], atol=1e-12)
    assert_allclose(basis.frequencies, 2 * np.sin(np.pi * abs(turns[order])), atol=1e-12)
    order = np.argsort(-np.cos(2 * np.pi * (turns + 0.1)))
    assert_allclose(ug.bases.magnetic(G, 0.1).transform(x), spectrum[order], atol=1e-12)
    low_pass = np.fft.ifft(np.fft.fft(x) * (abs(turns) * n < 2.5)).real
    for make in (ug.bases.symmetrised, ug.bases.random_walk, ug.bases.eigen):
        assert_allclose(make(G).bandlimit(x, 5), low_pass, atol=1e-9)


def random_dag(rng, n):
    order = rng.permutation(n)
    return np.triu(rng.random((n, n)) * (rng.random((n, n)) < 0.3), 1)[order][:, order]


def test_the_causal_spectrum_holds_the_causes(rng):
    W, x = random_dag(rng, 15), rng.normal(size=(15, 2)) * [1, 1j]
    basis, closure = ug.bases.causal(W), linalg.inv(np.eye(15) - W.T)
    assert_allclose(basis.transform(x), x - W.T @ x)
    assert_allclose(basis.inverse(x), closure @ x)
    assert_allclose(basis.vectors, closure, atol=1e-12)
    assert basis.condition_number == pytest.approx(np.linalg.cond(closure, np.inf))
    for depth, vertices in enumerate(nx.topological_generations(nx.DiGraph(W))):
        assert_array_equal(basis.frequencies[vertices], depth)
    kept = basis.frequencies < 2
    assert_allclose(basis.bandlimit(x, kept.sum()), closure[:, kept] @ (x - W.T @ x)[kept])


def test_the_causal_transform_is_sparse(rng):
    x = rng.normal(size=60_000)
    basis = ug.bases.causal(ug.directed_path(len(x)))
    assert_allclose(basis.inverse(x), x.cumsum())


@pytest.mark.parametrize("length", [1, 3, 40])
def test_a_cycle_is_named(length):
    graph = nx.DiGraph([("in", "v0"), ("v0", "out")])
    nx.add_cycle(graph, [f"v{n}" for n in range(length)])
    with pytest.raises(ValueError, match="without cycles") as error:
        ug.bases.causal(graph)
    names = re.findall(r"'(\w+)'", str(error.value))
    assert names[0] == names[-1]
    assert nx.is_path(graph, names[:8])
    assert len(names) == min(length + 1, 9)


def test_an_ill_conditioned_inverse_warns():
    basis = ug.bases.causal(np.triu(np.ones((60, 60)), 1))
    z = basis.transform(np.ones(60))
    with pytest.warns(ug.AccuracyWarning, match="normalize"):
        basis.inverse(z)


def test_on_a_product_each_is_separable(rng):
    Ws, X = [paper.random_weights(rng, n) for n in (4, 3, 2)], rng.normal(size=(4, 3, 2))
    G, W = ug.cartesian_product(*Ws), sum(paper.kronecker_terms(Ws))
    assert_diagonalises(ug.bases.symmetrised(G), magnetic_matrix(W, 0), rng)
    assert_diagonalises(ug.bases.magnetic(G, n_modes=3), magnetic_matrix(W, 0.25), rng)
    Ls = [nx.directed_laplacian_matrix(nx.DiGraph(W)) for W in Ws[:2]]
    basis = ug.bases.random_walk(ug.cartesian_product(*Ws[:2]))
    assert_diagonalises(basis, sum(paper.kronecker_terms(Ls)), rng)
    assert_allclose(ug.bases.eigen(G).frequencies, ug.bases.eigen(W).frequencies, atol=1e-9)
    assert_allclose(
        ug.bases.eigen(G).bandlimit(X, 1).ravel(), ug.bases.eigen(W).bandlimit(X.ravel(), 1)
    )
    dags = [random_dag(rng, 4), np.eye(3, k=1), np.eye(2, k=-1)]
    whole = functools.reduce(np.kron, [np.eye(len(W)) - W.T for W in dags])
    assert_allclose(ug.bases.causal(ug.cartesian_product(*dags)).transform(X), whole @ X.ravel())


def test_a_long_record_needs_no_matrix_of_time(rng):
    stations, X = sparse.csr_array(paper.random_weights(rng, 3)), rng.normal(size=(3, 100_000))
    for make, time in ((ug.bases.magnetic, ug.directed_path), (ug.bases.eigen, ug.directed_cycle)):
        basis = make(ug.cartesian_product(stations, time(100_000)))
        assert_allclose(basis.inverse(basis.transform(X)), X, atol=1e-9)


def test_lap_type_applies_to_each_factor():
    path = pygsp.graphs.Path(5, lap_type="normalized")
    basis = ug.bases.symmetrised(ug.cartesian_product(path, ug.directed_cycle(4)))
    assert basis.frequencies[-1] == pytest.approx(2 + 2)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_the_weights_changes_no_mode(unit, rng):
    W = paper.random_weights(rng, 6)
    for make in (ug.bases.symmetrised, ug.bases.magnetic, ug.bases.random_walk, ug.bases.eigen):
        assert_allclose(make(unit * W).vectors, make(W).vectors, atol=1e-9)
