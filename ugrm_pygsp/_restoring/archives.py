"""Fill a Dask array chunk by chunk, each beside what it needs of the others."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._support.alerts import AccuracyWarning, warn
from .._support.parallel import blas_threads
from .._support.typing import Array
from .filling import columns_after, columns_before
from .fitted import PHASE_STEPS, Fitted

# Every chunk that is searched for the end of a gap waits in memory, so the search is bounded.
_REACH = 5000


class _Piece(NamedTuple):
    series: Array
    steps: Array

    def then(self, other: _Piece) -> _Piece:
        return _Piece(*map(np.hstack, zip(self, other, strict=True)))

    def at(self, choose: Callable[[Array], Array]) -> _Piece:
        columns = choose(~np.isnan(self.series))
        return _Piece(self.series[:, columns], self.steps[columns])


def fill_lazily(
    fitted: Fitted, rows: Any, steps: Array | None, read: Callable[[Array], Array]
) -> Any:
    """`rows` is steps x stations, and `read` turns a chunk of it into checked series."""
    import dask
    import dask.array as da

    if np.isnan(rows.shape).any():
        raise ValueError("The sizes of X's chunks are unknown. Call compute_chunk_sizes() first.")
    rows = rows.rechunk((tuple(filter(None, rows.chunks[0])), -1))
    task, size = dask.delayed, len(fitted.noise)
    own_steps = np.split(
        np.arange(len(rows)) if steps is None else steps, np.cumsum(rows.chunks[0])[:-1]
    )
    # One node of the task graph holds the model, so it is sent once.
    model = task([fitted], traverse=False)

    blocks = rows.to_delayed(optimize_graph=False).ravel()
    pieces = [task(_read)(read, *pair) for pair in zip(blocks, own_steps, strict=True)]
    ends = [task(_ends)(piece) for piece in pieces]
    stops, reach = np.cumsum(rows.chunks[0]), max(_REACH, fitted.max_gap or 0)
    firsts = np.searchsorted(stops, stops - rows.chunks[0] - reach)
    lasts = np.searchsorted(stops, stops + reach)
    before = [task(_preceding)(size, ends[first:own]) for own, first in enumerate(firsts)]
    after = [task(_following)(size, ends[own + 1 : last + 1]) for own, last in enumerate(lasts)]
    shift = 0 if steps is not None else task(_first_step)(model, read, rows[:PHASE_STEPS])
    filled = [
        da.from_delayed(task(_fill)(model, *parts, shift), (length, size), float)
        for *parts, length in zip(before, pieces, after, rows.chunks[0], strict=True)
    ]
    return da.concatenate(filled)


def _read(read: Callable[[Array], Array], block: Array, steps: Array) -> _Piece:
    return _Piece(read(block), steps)


def _nothing(size: int) -> _Piece:
    return _Piece(np.zeros((size, 0)), np.zeros(0, int))


def _ends(piece: _Piece) -> tuple[_Piece, _Piece]:
    return piece.at(columns_after), piece.at(columns_before)


def _preceding(size: int, ends: list[tuple[_Piece, _Piece]]) -> _Piece:
    return reduce(_Piece.then, (last for _, last in ends), _nothing(size)).at(columns_before)


def _following(size: int, ends: list[tuple[_Piece, _Piece]]) -> _Piece:
    return reduce(_Piece.then, (first for first, _ in ends), _nothing(size)).at(columns_after)


def _first_step(model: list[Fitted], read: Callable[[Array], Array], block: Array) -> int:
    return model[0].first_step(read(block))


def _fill(model: list[Fitted], before: _Piece, own: _Piece, after: _Piece, shift: int) -> Array:
    series, steps = before.then(own).then(after)
    _warn_of_open_totals(model[0], series, steps, own)
    with blas_threads(1):
        values = model[0].apply(series, steps + shift).values
    return values[:, len(before.steps) :][:, : len(own.steps)].T


def _warn_of_open_totals(fitted: Fitted, series: Array, steps: Array, own: _Piece) -> None:
    """Other stations return to their usual level in so long a gap, but a running total has none."""
    totals = series[fitted.filler.order[fitted.filler.is_total]]
    sides = steps <= own.steps[0], steps >= own.steps[-1]
    is_open = (np.ptp(steps[s]) >= _REACH and np.isnan(totals[:, s]).all(1).any() for s in sides)
    if fitted.max_gap is None and any(is_open):
        warn(
            f"A running total has a gap of over {_REACH} steps, whose ends a chunk cannot see. "
            "Leave it open with max_gap=, or fill that station in memory.",
            AccuracyWarning,
        )
