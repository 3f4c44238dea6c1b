"""Independent frequencies in time, for each pattern across the stations.

It has no lags to choose, so it remembers far back and sees through white noise.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, sparse

from ..._linalg.operator import absolute_undirected, laplacian
from ..._utils.series import interpolate, row_spreads
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Record, expectation_maximisation
from .conditioning import conditional_means
from .pooling import pool, principal_axes

# In log(rank), for patterns and for frequencies.
_POOL_WIDTH = 0.5
# No mode's variance is below this share of the mean, which bounds the cost of a solve.
_LEAST_VARIANCE = 1e-6


@stored
@dataclass(frozen=True, eq=False)
class Spectral:
    scales: Array
    levels: Array
    patterns: Array
    #: Patterns x frequencies, from 0 to the highest.
    variance: Array

    @classmethod
    def fit(cls, record: Record, earlier: Spectral | None, *, on_graph: bool) -> Spectral:
        """The patterns are the graph's modes, or else are learned from the readings."""
        spreads = row_spreads(record.start)[:, np.newaxis]
        # Scaled only halfway, so that busy stations still lead, and even noise stays nearly so.
        scales = earlier.scales if earlier else np.sqrt(spreads * np.median(spreads))
        series, start = record.series / scales, record.start / scales
        gaps = np.isnan(series)
        modes = (earlier.patterns if earlier else _graph_modes(record.A)) if on_graph else None

        def maximise(mean: Array, deviation: Array, _: Spectral | None) -> Spectral:
            levels = mean.mean(axis=1, keepdims=True)
            parts = _lengthened(np.array([mean - levels, deviation]), "symmetric")
            parts = fft.dct(parts, norm="ortho")
            if modes is None:
                patterns, energy = _learned_patterns(parts)
            else:
                patterns, energy = modes, np.sum((modes.T @ parts) ** 2, axis=0)
            return cls(scales, levels, patterns, _spectrum(energy))

        def expect(model: Spectral, mean: Array, white: Array) -> tuple[Array, Array]:
            white = np.sqrt(model.variance) * (model.patterns.T @ _lengthened(white, "wrap"))
            free = model.patterns @ fft.idct(white, norm="ortho")[:, : gaps.shape[1]]
            mean, pull = model._condition(np.array([mean - model.levels, free * ~gaps]), gaps)
            return model.levels + mean, free - pull

        return expectation_maximisation(series, start, maximise, expect, "spectral", earlier)[0]

    def predict(self, series: Array, steps: Array) -> Array:
        guess = interpolate(series / self.scales - self.levels)
        return (self.levels + self._condition(guess[np.newaxis], np.isnan(series))[0]) * self.scales

    def _condition(self, guesses: Array, gaps: Array) -> Array:
        n_steps = gaps.shape[1]
        guesses, gaps = _lengthened(guesses, "symmetric"), ~_lengthened(~gaps, "constant")
        precision = (1 / _resampled(self.variance, gaps.shape[1])).astype(np.float32)
        patterns = self.patterns.astype(np.float32)

        def pull(records: Array) -> Array:
            modes = patterns.T @ fft.dct(records, norm="ortho")
            return fft.idct(patterns @ (precision * modes), norm="ortho", overwrite_x=True)

        diagonal = patterns**2 @ precision.mean(axis=1, keepdims=True)
        slowest = (patterns**2 @ precision).min(axis=1, keepdims=True)
        return conditional_means(pull, diagonal, guesses, gaps, slowest=slowest)[..., :n_steps]


def _lengthened(series: Array, mode: Any) -> Array:
    """Add the few steps that make the transform fast."""
    added = fft.next_fast_len(series.shape[-1]) - series.shape[-1]
    return np.pad(series, [*[(0, 0)] * (series.ndim - 1), (0, added)], mode)


def _graph_modes(A: sparse.csr_array) -> Array:
    return np.linalg.eigh(laplacian(absolute_undirected(A)).toarray())[1]


def _learned_patterns(parts: Array) -> tuple[Array, Array]:
    """Return the principal patterns, and the energy in each at every frequency.

    In the very data that they came from, the last patterns seem weaker than they are. So each
    frequency's energy is measured in patterns that were found without it.
    """
    weights = 1 / np.sqrt(np.mean(parts**2, axis=(0, 1)) + 1e-12)
    folds = [np.hstack(list(parts[..., start::2] * weights[start::2] ** 0.5)) for start in (0, 1)]
    grams = [fold @ fold.T for fold in folds]
    energy = np.empty(parts.shape[1:])
    for start, gram in enumerate(grams[::-1]):
        energy[:, start::2] = np.sum((principal_axes(gram).T @ parts[..., start::2]) ** 2, axis=0)
    return principal_axes(grams[0] + grams[1]), energy


def _spectrum(energy: Array) -> Array:
    """A smooth surface, and the frequencies and patterns that stand well out from it."""
    energy[:, 0] = energy[:, :3].max(axis=1)  # the level was removed, but is as unsure as a trend
    energy += _LEAST_VARIANCE * energy.mean() + 1e-12
    variance = pool(pool(energy, 0, _POOL_WIDTH), 1, _POOL_WIDTH)
    for axis in (0, 1):
        ratio = pool(energy / variance, axis, 2 * _POOL_WIDTH)
        counts = np.expand_dims(np.arange(1, energy.shape[axis] + 1), 1 - axis)
        variance *= np.maximum(1, ratio - 3 * np.sqrt(2 / counts))
    return variance


def _resampled(variance: Array, length: int) -> Array:
    """The mean variance around each frequency of a record of another length."""
    known = variance.shape[1]
    if length == known:
        return variance
    edges = (np.arange(length + 1) - 0.5).clip(min=0) * known / length + 0.5
    # Summed from the highest frequency, so that the smallest values keep their precision.
    totals = np.pad(np.cumsum(variance[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
    totals = np.array([np.interp(edges, np.arange(known + 1), row) for row in totals])
    return np.maximum(-np.diff(totals) / np.diff(edges), variance.min())
