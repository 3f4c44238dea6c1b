"""Choose where to read a band-limited signal, and recover it from such readings."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._linalg.solvers import Modes
from .._utils.alerts import AccuracyWarning, warn
from .._utils.checks import name_some
from .._utils.memory import require_memory
from .._utils.norms import column_norms
from .._utils.progress import progress_bar
from .._utils.typing import Array

# A direction is absent from a span, or from readings, if it has less than this share there.
_ABSENT, _UNREAD = 1e-10, 1e-8
# Scores that symmetry makes equal agree to this, and the first such vertex is taken.
_SAME = 1e-9
_CHUNK = 2**20
# As a share of the largest reading. It is assumed where no reading is spare to show the noise.
_USUAL_NOISE = 0.01


class Span:
    """An orthonormal basis Q of the signals in a band. On a product, it is never formed.

    Real signals in complex modes are combinations of their real and imaginary parts, of which up to
    twice as many are independent.
    """

    def __init__(self, band: Modes, *, is_orthonormal: bool, is_real: bool) -> None:
        self.head, self.tail = band.halves()
        self.size = len(self.head) * len(self.tail)
        self.is_split = is_real and np.result_type(self.head, self.tail).kind == "c"
        require_memory(
            200 * (len(band) * (1 + self.is_split)) ** 2,
            f"Sampling a band of {len(band):,} modes",
            "Use a smaller bandwidth.",
        )
        self.whitening: Array | None = None
        if self.is_split or not is_orthonormal:
            lengths = column_norms(self.head) * column_norms(self.tail)
            self.tail = self.tail / lengths
            triangle = self._factorise(np.arange(self.size), np.zeros((self.size, 0)))[0]
            _, sigma, Vh = np.linalg.svd(triangle, full_matrices=False)
            kept = sigma > _ABSENT * sigma[0]
            self.whitening = Vh[kept].conj().T / sigma[kept]

    @property
    def rank(self) -> int:
        return (self.head if self.whitening is None else self.whitening).shape[1]

    def rows(self, vertices: Array) -> Array:
        rows = self.head[vertices // len(self.tail)] * self.tail[vertices % len(self.tail)]
        rows = np.hstack([rows.real, rows.imag]) if self.is_split else rows
        return rows if self.whitening is None else rows @ self.whitening

    def __matmul__(self, weights: Array) -> Array:
        """Q times one vector."""
        weights = weights if self.whitening is None else self.whitening @ weights
        if self.is_split:
            weights = np.array([1, -1j]) @ weights.reshape(2, -1)
        signal = (self.head @ (self.tail * weights).T).ravel()
        return signal.real if self.is_split else signal

    def for_each_row(self, function: Callable[[Array], Array]) -> Array:
        """Join what `function` makes of runs of rows, along its last axis."""
        runs = self._runs(np.arange(self.size))
        return np.concatenate([function(self.rows(vertices)) for vertices in runs], axis=-1)

    def decompose_at(self, vertices: Array, readings: Array) -> tuple[Array, Array, Array]:
        """With those rows of Q as U diag(sigma) V', return U' readings, sigma and V."""
        triangle, rotated = self._factorise(vertices, readings)
        U, sigma, Vh = np.linalg.svd(triangle)
        return U.conj().T @ rotated, sigma, Vh.conj().T

    def _factorise(self, vertices: Array, readings: Array) -> tuple[Array, Array]:
        """Return R and Z' readings, where those rows are Z R; in runs, so as to need no memory."""
        triangle, rotated, done = self.rows(vertices[:0]), readings[:0], 0
        for run in self._runs(vertices):
            stacked = np.vstack([triangle, self.rows(run)])
            if readings.size:
                Z, triangle = np.linalg.qr(stacked)
                rotated = Z.conj().T @ np.vstack([rotated, readings[done : done + len(run)]])
            else:
                triangle = np.asarray(np.linalg.qr(stacked, "r"))
            done += len(run)
        return triangle, rotated

    def _runs(self, vertices: Array) -> Iterator[Array]:
        step = max(_CHUNK // self.head.shape[1], 4 * self.head.shape[1])
        return (vertices[start : start + step] for start in range(0, len(vertices), step))


def choose_vertices(span: Span, count: int) -> Array:
    """Each is the best to add to those before it; `count` is at least the rank."""
    chosen: list[int] = []
    with progress_bar("sampling_set", count, wanted=True, unit="vertex", delay=2) as tick:
        for scores in _scores(span, chosen):
            scores[chosen] = -np.inf
            best = scores.max()
            chosen.append(int(np.argmax(scores >= best - _SAME * abs(best))))
            tick()
            if len(chosen) == count:
                break
    return np.array(chosen)


def _scores(span: Span, chosen: list[int]) -> Iterator[Array]:
    """Yield the worth of each vertex. The caller adds one to `chosen` before it asks again."""
    # Until the band is determined: how far each row lies from those chosen, as in a pivoted QR.
    distances = span.for_each_row(_squared_lengths)
    directions = np.zeros((span.rank, span.rank), span.rows(np.arange(1)).dtype)
    for step in range(span.rank):
        yield distances.copy()
        direction = span.rows(np.array(chosen[-1:]))[0].conj()
        for _ in range(2):
            direction = direction - (directions[:step].conj() @ direction) @ directions[:step]
        directions[step] = direction / np.linalg.norm(direction)
        distances -= np.abs(span @ directions[step]) ** 2

    # Then: how much a reading lowers the expected squared error, the trace of this covariance.
    inverse = np.linalg.inv(span.rows(np.array(chosen)))
    covariance = inverse @ inverse.conj().T
    gains = span.for_each_row(lambda rows: _squared_lengths(rows @ covariance))
    variances = 1 + span.for_each_row(lambda rows: _squared_lengths(rows @ inverse))
    while True:
        yield gains / variances
        # Sherman and Morrison's update, of the covariance and of each vertex's two numbers.
        row = span.rows(np.array(chosen[-1:]))[0]
        change = covariance @ row.conj() / np.sqrt(variances[chosen[-1]])
        along, across = span @ change, span @ (covariance @ change)
        gains += _squared_lengths(change) * np.abs(along) ** 2 - 2 * (across * along.conj()).real
        variances -= np.abs(along) ** 2
        covariance -= np.outer(change, change.conj())


def _squared_lengths(rows: Array) -> Array:
    return np.einsum("...i,...i->...", rows, rows.conj()).real


def recover(span: Span, label: Callable[[int], Any], columns: Array) -> Array:
    """For each column, the signal in the span that is nearest to its entries other than NaN."""
    is_read = ~np.isnan(columns)
    found = np.empty(columns.shape, np.result_type(columns, span.rows(np.arange(1))))
    alike: dict[bytes, list[int]] = {}
    for number, pattern in enumerate(np.packbits(is_read, axis=0).T):
        alike.setdefault(pattern.tobytes(), []).append(number)
    worst = 0.0
    for numbers in alike.values():
        vertices = np.flatnonzero(is_read[:, numbers[0]])
        name = f"Signal {numbers[0]} of the batch" if columns.shape[1] > 1 else "signal"
        if len(vertices) < span.rank:
            why = ", since its modes are complex" * (span.rank > span.head.shape[1])
            raise ValueError(
                f"{name} has {len(vertices):,} readings, but this band needs at least "
                f"{span.rank:,}{why}. Read more vertices, or lower the bandwidth."
            )
        readings = columns[vertices[:, np.newaxis], numbers]
        rotated, sigma, V = span.decompose_at(vertices, readings)
        if sigma[-1] < _UNREAD:
            unseen = np.abs(span @ V[:, -1])
            places = np.argsort(-unseen, kind="stable")[
                : min(3, np.count_nonzero(unseen > _UNREAD))
            ]
            raise ValueError(
                f"{name} cannot be recovered from these vertices: a signal of the band is 0 at all "
                f"of them, and largest at {name_some(map(label, places.tolist()))}. Read there "
                "too, choose the vertices by sampling_set, or lower the bandwidth."
            )
        for number, weights in zip(numbers, ((V / sigma) @ rotated).T, strict=True):
            found[:, number] = span @ weights
        worst = max(worst, _error_over_readings(found[:, numbers], vertices, readings, sigma))
    if worst > 1:
        warn(
            f"These vertices barely determine the band: noise may cause errors of {worst:.2g} "
            "times the largest reading. Choose them by sampling_set, read more, or lower the "
            "bandwidth.",
            AccuracyWarning,
        )
    return found


def _error_over_readings(found: Array, vertices: Array, readings: Array, sigma: Array) -> float:
    """The likely error at a vertex, as a share of the largest reading."""
    noise = _USUAL_NOISE
    if n_spare := len(vertices) - len(sigma):
        largest = np.abs(readings).max(axis=0).clip(min=np.finfo(float).tiny)
        noise = (column_norms(found[vertices] - readings) / largest).max() / np.sqrt(n_spare)
    return float(noise * np.linalg.norm(1 / sigma) / np.sqrt(len(found)))
