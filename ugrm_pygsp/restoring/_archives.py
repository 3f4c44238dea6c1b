"""Fill a Dask array chunk by chunk, each beside what it needs of the others."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from .._utils.alerts import AccuracyWarning, holding_warnings, warn
from .._utils.parallel import blas_threads
from .._utils.typing import Array
from ._filling import columns_after, columns_before
from ._fitted import PHASE_STEPS, Fitted
from ._restoration import Restoration

# Every chunk that is searched for the end of a gap waits in memory, so the search is bounded.
_REACH = 5000
#: Warns of what was found in a chunk, given its first row, its readings and their result.
Report = Callable[[int, Array, Restoration], None]


class _Piece(NamedTuple):
    series: Array
    steps: Array

    def then(self, other: _Piece) -> _Piece:
        return _Piece(*map(np.hstack, zip(self, other, strict=True)))

    def at(self, choose: Callable[[Array], Array]) -> _Piece:
        columns = choose(~np.isnan(self.series))
        return _Piece(self.series[:, columns], self.steps[:, columns])


def fill_lazily(
    fitted: Fitted, rows: Any, steps: Array | None, read: Callable[[Array], Array], report: Report
) -> Any:
    """`rows` is steps x stations, and `read` turns a chunk of it into checked series."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    if np.isnan(rows.shape).any():
        raise ValueError("The sizes of X's chunks are unknown. Call compute_chunk_sizes() first.")
    rows = rows.rechunk((tuple(filter(None, rows.chunks[0])), -1))
    stops, size, name = np.cumsum(rows.chunks[0]), len(fitted.noise), f"fill-{uuid.uuid4().hex}"
    starts, reach = stops - rows.chunks[0], max(_REACH, fitted.max_gap or 0)
    firsts, lasts = np.searchsorted(stops, starts - reach), np.searchsorted(stops, stops + reach)
    model, shift, start = f"model-{name}", f"shift-{name}", rows[:PHASE_STEPS].rechunk(-1)
    # One node holds the model, so it is sent once. Delayed objects would each copy the graph.
    tasks: dict[Any, Any] = {model: fitted, shift: 0}
    if steps is None:
        tasks[shift] = (partial(_first_step, read), model, (start.name, 0, 0))
        steps = np.tile(np.arange(len(rows)), (2, 1))
    ends = [(f"ends-{name}", number) for number in range(len(stops))]
    for chunk, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        piece, before, after = ((f"{job}-{name}", chunk) for job in ("read", "before", "after"))
        tasks[piece] = (
            partial(_read, read, steps[:, starts[chunk] : stops[chunk]]),
            (rows.name, chunk, 0),
        )
        tasks[ends[chunk]] = (_ends, piece)
        tasks[before] = (partial(_preceding, size), ends[first:chunk])
        tasks[after] = (partial(_following, size), ends[chunk + 1 : last + 1])
        tasks[name, chunk, 0] = (
            partial(_fill, report, starts[chunk]),
            model,
            before,
            piece,
            after,
            shift,
        )
    graph = HighLevelGraph.from_collections(name, tasks, [rows, start])
    return da.Array(graph, name, (rows.chunks[0], (size,)), float)


def _read(read: Callable[[Array], Array], steps: Array, block: Array) -> _Piece:
    return _Piece(read(block), steps)


def _nothing(size: int) -> _Piece:
    return _Piece(np.zeros((size, 0)), np.zeros((2, 0), int))


def _ends(piece: _Piece) -> tuple[_Piece, _Piece]:
    return piece.at(columns_after), piece.at(columns_before)


def _preceding(size: int, ends: list[tuple[_Piece, _Piece]]) -> _Piece:
    return reduce(_Piece.then, (last for _, last in ends), _nothing(size)).at(columns_before)


def _following(size: int, ends: list[tuple[_Piece, _Piece]]) -> _Piece:
    return reduce(_Piece.then, (first for first, _ in ends), _nothing(size)).at(columns_after)


def _first_step(read: Callable[[Array], Array], fitted: Fitted, block: Array) -> int:
    return fitted.first_step(read(block))


def _fill(
    report: Report,
    start: int,
    fitted: Fitted,
    before: _Piece,
    piece: _Piece,
    after: _Piece,
    shift: int,
) -> Array:
    series, steps = before.then(piece).then(after)
    _warn_of_open_totals(fitted, series, steps[0], piece)
    with blas_threads(1):
        part, alerts = holding_warnings(fitted.apply, series, steps + shift)
    for alert in alerts:
        warn(*alert)
    part = part.at_columns(before.series.shape[1] + np.arange(piece.series.shape[1]))
    report(start, piece.series, part)
    return part.values.T


def _warn_of_open_totals(fitted: Fitted, series: Array, steps: Array, piece: _Piece) -> None:
    """Other stations return to their usual level in so long a gap, but a running total has none."""
    totals = series[fitted.filler.order[fitted.filler.is_total]]
    sides = steps <= piece.steps[0, 0], steps >= piece.steps[0, -1]
    is_open = (np.ptp(steps[s]) >= _REACH and np.isnan(totals[:, s]).all(1).any() for s in sides)
    if fitted.max_gap is None and any(is_open):
        warn(
            f"A running total has a gap of over {_REACH} steps, whose ends a chunk cannot see. "
            "Leave it open with max_gap=, or fill that station in memory.",
            AccuracyWarning,
        )
