"""The package's one policy for threads, and the parallel maps that follow it.

`allowed_threads` sets the size of every thread pool. `blas_threads` lowers BLAS's thread count for
a block of code. `parallel_map` runs tasks on joblib workers, each of which gets one thread.
"""

import os
import queue
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

from .alerts import CAPTURED, capture_warnings, set_context, warn

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

#: Values per task of `for_each`: 512 kB of float64, which stays in a core's L2 cache.
TASK_SIZE = 2**16
#: The smallest array that is split into tasks, since it takes two tasks to occupy two threads.
MIN_PARALLEL_SIZE = 2 * TASK_SIZE
# The largest pool. Sparse products are limited by memory bandwidth, so more threads would wait.
_MAX_THREADS = 8
# Below this many entries per item, `thread_map` is serial: the items would mostly hold the GIL.
_MIN_THREAD_MAP_SIZE = 50_000

# The `n_jobs` of the enclosing `parallel_map`.
_N_JOBS: ContextVar[int | None] = ContextVar("n_jobs", default=None)
# The user's thread limit, as it was before the enclosing `blas_threads` lowered it.
_USER_LIMIT: ContextVar[int | None] = ContextVar("user_limit", default=None)
# The executor of the enclosing `thread_pool`, and how many threads it may add to the caller's.
_POOL: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)
_BLAS_LOCK = threading.Lock()


def allowed_threads() -> int:
    """Return how many threads a pool may use, counting the calling thread.

    That is the minimum of the number of cores, `n_jobs`, ``OMP_NUM_THREADS`` and threadpoolctl's
    current limit. A worker thread or process gets 1, since other workers use the other cores.
    """
    import multiprocessing

    import joblib

    is_dask_process = multiprocessing.parent_process() and "dask.multiprocessing" in sys.modules
    is_main_thread = threading.current_thread() is threading.main_thread()
    if is_dask_process or not is_main_thread or CAPTURED.get() is not None:
        return 1
    limits = [_MAX_THREADS, joblib.cpu_count(), _N_JOBS.get(), _user_limit()]
    if (outermost := os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()).isdigit():
        limits.append(int(outermost))
    return min(filter(None, limits))


@contextmanager
def blas_threads(limit: int | None) -> Iterator[None]:
    """Limit BLAS to at most `limit` threads inside the block. None leaves it as it is.

    The count is usually global to the process, so only the call that lowers it restores it. A call
    that overlaps in another thread would otherwise save the lowered count and restore that.
    """
    if limit is None:
        yield
        return
    with _BLAS_LOCK:
        user_limit, blas = _user_limit(), _controller().select(user_api="blas").info()
        paths = [library["filepath"] for library in blas if (library["num_threads"] or 0) > limit]
        libraries = _controller().select(filepath=paths)
        limiter = libraries.limit(limits=limit)
        # Recent threadpoolctl ignores the request while another thread has set a limit.
        is_lowered = any(library["num_threads"] == limit for library in libraries.info())
    with limiter if is_lowered else nullcontext(), set_context(_USER_LIMIT, user_limit):
        yield


def thread_pool(n_values: int) -> AbstractContextManager[None]:
    """Give `for_each` a thread pool inside the block, if `n_values` is enough for two tasks."""
    return _pool_of(allowed_threads()) if n_values >= MIN_PARALLEL_SIZE else nullcontext()


def for_each(task: Callable[[Any], object], items: Iterable[Any]) -> None:
    """Call `task` on each item, on the calling thread and the enclosing pool, if there is one.

    The order is arbitrary, so the tasks must write to disjoint places. An exception cancels the
    tasks that have not started.
    """
    if (pool := _POOL.get()) is None:
        for item in items:
            task(item)
        return
    pending, stop, float_errors = queue.SimpleQueue[Any](), threading.Event(), np.geterr()
    for item in items:
        pending.put(item)

    def work() -> None:
        try:
            with suppress(queue.Empty), np.errstate(**float_errors), set_context(_POOL, None):
                while not stop.is_set():
                    task(pending.get_nowait())
        finally:
            stop.set()

    executor, n_workers = pool
    futures = [executor.submit(work) for _ in range(min(n_workers, pending.qsize() - 1))]
    work()
    for future in futures:
        future.result()


def thread_map(function: Callable[[Any], Any], items: Iterable[Any], n_entries: int) -> list[Any]:
    """Return ``list(map(function, items))``, on threads if each item has enough entries to work on.

    The package's warnings are raised in the calling thread, in the order of the items.
    """
    if n_entries < _MIN_THREAD_MAP_SIZE or (n_threads := allowed_threads()) == 1:
        return list(map(function, items))
    tasks, results = [partial(capture_warnings, function, item) for item in items], {}
    # Each running item holds its own copies of the data, so this pool is kept smaller.
    with _pool_of(min(n_threads, _MAX_THREADS // 2)):
        for_each(lambda task: results.update({task: task()}), tasks)
    for task in tasks:
        for warning in results[task][1]:
            warn(*warning)
    return [results[task][0] for task in tasks]


@contextmanager
def parallel_map(n_jobs: int | None, n_tasks: int | None = None) -> Iterator[Mapper]:
    """Yield an ordered, lazy ``map`` that runs on `n_jobs` workers of joblib's active backend.

    For one worker, or if `n_tasks` is 1, it is the built-in `map`. An explicit `n_jobs` also
    limits the thread pools that are started inside the block.
    """
    import joblib

    n_workers = joblib.effective_n_jobs(n_jobs)
    if n_workers == 1 or n_tasks == 1:
        with set_context(_N_JOBS, _N_JOBS.get() if n_jobs is None else n_workers):
            yield map
        return
    # The multiprocessing backend can only return its results all at once.
    is_lazy = joblib.parallel.get_active_backend()[0].supports_return_generator
    form = "generator" if is_lazy else "list"
    task = joblib.delayed(_run_on_one_thread)
    # With the threading backend, this keeps the limit in place between tasks.
    with blas_threads(1), set_context(_N_JOBS, n_workers):
        yield lambda function, items: iter(
            joblib.Parallel(n_jobs, return_as=form)(task(function, item) for item in items)
        )


def _run_on_one_thread(function: Callable[[Any], Any], item: Any) -> Any:
    # joblib limits the threads of its own workers, but not those of a Dask cluster.
    with blas_threads(1), set_context(_N_JOBS, 1):
        return function(item)


@contextmanager
def _pool_of(n_threads: int) -> Iterator[None]:
    """Give `for_each` that many threads inside the block, counting the calling thread."""
    # The executor starts no thread until it is given work.
    with ThreadPoolExecutor(n_threads) as pool, set_context(_POOL, (pool, n_threads - 1)):
        yield


def _user_limit() -> int | None:
    """Return the lowest thread count of a BLAS or OpenMP library, ignoring `blas_threads`."""
    counts = (library["num_threads"] for library in _controller().info())
    return _USER_LIMIT.get() or min(filter(None, counts), default=None)


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
