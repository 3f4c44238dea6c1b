"""Solvers, filters, tuning and layout on graphs with hubs, sources or no geometry."""

import io
import pickle
import sys

import matplotlib.pyplot as plt
import networks
import networkx as nx
import numpy as np
import pandas as pd
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse
from test_solvers import assert_singular_triplets

import ugrm_pygsp as ug
from ugrm_pygsp._filtering import krylov
from ugrm_pygsp._filtering import planning as filtering
from ugrm_pygsp._graphs.drawing.positions import positions
from ugrm_pygsp._solvers import decomposition, estimate_fill, iterative
from ugrm_pygsp._solvers.lu_cost import Fill
from ugrm_pygsp._tuning import Objective

ODD_KERNELS = [lambda s: np.exp(-s), lambda s: 1 / (1 + 2j * s)]
QUICK = {"method": "separable", "max_evals": 40}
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
def test_modes_without_factors(W, alpha, high_degree, monkeypatch):
    monkeypatch.setattr(iterative, "_judge", lambda operator: Fill(1e15, 0, 0))
    monkeypatch.setattr(iterative, "_HIGH_DEGREE", high_degree)
    G = ug.DirectedGraph(W)
    assert_singular_triplets(G, G.compute_ugrm_svd(alpha, 1, n_modes=7, solver="iterative"))


def test_fill_is_judged_before_factorising(monkeypatch):
    on_a_map, on_a_river = networks.streets(140)[0], networks.rivers(20_000)
    assert max(estimate_fill(W).seconds for W in (on_a_map, on_a_river)) < 0.1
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


def test_null_modes_are_explained_and_normalize_removes_them():
    G, n_sources = ug.DirectedGraph(CITATIONS), (CITATIONS.sum(axis=0) == 0).sum()
    with pytest.warns(ug.DataWarning, match=f"{n_sources} sources.*normalize"):
        G.compute_ugrm_svd(n_modes=20)
    with pytest.warns(ug.TieWarning, match=f"{n_sources} sources"):
        G.compute_ugrm_svd().bandlimit(np.ones(300), 20)
    assert (ug.normalize(G).compute_ugrm_svd(n_modes=20).sigma == 0).sum() == 1
    assert ug.normalize(G).compute_ugrm_svd(n_modes=1).sigma == [0]  # the constant is no fault


@pytest.mark.parametrize("degree", ["in", "out"])
def test_normalize(degree, rng):
    W = linalg.block_diag(paper.random_weights(rng, 5) - 0.3, [[0]])
    space = ug.DirectedGraph(W, rng.uniform(size=(6, 2)), list("abcdef"), degree)
    G = ug.cartesian_product(space, ug.directed_path(3, labels="xyz", degree=degree))
    normalized = ug.normalize(G, backflow=0.25)
    mixed = W + W.T / 4
    sums = abs(mixed).sum(axis=int(degree == "out"), keepdims=True)
    assert_allclose(normalized.factors[0].W.toarray(), mixed / sums.clip(min=1e-9))
    assert (normalized.labels, normalized.degree) == (G.labels, degree)
    assert_array_equal(normalized.factors[0].coords, space.coords)
    assert_array_equal(space.W.toarray(), W)
    with pytest.raises(ValueError, match="backflow"):
        ug.normalize(G, -1)


@pytest.fixture(params=["lanczos", "factors"])
def no_basis(request, monkeypatch):
    """Make small graphs take the ways of large ones."""
    monkeypatch.setattr(filtering, "_LARGEST_EXACT", 0)
    monkeypatch.setattr(filtering, "_DEEP", 0)
    if request.param == "lanczos":
        monkeypatch.setattr(filtering, "_MOST_ENTRIES", 0)


@pytest.mark.parametrize("side", ["both", "left"])
@pytest.mark.parametrize(
    "W", [CITATIONS, 1e3 * (CITATIONS + CITATIONS.T)], ids=["dag", "symmetric"]
)
def test_odd_kernels_meet_tol_on_a_hub(W, side, no_basis, rng):
    U, sigma, V = paper.basis([W.toarray()], 0.5, 1)
    x = rng.normal(size=(300, 2)) * [1e-100j, 1]
    y = ug.filter_signal(ug.DirectedGraph(W), x, ODD_KERNELS, side=side, max_order=600)
    for index, kernel in enumerate(ODD_KERNELS):
        expected = paper.apply_gains(U, V if side == "both" else U, kernel(sigma), x)
        errors = np.linalg.norm(y[..., index] - expected, axis=0) / np.linalg.norm(x, axis=0)
        assert errors.max() < 1e-6


