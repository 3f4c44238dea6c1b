"""Parallel maps through joblib, with one BLAS thread for each task."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from typing import Any, TypeAlias

from .alerts import HELD, holding_warnings, warn

# On fewer entries than this, Python's own share of the work leaves threads nothing to gain.
_LEAST_THREADED, _MOST_THREADS = 50_000, 4

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


@cache
def thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def blas_threads(limit: int | None) -> AbstractContextManager[Any]:
    """Limit BLAS to `limit` threads inside a ``with`` block; None leaves it as it is."""
    return thread_pools().limit(limits=limit, user_api="blas")


def _run_on_one_thread(function: Callable[[Any], Any], item: Any) -> Any:
    # joblib limits the threads of its own workers, but not those of a Dask cluster.
    with blas_threads(1):
        return function(item)


@contextmanager
def parallel_map(n_jobs: int | None) -> Iterator[Mapper]:
    """Yield an ordered, lazy ``map`` that runs on joblib's active backend."""
    import joblib

    if joblib.effective_n_jobs(n_jobs) == 1:
        yield map
        return
    # The multiprocessing backend can only return its results all at once.
    is_lazy = joblib.parallel.get_active_backend()[0].supports_return_generator
    form = "generator" if is_lazy else "list"
    task = joblib.delayed(_run_on_one_thread)
    # Limited here too: workers that are threads would restore the limit out of turn.
    with blas_threads(1):
        yield lambda function, items: iter(
            joblib.Parallel(n_jobs, return_as=form)(task(function, item) for item in items)
        )


def thread_map(function: Callable[[Any], Any], items: Iterable[Any], n_entries: int) -> list[Any]:
    """Map on several cores, if each item works on enough entries, and this is no worker already."""
    import joblib

    if n_entries < _LEAST_THREADED or HELD.get() is not None:
        return list(map(function, items))
    with ThreadPoolExecutor(min(_MOST_THREADS, joblib.cpu_count())) as pool:
        results = list(pool.map(partial(holding_warnings, function), items))
    for _, alerts in results:
        for alert in alerts:
            warn(*alert)
    return [result for result, _ in results]
