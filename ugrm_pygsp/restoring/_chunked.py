"""Lazy imputation of a Dask array. Each chunk is filled with context from the adjacent ones."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._utils.alerts import AccuracyWarning, capture_warnings, warn
from .._utils.parallel import blas_threads
from .._utils.typing import Array
from ._filling import columns_after, columns_before
from ._fitted import PHASE_STEPS, FittedPipeline, consecutive_steps
from ._restoration import Restoration

# The ends of a gap are searched for within this many steps of a chunk. All the chunks in that range
# are computed first, so the limit bounds the memory.
_SEARCH_STEPS = 5000
#: Issues the warnings for a chunk, given the index of its first row, its series and their result.
Report = Callable[[int, Array, Restoration], None]


class _Block(NamedTuple):
    """Some columns of a record, stations x steps, with their two rows of step numbers."""

    series: Array
    steps: Array

    @classmethod
    def concatenate(cls, *blocks: _Block) -> _Block:
        return cls(*map(np.hstack, zip(*blocks, strict=True)))

    def select(self, choose_columns: Callable[[Array], Array]) -> _Block:
        """Keep the columns that `choose_columns` returns for the mask of the observations."""
        columns = choose_columns(~np.isnan(self.series))
        return _Block(self.series[:, columns], self.steps[:, columns])


def fill_lazily(
    fitted: FittedPipeline,
    X: Any,
    steps: Array | None,
    read: Callable[[Any], Array],
    report: Report,
) -> Any:
    """Return the Dask array `X`, steps x stations, with its gaps filled.

    `read` validates a chunk of `X`, and returns it as stations x steps. Without `steps`, the rows
    are consecutive, and their phase within the period is estimated.
    """
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    if np.isnan(X.shape).any():
        raise ValueError("The sizes of X's chunks are unknown. Call compute_chunk_sizes() first.")
    X = X.rechunk((tuple(filter(None, X.chunks[0])), -1))
    stops, size, name = np.cumsum(X.chunks[0]), len(fitted.noise), f"fill-{uuid.uuid4().hex}"
    starts, radius = stops - X.chunks[0], max(_SEARCH_STEPS, fitted.max_gap or 0)
    firsts, lasts = np.searchsorted(stops, starts - radius), np.searchsorted(stops, stops + radius)
    model, phase, head = f"model-{name}", f"phase-{name}", X[:PHASE_STEPS].rechunk(-1)
    # One node holds the model, so it is sent once. Delayed objects would each copy the graph.
    tasks: dict[Any, Any] = {model: fitted, phase: 0}
    if steps is None:
        tasks[phase] = (FittedPipeline.estimate_phase, model, (read, (head.name, 0, 0)))
        steps = consecutive_steps(len(X))
    ends = [(f"ends-{name}", i) for i in range(len(stops))]
    empty = _Block(np.zeros((size, 0)), consecutive_steps(0))
    for i, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        block, before, after = ((f"{job}-{name}", i) for job in ("read", "before", "after"))
        tasks[block] = (partial(_Block, steps=steps[:, start:stop]), (read, (X.name, i, 0)))
        tasks[ends[i]] = (_head_and_tail, block)
        tasks[before] = (partial(_context_before, empty), ends[firsts[i] : i])
        tasks[after] = (partial(_context_after, empty), ends[i + 1 : lasts[i] + 1])
        tasks[name, i, 0] = (partial(_fill, report, start), model, [before, block, after], phase)
    graph = HighLevelGraph.from_collections(name, tasks, [X, head])
    return da.Array(graph, name, (X.chunks[0], (size,)), float)


def _head_and_tail(block: _Block) -> tuple[_Block, _Block]:
    """The columns of `block` that earlier chunks need as context, and those that later ones do."""
    return block.select(columns_after), block.select(columns_before)


def _context_before(empty: _Block, ends: list[tuple[_Block, _Block]]) -> _Block:
    return _Block.concatenate(empty, *(tail for _, tail in ends)).select(columns_before)


def _context_after(empty: _Block, ends: list[tuple[_Block, _Block]]) -> _Block:
    return _Block.concatenate(empty, *(head for head, _ in ends)).select(columns_after)


def _fill(
    report: Report, start: int, fitted: FittedPipeline, blocks: list[_Block], phase: int
) -> Array:
    """Fill the chunk that begins at row `start`. `blocks` has it between its two contexts."""
    (before, chunk, _), (series, steps) = blocks, _Block.concatenate(*blocks)
    if fitted.max_gap is None:
        _warn_of_long_cumulative_gaps(fitted, series, steps[0], chunk)
    with blas_threads(1):
        result, alerts = capture_warnings(fitted.apply, series, steps + phase)
    for alert in alerts:
        warn(*alert)
    result = result.at_columns(before.series.shape[1] + np.arange(chunk.series.shape[1]))
    report(start, chunk.series, result)
    return result.values.T


def _warn_of_long_cumulative_gaps(
    fitted: FittedPipeline, series: Array, steps: Array, chunk: _Block
) -> None:
    """Warn if a running total has no observation in the whole search range on one side of `chunk`.

    A stationary series reverts to its mean in so long a gap, but a cumulative one has no mean.
    """
    missing = np.isnan(series[fitted.filler.order[fitted.filler.is_cumulative]])
    sides = steps <= chunk.steps[0, 0], steps >= chunk.steps[0, -1]
    if any(np.ptp(steps[s]) >= _SEARCH_STEPS and missing[:, s].all(axis=1).any() for s in sides):
        warn(
            f"A running total has a gap of over {_SEARCH_STEPS} steps, whose ends a chunk cannot "
            "see. Leave it open with max_gap=, or fill that station in memory.",
            AccuracyWarning,
        )