def test_a_step_kernel_is_filtered_exactly(no_basis, rng):
    G, x = ug.DirectedGraph(CITATIONS), rng.normal(size=300)
    auto, exact = (ug.filter_signal(G, x, lambda s: s < 0.9, solver=s) for s in ("auto", "exact"))
    assert_array_equal(auto, exact)


def test_pygsp_designs_need_no_warning_above_the_exact_size(rng):
    G = ug.DirectedGraph(networks.citations(2100, hub_share=0.8)[0])
    G.estimate_lmax()
    for design in (pygsp.filters.Heat(G), pygsp.filters.MexicanHat(G, Nf=3)):
        kept = ug.filter_signal(G, np.ones(G.N), design, side="right").reshape(G.N, -1)
        assert abs(kept - design.evaluate(np.zeros(1)).T).max() < 1e-4


@pytest.mark.parametrize("solver", ["exact", "chebyshev"])
def test_one_side(solver, rng):
    W, x = paper.random_weights(rng, 12), rng.normal(size=12)
    G, (U, sigma, V) = ug.DirectedGraph(W), paper.basis([W], 0.5, 1)

    def low_pass(x, side):
        return ug.filter_signal(G, x, lambda s: np.exp(-(s**2)), side=side, solver=solver)

    for side, Q in (("left", U), ("right", V)):
        assert_allclose(low_pass(x, side), Q * np.exp(-(sigma**2)) @ Q.T @ x, atol=1e-5)
    assert_allclose(low_pass(np.ones(12), "right"), 1, atol=1e-5)


@pytest.mark.filterwarnings("ignore:A polynomial of order")
@pytest.mark.parametrize("side", ["both", "right"])
@pytest.mark.parametrize("solver", ["exact", "chebyshev"])
@pytest.mark.parametrize("design", [pygsp.filters.MexicanHat, pygsp.filters.Itersine])
def test_wavelets_go_there_and_back(design, solver, side, rng):
    G, x = ug.DirectedGraph(CITATIONS), rng.normal(size=(300, 2))
    G.estimate_lmax()
    options = {"kernel": design(G), "solver": solver, "side": side, "max_order": 150}
    assert_allclose(ug.invert_filter(G, ug.filter_signal(G, x, **options), **options), x, atol=1e-6)


def test_the_inverse_is_the_least_squares_fit(no_basis, rng, monkeypatch):
    monkeypatch.setattr(krylov, "_FIRST_CHECK", 40)  # the graph has only 30 vertices
    W, bands = paper.random_weights(rng, 30), rng.normal(size=(30, 2))
    U, sigma, V = paper.basis([W], 0.5, 1)
    H = np.vstack([paper.apply_gains(U, V, h(sigma / 9), np.eye(30)) for h in ODD_KERNELS])
    kernels = [lambda s, h=h: h(s / 9) for h in ODD_KERNELS]
    expected = np.linalg.lstsq(H, bands.T.ravel(), rcond=None)[0]
    found = ug.invert_filter(ug.DirectedGraph(W), bands, kernels, tol=1e-4, max_order=100)
    assert_allclose(found, expected, atol=1e-3)


def test_inverting_tables_and_bad_banks(rng):
    G, bank = ug.directed_cycle(4, labels=list("abcd")), [np.cos, np.sin]
    table = pd.DataFrame(rng.normal(size=(4, 3)), list("dcab"), list("xyz"))
    pd.testing.assert_frame_equal(
        ug.invert_filter(G, ug.filter_signal(G, table, bank), bank), table
    )
    assert_allclose(ug.invert_filter(G, ug.filter_signal(G, table.x, bank), bank), table.x)
    with pytest.raises(ValueError, match="pass nothing at sigma = 0"):
        ug.invert_filter(G, table, np.sin)
    with pytest.raises(ValueError, match="2 filters.*got 3"):
        ug.invert_filter(G, table.to_numpy(), bank)


