"""joblib and Dask give the results of a serial run."""

import sys
import types

import dask.array as da
import joblib
import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug
from ugrm_pygsp._utils import alerts
from ugrm_pygsp._utils.parallel import parallel_map, thread_map

OPTIONS = {"method": "separable", "max_evals": 60, "progress": False}


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing", "dask"])
def test_tuning(backend, field, client):
    G, _, noisy = field
    before = tasks_run(client)
    with joblib.parallel_config(backend=backend):
        parallel = ug.tune(G, noisy, 40, n_jobs=2, **OPTIONS)
    assert_array_equal(parallel.history, ug.tune(G, noisy, 40, **OPTIONS).history)
    assert (tasks_run(client) > before) == (backend == "dask")


def test_reproduce_on_a_cluster(real_data, client, tmp_path):
    options = {"datasets": ["pm25"], "epsilons": [None], "quick": True, "progress": False}
    before = tasks_run(client)
    with joblib.parallel_config(backend="dask"):
        parallel = ug.experiments.reproduce(tmp_path / "a", n_jobs=2, **options)
    assert tasks_run(client) > before
    assert parallel.rows == ug.experiments.reproduce(tmp_path / "b", **options).rows


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_use_one_blas_thread(backend):
    def threads(_):
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    # Two threads are asked for here, since the environment may already have set one.
    two = {"inner_max_num_threads": 2} if backend == "loky" else {}
    with threadpoolctl.threadpool_limits(2), joblib.parallel_config(backend=backend, **two):
        unguarded = joblib.Parallel(2)(joblib.delayed(threads)(n) for n in range(2))
        with parallel_map(2) as mapper:
            assert list(mapper(threads, range(4))) == [{1}] * 4
        assert [threads(None), *unguarded] == [{2}] * 3


@pytest.mark.parametrize("method", ["joint", "separable"])
def test_dask_arrays_stay_lazy(method, field, client, rng):
    G = field[0]
    basis, X = G.compute_ugrm_svd(method=method), rng.normal(size=(*G.shape, 6, 2))
    lazy = da.from_array(X, chunks=(10, -1, 2, -1))
    for call in (
        G.gft_svd,
        lambda x: G.igft_svd(G.gft_svd(x)),
        lambda x: basis.bandlimit(x, 40),
        lambda x: basis.energy_ratio(x, 40),
        lambda x: ug.filter_signal(G, x, [np.cos, np.sinc], solver="chebyshev"),
        lambda x: ug.filter_signal(G, x, np.cos, solver="exact", method=method),
    ):
        before = tasks_run(client)
        result = call(lazy)
        assert tasks_run(client) == before
        assert result.npartitions == 3
        assert_allclose(result.compute(), call(X), atol=1e-12)


def test_a_bad_chunk_fails_when_it_is_computed(field, client):
    G = field[0]
    z = G.compute_ugrm_svd(method="separable").transform(da.full((*G.shape, 2), np.nan))
    with pytest.raises(ValueError, match="NaN"):
        z.compute()


@pytest.mark.parametrize("module", ["dask.array", "pandas"])
def test_a_module_that_another_thread_is_still_importing(module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, types.ModuleType(module))
    assert ug.denoise(ug.directed_path(3), [2, None, 2]).signal.tolist() == [2, 2, 2]


@pytest.mark.parametrize("call", [ug.fill_gaps, ug.denoise])
def test_the_variables_of_a_batch(call, field):
    G, _, noisy = field
    batch = np.stack([noisy, 5 * noisy[::-1]], axis=-1)
    batch[3, 5:9] = np.nan
    assert_allclose(call(G, batch, n_jobs=2).signal, call(G, batch).signal)


def test_threads_hand_their_warnings_to_the_caller(monkeypatch):
    monkeypatch.setattr("ugrm_pygsp._utils.parallel.allowed_threads", lambda: 2)

    def work(number):
        alerts.warn(f"worker {number}", ug.DataWarning)
        return number

    with pytest.warns(ug.DataWarning) as caught:
        assert thread_map(work, range(3), 10**6) == [0, 1, 2]
    assert [str(own.message) for own in caught] == ["worker 0", "worker 1", "worker 2"]
