"""Filters on graphs with hubs, sources or no geometry."""

import networks
import numpy as np
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from zoo import ZOO

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.operator import Operator
from ugrm_pygsp._linalg.solvers import norm_upper_bound
from ugrm_pygsp.filters import _planning as filtering
from ugrm_pygsp.graphs._reading import to_topology

ODD_KERNELS = [lambda s: np.exp(-s), lambda s: 1 / (1 + 2j * s)]
CITATIONS = networks.citations(300, hub_share=0.8)[0]


@pytest.fixture(params=["lanczos", "factors"])
def no_basis(request, monkeypatch):
    """Make small graphs take the ways of large ones."""
    monkeypatch.setattr(filtering, "_LARGEST_EXACT", 0)
    monkeypatch.setattr(filtering, "_DEEP", 0)
    if request.param == "lanczos":
        monkeypatch.setattr(filtering, "_MAX_LU_ENTRIES", 0)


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


@pytest.mark.parametrize("solver", ["exact", "chebyshev"])
def test_the_normalized_laplacian_agrees_with_pygsp(solver, rng):
    G, x = pygsp.graphs.Sensor(40, seed=0, lap_type="normalized"), rng.normal(size=40)
    G.compute_fourier_basis()
    heat = pygsp.filters.Heat(G)
    assert_allclose(ug.filter_signal(G, x, heat, solver=solver), heat.filter(x, "exact"), atol=1e-5)
    with pytest.warns(ug.DataWarning, match="normalize"):
        ug.filter_signal(G, x, np.cos, solver=solver)


@pytest.mark.parametrize("parameters", [(0.5, 1), (0, 0), (0.3, 0.9)])
def test_the_bound_on_a_long_product_is_close_and_never_too_low(parameters):
    for W in ZOO.values():
        topology = to_topology(ug.cartesian_product(W, ug.directed_cycle(2000)))[0]
        operator = Operator.of(topology, *parameters)
        norms = np.linalg.norm(paper.ugrm(W, *parameters), 2) + operator.alpha + abs(operator.beta)
        assert norms * (1 - 1e-12) <= norm_upper_bound(operator) < 1.03 * norms


def test_a_steep_kernel_on_a_long_path_whose_largest_sigmas_crowd_together(rng):
    G, x = (
        ug.cartesian_product(ug.directed_path(3), ug.directed_path(5000)),
        rng.normal(size=15_000),
    )
    gram = G.ugrm.T @ G.ugrm
    expected = gram @ (gram @ (gram @ x))
    assert_allclose(ug.filter_signal(G, x, lambda s: s**6, side="right"), expected, atol=1e-8)