@pytest.mark.parametrize("solver", ["exact", "chebyshev"])
def test_the_normalized_laplacian_agrees_with_pygsp(solver, rng):
    G, x = pygsp.graphs.Sensor(40, seed=0, lap_type="normalized"), rng.normal(size=40)
    G.compute_fourier_basis()
    heat = pygsp.filters.Heat(G)
    assert_allclose(ug.filter_signal(G, x, heat, solver=solver), heat.filter(x, "exact"), atol=1e-5)
    with pytest.warns(ug.DataWarning, match="normalize"):
        ug.filter_signal(G, x, np.cos, solver=solver)


@pytest.mark.parametrize("search", ["angle", "square"])
def test_tune_spends_nothing_on_null_bands(search, rng):
    W, x = networks.citations(80)
    with pytest.warns(ug.DataWarning, match=f"{(W.sum(axis=0) == 0).sum()} sources"):
        best = ug.tune(ug.DirectedGraph(W), x, 10, search=search, **QUICK)
    assert len(best.history) == 40
    assert best.history.stage[best.history.angle < 0].tolist() == ["laplacian"]


@pytest.mark.parametrize("search", ["angle", "square"])
@pytest.mark.parametrize("stop", [2, 10, 35, None])
def test_tune_goes_on_without_repeating(stop, search, field, monkeypatch):
    G, _, noisy = field
    score, tried = Objective.__call__, []

    def counting(objective, parameters, full_basis=False):
        if len(tried) == stop:
            tried.append(None)
            raise KeyboardInterrupt
        tried.extend([] if full_basis else [parameters])
        return score(objective, parameters, full_basis)

    monkeypatch.setattr(Objective, "__call__", counting)
    options = {"method": "separable", "search": search}
    with pytest.warns(UserWarning, match="resume=") if stop else np.errstate():
        first = ug.tune(G, noisy, 40, max_evals=40, **options)
    resumed = ug.tune(
        G, noisy, 40, max_evals=60, resume=pickle.loads(pickle.dumps(first)), **options
    )
    assert len(resumed.history) == len(set(tried) - {None}) == len(tried) - bool(stop) == 60
    assert_array_equal(resumed.history.angle[: len(first.history)], first.history.angle)
    assert resumed.score <= first.score + 1e-9
    assert not resumed.interrupted


def test_tune_resumes_only_its_own_problem(field):
    G, clean, noisy = field
    first = ug.tune(G, noisy, 40, **QUICK | {"max_evals": 4})
    with pytest.raises(ValueError, match="bandwidth=40"):
        ug.tune(G, noisy, 41, resume=first, **QUICK)
    with pytest.raises(ValueError, match="another graph, signal"):
        ug.tune(G, clean, 40, resume=first, **QUICK)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "disable", "is_shown"),
    [
        (Terminal, "", True),
        (Terminal, "1", False),
        (io.StringIO, "", False),
        (type(None), "", False),
    ],
)
def test_progress_shows_only_where_it_is_watched(stream, disable, is_shown, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stderr := stream())
    monkeypatch.setenv("TQDM_DISABLE", disable)
    assert len(ug.tune(ug.directed_cycle(9), np.arange(9), 3, max_evals=9).history) == 9
    assert (stderr is not None and "tune" in stderr.getvalue()) == is_shown


def test_components_lie_apart_and_flow_downward():
    parts = [networks.rivers(301), CITATIONS, networks.rivers(3), sparse.csr_array((1, 1))]
    W = sparse.block_diag([*parts, networks.streets(21)[0]], format="csr")
    points = positions(ug.DirectedGraph(W))
    groups = np.split(points, np.cumsum([part.shape[0] for part in parts]))
    for number, own in enumerate(groups):
        inside = ((own.min(axis=0) <= points) & (points <= own.max(axis=0))).all(axis=1)
        assert inside.sum() == len(own), number
    assert len(np.unique(points, axis=0)) == len(points)
    origins, targets = W[:604].nonzero()
    assert (points[origins, 1] > points[targets, 1]).all()


def test_a_geographic_graph_with_other_coordinates(rng):
    G = ug.knn_graph(rng.uniform(size=(9, 2)), metric="haversine")
    G.set_coordinates("line1D")
    for _, ax in (G.plot(np.arange(9)), ug.plotting.plot_signal(G, np.arange(9))):
        assert ax.get_xlabel() == "x"
    plt.close("all")
