"""Large sparse products: in blocks, on several threads, and in an order that suits the cache."""

import functools
import threading
from contextlib import contextmanager

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import ugrm_pygsp as ug
from ugrm_pygsp._linalg.operator import locality, row_blocks
from ugrm_pygsp._utils import parallel
from ugrm_pygsp.filters import _filter_signal as filter_api
from ugrm_pygsp.filters import _planning as planning
from ugrm_pygsp.graphs import _reading as graphs
from ugrm_pygsp.graphs._reading import to_reordered_topology

N = 140_000


@functools.cache
def shuffled(kind):
    rng = np.random.default_rng(0)
    if kind == "product":
        time = ug.directed_path(70)
        return ug.cartesian_product(ug.knn_graph(rng.random((500, 2))), time, ug.directed_cycle(4))
    # A directed search reaches nearly all of a map, but not of rivers, which also get self-loops.
    W = (
        ug.knn_graph(rng.random((N, 2))).W
        if kind == "map"
        else sparse.diags_array(
            [rng.random(N), rng.random(N - 1), rng.random(N - 7)], offsets=[0, -1, -7], format="csr"
        )
    )
    order = np.random.default_rng(1).permutation(N)
    W = sparse.csr_array(W)[order][:, order]
    return ug.DirectedGraph(
        W if kind == "map" else W * (rng.random(N) < 0.8),
        degree="out" if kind == "rivers" else "in",
    )


@pytest.fixture(autouse=True)
def renumber_small_graphs(monkeypatch):
    monkeypatch.setattr(locality, "_MIN_SIZE", 1000)
    monkeypatch.setattr(graphs, "_WORTH_AN_ORDER", 0)


@pytest.fixture
def workers(monkeypatch):
    """The threads that make a block of a product."""
    seen, for_each = set(), parallel.for_each

    def watched(task, items):
        for_each(lambda item: (seen.add(threading.get_ident()), task(item)), items)

    monkeypatch.setattr(row_blocks, "for_each", watched)
    return seen


@pytest.mark.parametrize("kind", ["map", "rivers", "product"])
def test_a_renumbered_filter_is_the_polynomial_on_any_number_of_threads(
    kind, rng, monkeypatch, workers
):
    G = shuffled(kind)
    assert to_reordered_topology(G)[2].orders[0] is not None
    P, x = sparse.csr_array(G.ugrm), rng.normal(size=(G.N, 2))
    bank, results = [lambda s: 1 - s**2, lambda s: 1j * s**4], []
    for count in (1, 3):
        monkeypatch.setattr(parallel, "allowed_threads", lambda count=count: count)
        results.append(ug.filter_signal(G, x, bank))
        assert (len(workers) > 1) == (count > 1)
    assert_array_equal(*results)
    right, left = P.T @ (P @ x), P @ (P.T @ x)
    assert_allclose(results[0][..., 0], x - (right + left) / 2, atol=1e-9)
    fourth = (P.T @ (P @ right) + P @ (P.T @ left)) / 2
    assert_allclose(results[0][..., 1], 1j * fourth, atol=1e-9)


def test_a_renumbered_filter_is_inverted(rng):
    G, kernel = shuffled("map"), lambda s: 1 + s**2 / 100
    x = rng.normal(size=N)
    assert_allclose(ug.invert_filter(G, ug.filter_signal(G, x, kernel), kernel), x, atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "keep"), [("map", "mass"), ("rivers", "constant"), ("product", "mass")]
)
def test_renumbered_propagation_follows_its_series(kind, keep, rng, monkeypatch, workers):
    monkeypatch.setattr(parallel, "allowed_threads", lambda: 2)
    G = shuffled(kind)
    A, (x, decay, inflow) = sparse.csr_array(G.W.T), rng.random((3, G.N))
    L = sparse.diags_array(A.sum(axis=int(keep == "constant")) + decay) - A
    terms = [x, 0.1 * (inflow - L @ x)]
    for power in range(2, 20):
        terms.append(-0.1 / power * (L @ terms[-1]))
    assert_allclose(ug.propagate(G, x, 0.1, keep, inflow, decay), sum(terms), atol=1e-5)
    assert len(workers) > 1


def test_an_error_of_renumbered_propagation_names_the_right_vertex(rng, monkeypatch):
    monkeypatch.setattr(locality, "_CACHE_DISTANCE", 10)
    order = rng.permutation(2000)
    river = ug.DirectedGraph(
        sparse.csr_array((np.ones(1999), (order[:-1], order[1:])), (2000, 2000))
    )
    assert to_reordered_topology(river)[2].orders[0] is not None
    with pytest.raises(ValueError, match=f"without end at {order[-1]},"):
        ug.propagate(river, {}, np.inf, "mass", inflow=1)


def test_the_order_brings_neighbours_together_or_is_left_alone(rng):
    W = sparse.csr_array(shuffled("map").W)
    near = locality.renumbered(W, locality.local_order(W, 1))
    assert np.quantile(abs(np.subtract(*near.nonzero())), 0.9) < 3 * N**0.5
    assert locality.local_order(near, 1) is None
    expander = sparse.csr_array((np.ones(9 * N), rng.integers(N, size=(2, 9 * N))), (N, N))
    assert locality.local_order(expander, 1) is None


def test_each_chunk_of_a_dask_array_gets_one_thread(rng, monkeypatch, workers):
    monkeypatch.setattr(parallel, "allowed_threads", lambda: 2)
    G, x = shuffled("product"), rng.normal(size=(N, 2))
    lazy = ug.filter_signal(G, da.from_array(x, (-1, 1)), lambda s: s**2)
    found = lazy.compute(scheduler="synchronous")
    assert workers == {threading.get_ident()}
    assert_allclose(found, ug.filter_signal(G, x, lambda s: s**2), atol=1e-12)


def test_an_error_in_a_worker_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(parallel, "allowed_threads", lambda: 2)
    both = threading.Barrier(2)

    def task(_):
        both.wait(10)
        return np.float64(1) / (threading.current_thread() is threading.main_thread())

    with parallel.thread_pool(N), np.errstate(all="raise"), pytest.raises(FloatingPointError):
        parallel.for_each(task, range(2))


@pytest.mark.parametrize("way", ["polynomial", "factors", "lanczos"])
def test_a_filter_reports_its_progress(way, rng, monkeypatch):
    ticks = []

    @contextmanager
    def bar(name, total, *, wanted, delay):
        yield ticks.append if wanted else lambda share: None

    monkeypatch.setattr(filter_api, "progress_bar", bar)
    monkeypatch.setattr(planning, "_LARGEST_EXACT", 0)
    monkeypatch.setattr(planning, "_DEEP", 0 if way == "factors" else 1000)
    G, x = ug.knn_graph(rng.random((100, 2))), rng.normal(size=100)
    kernel = np.cos if way == "polynomial" else np.exp
    ug.filter_signal(G, x, kernel, progress=False)
    assert not ticks
    ug.filter_signal(G, x, kernel)
    assert sum(ticks) == pytest.approx(1)
    assert max(ticks) < 0.1
