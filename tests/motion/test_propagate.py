"""Propagation, against the dense exponential and Poisson's distribution."""

import datetime
import decimal
from contextlib import nullcontext

import dask.array as da
import networks
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import linalg, sparse, stats
from scipy.sparse.linalg import expm_multiply
from zoo import ZOO

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.solvers import elimination, grounded_laplacian
from ugrm_pygsp.motion import _krylov, _solver
from ugrm_pygsp.motion._ode import LaplacianODE

both_ways = pytest.mark.parametrize("keep", ["constant", "mass"])
TIMES = np.geomspace(1e-3, 1e12, 6)


def exact(G, x, t, keep):
    A = G.W.toarray().T
    return linalg.expm(-t * (np.diag(A.sum(axis=int(keep == "constant"))) - A)) @ x


@pytest.mark.parametrize("keep", ["constant", "mass"])
@pytest.mark.parametrize(("size", "decades"), [(7, 0), (40, 6), (260, 0), (260, 4)])
def test_the_dense_exponential(size, decades, keep, rng):
    W = 10 ** rng.uniform(0, decades, (size, size)) * (rng.random((size, size)) < 2.5 / size)
    G, x, times = (
        ug.DirectedGraph(W, degree="out"),
        rng.random((size, 2)) ** 9 - [0, 0.1],
        [3, 0, 0.01],
    )
    found = ug.propagate(G, x, times, keep)
    for t, y in zip(times, np.moveaxis(found, -1, 0), strict=True):
        true = exact(G, x, t, keep)
        assert (np.linalg.norm(y - true, axis=0) < 1e-6 * np.linalg.norm(true, axis=0)).all()
    assert found[:, 0].min() >= 0


def test_a_bump_moves_t_edges():
    y = ug.propagate(ug.directed_path(200), np.eye(200)[10], 30)
    assert_allclose(y, stats.poisson.pmf(np.arange(200) - 10, 30), atol=1e-7)


@pytest.mark.parametrize("G", [ug.directed_path(400), ug.directed_cycle(9)])
def test_a_very_long_time_ends_in_the_steady_state(G, rng):
    x = rng.random(G.N)
    assert_allclose(ug.propagate(G, x, 1e7), x[0] if G.N == 400 else x.mean(), rtol=1e-6)


def test_products_tables_and_dask(rng):
    G = ug.cartesian_product(ug.directed_cycle(3, labels="abc"), ug.directed_path(4))
    X = rng.normal(size=(3, 4, 2)) * (1 + 1j)
    true = exact(G, X.reshape(12, 2), 0.7, "mass").reshape(X.shape)
    lazy = ug.propagate(G, da.from_array(X, (3, 4, 1)), [0.7], "mass")
    assert isinstance(lazy, da.Array)
    assert_allclose(lazy.compute(scheduler="synchronous")[..., 0], true, atol=1e-6)
    table = pd.DataFrame(X[::-1, :, 0], list("cba"))
    assert_allclose(ug.propagate(G, table, [0.1, 0.7], "mass")[0.7], true[::-1, :, 0], atol=1e-6)
    array = ug.propagate(G, xr.DataArray(table), [0.1, 0.7], "mass")
    assert_allclose(array.sel(elapsed=0.7), true[::-1, :, 0], atol=1e-6)


def test_bad_input():
    for t in (-1, -np.inf, np.nan, [1, -2], [], [[1]]):
        with pytest.raises(ValueError, match="t must be"):
            ug.propagate(ug.directed_path(2), [1, 2], t)
    with pytest.raises(ValueError, match="negative"):
        ug.propagate(ug.DirectedGraph([[0, -1], [0, 0]]), [1, 2], 1)
    for given, error, message in (
        ({"t": pd.to_timedelta([1, 2], "s")}, TypeError, "plain numbers"),
        ({"t": np.array([5], "m8[ns]")}, TypeError, "plain numbers"),
        ({"decay": datetime.timedelta(1)}, TypeError, "plain numbers"),
        ({"decay": {"b": -1}}, ValueError, "must not be negative, but is at 'b'"),
        ({"inflow": np.nan}, ValueError, "finite"),
        ({"inflow": np.ones((2, 2))}, ValueError, "one for each vertex"),
        ({"inflow": {"z": 1}}, ValueError, "Unknown labels"),
        ({"t": np.inf, "keep": "mass", "inflow": {"a": 1}}, ValueError, "no limit.* at 'b',"),
        ({"t": np.inf, "inflow": {"a": 1}, "decay": {"b": 1}}, ValueError, "no limit"),
    ):
        with pytest.raises(error, match=message):
            ug.propagate(ug.directed_path(2, labels="ab"), {}, **{"t": 1} | given)
    with pytest.raises(ValueError, match="as decay="):
        ug.propagate([[-1, 1], [0, 0]], [1, 2], 1)


