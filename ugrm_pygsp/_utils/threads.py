"""Threads for large sparse products, which SciPy makes on one core but without Python's lock."""

from __future__ import annotations

import os
import queue
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from .parallel import thread_pools

Item = TypeVar("Item")

#: A task on about so many values stays in the processor's cache, and is worth handing over.
TASK_SIZE = 2**16
#: Fewer values than these are one task.
LEAST_SHARED = 2 * TASK_SIZE
# The products are bound by memory, which more threads than these would only wait for.
_MOST_THREADS = 8
_HELPERS: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


def allowed_threads() -> int:
    """As many as BLAS and OpenMP may use; but one in a worker, whose fellows have the others."""
    import multiprocessing

    import joblib

    is_dask_process = multiprocessing.parent_process() and "dask.multiprocessing" in sys.modules
    if is_dask_process or threading.current_thread() is not threading.main_thread():
        return 1
    limits = [pool["num_threads"] for pool in thread_pools().info()]
    if (outermost := os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()).isdigit():
        limits.append(int(outermost))
    return min(_MOST_THREADS, joblib.cpu_count(), *filter(None, limits))


@contextmanager
def several_threads(n_values: int) -> Iterator[None]:
    """Inside this block, `for_each` has helpers, if there are enough values to share."""
    if n_values < LEAST_SHARED or not (n_helpers := allowed_threads() - 1):
        yield
        return
    with ThreadPoolExecutor(n_helpers) as pool:
        token = _HELPERS.set((pool, n_helpers))
        try:
            yield
        finally:
            _HELPERS.reset(token)


def for_each(task: Callable[[Item], object], items: Iterable[Item]) -> None:
    """Run tasks that each write to a place of their own, so that their order cannot matter."""
    if (helpers := _HELPERS.get()) is None:
        for item in items:
            task(item)
        return
    waiting, float_errors = queue.SimpleQueue[Item](), np.geterr()
    for item in items:
        waiting.put(item)

    def work() -> None:
        with suppress(queue.Empty), np.errstate(**float_errors):
            while True:
                task(waiting.get_nowait())

    pool, n_helpers = helpers
    started = [pool.submit(work) for _ in range(min(n_helpers, waiting.qsize() - 1))]
    work()
    for helper in started:
        helper.result()
