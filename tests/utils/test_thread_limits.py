"""Every thread pool obeys the user's limits, and BLAS always gets its threads back."""

import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
import threadpoolctl

from ugrm_pygsp._utils import parallel
from ugrm_pygsp._utils.parallel import allowed_threads, blas_threads, parallel_map, thread_map

LARGE = 10**6


def blas_counts():
    return {p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"}


def set_limits(limits):
    """Set the counts as the environment would, so that any thread may change them."""
    threadpoolctl.threadpool_limits(limits)
    getattr(threadpoolctl.OpenBLASController, "clear_controlling_thread", lambda: None)()


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 4)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    before = {p["prefix"]: p["num_threads"] for p in threadpoolctl.threadpool_info()}
    set_limits(3)
    yield
    set_limits(before)


def assert_both_pools_use(count):
    seen, barrier = set(), threading.Barrier(count)

    def task(_):
        barrier.wait(10)  # fails with fewer threads
        seen.add(threading.get_ident())

    thread_map(task, range(6 * count), LARGE)
    assert len(seen) == count
    seen.clear()
    with parallel.thread_pool(LARGE):
        parallel.for_each(task, range(6 * count))
    assert len(seen) == count


@pytest.mark.parametrize("limit", [1, 2])
def test_pools_obey_threadpoolctl_but_not_the_packages_own_blas_limit(limit):
    with threadpoolctl.threadpool_limits(limit), blas_threads(1), blas_threads(1):
        assert_both_pools_use(limit)


@pytest.mark.parametrize(("value", "count"), [("1,4", 1), ("2", 2), ("", 3)])
def test_pools_obey_omp_num_threads(value, count, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert_both_pools_use(count)


@pytest.mark.parametrize(("n_jobs", "count"), [(1, 1), (2, 2), (None, 3)])
def test_pools_obey_n_jobs(n_jobs, count):
    with parallel_map(n_jobs, n_tasks=1):
        assert_both_pools_use(count)
    assert allowed_threads() == 3


def test_workers_start_no_pool():
    with ThreadPoolExecutor() as pool:
        assert pool.submit(allowed_threads).result() == 1
    assert thread_map(lambda _: allowed_threads(), range(5), LARGE) == [1] * 5


def test_an_error_restores_blas():
    def fail():
        with blas_threads(1):
            assert blas_counts() == {1}
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert blas_counts() == {3}


@pytest.mark.parametrize("exit_order", [(0, 1), (1, 0)])
def test_overlapping_calls_restore_blas(exit_order):
    blocks = [blas_threads(1), blas_threads(1)]
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        threads = first, second
        for thread, block in zip(threads, blocks, strict=True):
            thread.submit(block.__enter__).result()
            assert thread.submit(blas_counts).result() == {1}
        for index in exit_order:
            threads[index].submit(blocks[index].__exit__, None, None, None).result()
        assert blas_counts() == {3}
        # No idle thread has kept control of the limit.
        with threadpoolctl.threadpool_limits(2):
            assert blas_counts() == {2}


def test_a_call_that_outlasts_the_users_limit_does_not_reinstate_it():
    if not hasattr(threadpoolctl.OpenBLASController, "clear_controlling_thread"):
        pytest.skip("this threadpoolctl lets any thread change the limit")
    block = blas_threads(1)
    with ThreadPoolExecutor(1) as thread:
        with threadpoolctl.threadpool_limits(2):
            thread.submit(block.__enter__).result()
        thread.submit(block.__exit__, None, None, None).result()
    assert blas_counts() == {3}