def in_eighty_digits(W, x, t, keep, inflow, decay):
    """Taylor's series and squaring, with the inflow as one more column."""
    with decimal.localcontext(decimal.Context(prec=80)):
        digits = np.frompyfunc(decimal.Decimal, 1, 1)
        A, step = digits(np.pad(W.T, (0, 1))), digits(np.eye(len(W) + 1))
        A -= np.diag(A.sum(axis=int(keep == "constant")) + digits(np.append(decay, 0)))
        A[:-1, -1] = digits(inflow)
        A *= decimal.Decimal(t) / 2**100
        step = step + A + A @ A / 2 + A @ A @ A / 6
        for _ in range(100):
            step = step @ step
        return (step @ digits(np.append(x, 1)))[:-1].astype(float)


def assert_near(found, true):
    assert (np.linalg.norm(found - true, axis=0) <= 1e-6 * np.linalg.norm(true, axis=0)).all()


@both_ways
@pytest.mark.parametrize("has_inflow", [False, True])
@pytest.mark.parametrize("method", ["scale_and_square", "_rational_krylov"])
def test_any_time_with_rates_over_twelve_decades(method, has_inflow, keep, rng, monkeypatch):
    monkeypatch.setattr(_solver, "scale_and_square", getattr(_solver, method))
    W, x = 10 ** rng.uniform(-6, 6, (9, 9)) * (rng.random((9, 9)) < 0.3), rng.random(9)
    inflow, decay = has_inflow * 10 ** rng.uniform(-9, 0, (2, 9)) * (rng.random((2, 9)) < 0.4)
    true = [in_eighty_digits(W, x, t, keep, inflow, decay) for t in TIMES]
    assert_near(ug.propagate(W, x, TIMES, keep, inflow, decay), np.transpose(true))


@both_ways
@pytest.mark.parametrize("graph", ZOO)
def test_the_methods_for_late_times_agree_on_the_zoo(graph, keep, rng, monkeypatch):
    W, x = ZOO[graph] * 10 ** rng.uniform(-3, 3, ZOO[graph].shape), rng.random(len(ZOO[graph]))
    squared = ug.propagate(W, x, [*TIMES, 1e60], keep)
    monkeypatch.setattr(_solver, "scale_and_square", _solver._rational_krylov)
    assert_near(ug.propagate(W, x, [*TIMES, np.inf], keep), squared)
    if keep == "mass":
        assert_allclose(squared.sum(axis=0), x.sum(), 1e-6)


@both_ways
@pytest.mark.parametrize("iterates", [False, True])
def test_a_large_graph_with_hubs(iterates, keep, rng, monkeypatch):
    monkeypatch.setattr(grounded_laplacian, "prefers_lu", lambda *_: not iterates)
    W = nx.to_scipy_sparse_array(nx.barabasi_albert_graph(2500, 2, seed=0), dtype=float)
    x, L = rng.random(2500) ** 99, sparse.diags_array(W.sum(axis=0)) - W
    early = np.transpose([expm_multiply(-t * L, x) for t in (0.01, 2)])
    assert_near(ug.propagate(W, x, [0.01, 2], keep), early)
    found = ug.propagate(W, x, [1e12, 0.01, 2, 1e4, np.inf], keep)
    assert_near(found[:, 1:3], early)
    assert_allclose(found[:, [0, 3, 4]], x.mean(), 1e-6)


def test_a_pulse_far_down_a_long_river(monkeypatch):
    """Pulses are the hardest case for the rational method."""
    monkeypatch.setattr(_solver, "_plan", lambda *_: _solver.SolverPlan(0, 0, False))
    true = stats.poisson.pmf(np.arange(4000)[:, np.newaxis], [10, 3000])
    assert_near(ug.propagate(ug.directed_path(4000), {0: 1}, [10, 3000], "mass"), true)


def test_work_stops_at_the_steady_state(monkeypatch):
    cycles, cycle = [], _krylov.RationalKrylov._cycle
    monkeypatch.setattr(_krylov.RationalKrylov, "_cycle", lambda *x: cycles.append(1) or cycle(*x))
    counts = []
    for t in (1e9, 1e200):
        found = ug.propagate(ug.directed_path(3000), {}, t, "mass", inflow={0: 2})
        assert_allclose(found, [2] * 2999 + [2 * t - 5998], 1e-6)
        counts.append(len(cycles))
    assert counts[1] == 2 * counts[0] > 0


def test_a_late_time_skips_the_laps_of_a_long_ring(monkeypatch):
    monkeypatch.setattr(_krylov, "_MAX_CYCLE_VECTORS", 12)
    monkeypatch.setattr(_krylov, "_MAX_FAILURES", 0)
    assert_allclose(ug.propagate(ug.directed_cycle(40_000), {0: 1}, 1e12, "mass"), 1 / 40_000, 1e-6)


def test_sparse_lu_limits_the_time_step(rng, monkeypatch):
    monkeypatch.setattr(elimination, "_DENSE_FLOPS_PER_SECOND", 1)
    monkeypatch.setattr(elimination, "_MIN_FRACTION", 0.5)
    W, x = nx.to_scipy_sparse_array(nx.grid_2d_graph(40, 40)), rng.random(1600)
    assert_allclose(ug.propagate(W, x, 1e15), x.mean(), 1e-6)


def test_a_series_of_some_vertices_and_a_later_change_of_decay():
    river, decay = ug.directed_path(3, labels="abc"), np.ones(3)
    found = ug.propagate(river, {}, np.inf, "mass", pd.Series({"b": 4}), decay)
    assert found.tolist() == [0, 2, 2]
    lazy = ug.propagate(river, da.ones(3), 1, decay=decay)
    decay[:] = 5
    assert_allclose(lazy.compute(scheduler="synchronous"), np.exp(-1), 1e-6)


def test_the_steady_load_of_a_river(rng):
    rates, rain, loss = rng.uniform(0.5, 2, (3, 30))
    rates[-1], loads, above = 0, [], 0
    for rate, gain, decay in zip(rates, rain, loss / 10, strict=True):
        loads.append((above + gain) / (rate + decay))
        above = rate * loads[-1]
    found = ug.propagate(np.diag(rates[:-1], 1), {}, np.inf, "mass", inflow=rain, decay=loss / 10)
    assert_allclose(found, loads, 1e-12)


@both_ways
def test_sources_and_sinks_that_balance_have_a_limit(keep, rng):
    x, inflow = rng.random(7), np.array([1, 0, 0, -1, 0, 0, 0])
    found = ug.propagate(ug.directed_cycle(7), x, np.inf, keep, inflow)
    assert_allclose(found, x.mean() + np.cumsum(inflow) - 3 / 7)


def test_the_steady_state_of_a_long_river_with_backflow():
    """Each reach holds a tenth of the next, so their ratios are far beyond a float's range."""
    W = sparse.diags_array([np.ones(1999), np.full(1999, 0.1)], offsets=[1, -1])
    found = ug.propagate(W, {0: 1}, np.inf, "mass")
    assert_allclose(found[::-1][:200], 0.9 * 0.1 ** np.arange(200), 1e-9)


@pytest.mark.parametrize("t", [0.3, 50, 1e5, np.inf])
def test_inflow_and_decay_on_a_product_and_a_batch(t, rng):
    G = ug.cartesian_product(networks.peer_to_peer(5), ug.directed_path(4))
    X, (inflow, decay) = rng.random((20, 2)) * [1e-3, 1j], rng.random((2, 20))
    M = np.diag(G.W.toarray().sum(axis=1) + decay) - G.W.toarray().T
    steady = linalg.solve(M, inflow)[:, np.newaxis]
    true = steady + linalg.expm(-min(t, 1e5) * M) @ (X - steady)
    assert_near(ug.propagate(G, X, t, "mass", inflow.reshape(5, 4), decay), true)


@both_ways
def test_a_violated_invariant_warns(keep, monkeypatch):
    monkeypatch.setattr(LaplacianODE, "step", staticmethod(lambda x: 0.999 * x))
    with pytest.warns(ug.AccuracyWarning, match="is off by 1e-03"):
        ug.propagate(ug.directed_cycle(5), np.ones(5), 1, keep)


def test_a_method_that_does_not_converge_warns(monkeypatch):
    monkeypatch.setattr(_krylov, "_state_if_converged", lambda *_, **__: None)
    monkeypatch.setattr(_krylov, "_MAX_CYCLE_VECTORS", 4)
    with pytest.warns(ug.AccuracyWarning, match="did not converge|not finite"):
        assert np.isnan(ug.propagate(ug.directed_cycle(3000), {0: 1}, 1e9)).all()


@pytest.mark.parametrize(("size", "t"), [(50, 100), (50, 1e9), (3000, [1e5, 1e9])])
def test_progress_is_reported_on_the_way(size, t, monkeypatch):
    ticks = []
    monkeypatch.setattr(_solver, "progress_bar", lambda *_, **__: nullcontext(ticks.append))
    ug.propagate(ug.directed_cycle(size), {0: 1}, t)
    assert len(ticks) > 1
    assert 0.5 < sum(ticks) < 2
