"""A Gaussian process that is stationary in time, with one power spectrum for each spatial mode.

Its covariance is diagonal in the product of the spatial modes and the DCT in time. Unlike an
autoregression of low order, it can represent long memory and additive white noise.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from ..._linalg.operator import absolute_undirected, laplacian
from ..._utils.series import interpolate
from ..._utils.storage import stored
from ..._utils.typing import Array
from .base import Record, fit_by_em, partial_scales
from .conditioning import conditional_means
from .pooling import principal_axes, smooth_in_log_rank

# The smallest variance, relative to the mean. It bounds the condition number of the solves.
_VARIANCE_FLOOR = 1e-6


@stored
@dataclass(frozen=True, eq=False)
class SpectralModel:
    """``x / scales - levels`` has independent coefficients in `modes` x cosines."""

    scales: Array
    levels: Array
    modes: Array
    #: Spatial modes x temporal frequencies, in increasing order of frequency.
    variance: Array

    @classmethod
    def fit(
        cls, record: Record, previous: SpectralModel | None, *, on_graph: bool
    ) -> SpectralModel:
        """Use the Laplacian's eigenvectors if `on_graph`, and principal components otherwise."""
        scales = previous.scales if previous else partial_scales(record.start)
        series, start = record.series / scales, record.start / scales
        gaps, L = np.isnan(series), laplacian(absolute_undirected(record.A))

        def m_step(mean: Array, deviation: Array, previous: SpectralModel | None) -> SpectralModel:
            levels = mean.mean(axis=1, keepdims=True)
            parts = _fft_pad(np.array([mean - levels, deviation]), "symmetric")
            parts = fft.dct(parts, norm="ortho")
            if on_graph:
                modes = previous.modes if previous else np.linalg.eigh(L.toarray())[1]
                energy = np.sum((modes.T @ parts) ** 2, axis=0)
            else:
                modes, energy = _principal_modes(parts)
            return cls(scales, levels, modes, _smooth_spectrum(energy))

        def e_step(model: SpectralModel, mean: Array, white: Array) -> tuple[Array, Array]:
            # Matheron's rule: a prior sample, minus its conditional mean, is a posterior deviation.
            white = np.sqrt(model.variance) * (model.modes.T @ _fft_pad(white, "wrap"))
            sample = model.modes @ fft.idct(white, norm="ortho")[:, : gaps.shape[1]]
            guesses = np.array([mean - model.levels, sample * ~gaps])
            mean, explained = model._condition(guesses, gaps)
            return model.levels + mean, sample - explained

        return fit_by_em(series, start, m_step, e_step, "spectral", previous)[0]

    def predict(self, series: Array, steps: Array) -> Array:
        guess = interpolate(series / self.scales - self.levels)
        return (self.levels + self._condition(guess[np.newaxis], np.isnan(series))[0]) * self.scales

    def _condition(self, guesses: Array, gaps: Array) -> Array:
        n_steps = gaps.shape[1]
        guesses, gaps = (_fft_pad(guesses, "symmetric"), ~_fft_pad(~gaps, "constant"))
        precision = (1 / _resampled(self.variance, gaps.shape[1])).astype(np.float32)
        modes = self.modes.astype(np.float32)

        def matvec(records: Array) -> Array:
            spectra = modes.T @ fft.dct(records, norm="ortho")
            return fft.idct(modes @ (precision * spectra), norm="ortho", overwrite_x=True)

        diagonal = modes**2 @ precision.mean(axis=1, keepdims=True)
        lowest = (modes**2 @ precision).min(axis=1, keepdims=True)
        return conditional_means(matvec, diagonal, guesses, gaps, None, lowest)[..., :n_steps]


def _fft_pad(series: Array, mode: Any) -> Array:
    """Pad the last axis to a length for which the FFT is fast."""
    added = fft.next_fast_len(series.shape[-1]) - series.shape[-1]
    return np.pad(series, [*[(0, 0)] * (series.ndim - 1), (0, added)], mode)


def _principal_modes(parts: Array) -> tuple[Array, Array]:
    """Return the principal components, and the energy in each at every frequency.

    In-sample energies of the last components are biased low. So the energy at even frequencies is
    measured in components fitted to the odd ones, and vice versa.
    """
    weights = 1 / np.sqrt(np.mean(parts**2, axis=(0, 1)) + 1e-12)
    folds = [np.hstack(list(parts[..., start::2] * weights[start::2] ** 0.5)) for start in (0, 1)]
    grams = [fold @ fold.T for fold in folds]
    energy = np.empty(parts.shape[1:])
    for start, gram in enumerate(grams[::-1]):
        energy[:, start::2] = np.sum((principal_axes(gram).T @ parts[..., start::2]) ** 2, axis=0)
    return principal_axes(grams[0] + grams[1]), energy


def _smooth_spectrum(energy: Array) -> Array:
    """Estimate the variances from the periodogram `energy`, which is modified in place.

    The estimate is smooth, but keeps peaks that exceed it by three standard errors.
    """
    # Centring removed the energy at frequency 0, but the mean is as uncertain as a slow trend.
    energy[:, 0] = energy[:, :3].max(axis=1)
    energy += _VARIANCE_FLOOR * energy.mean() + 1e-12
    variance = smooth_in_log_rank(smooth_in_log_rank(energy, 0), 1)
    for axis in (0, 1):
        ratio = smooth_in_log_rank(energy / variance, axis, width=1.0)
        counts = np.expand_dims(np.arange(1, energy.shape[axis] + 1), 1 - axis)
        variance *= np.maximum(1, ratio - 3 * np.sqrt(2 / counts))
    return variance


def _resampled(variance: Array, length: int) -> Array:
    """Average the spectrum over the frequency bins of a record with `length` steps."""
    known = variance.shape[1]
    if length == known:
        return variance
    edges = (np.arange(length + 1) - 0.5).clip(min=0) * known / length + 0.5
    # Summed from the highest frequency, so that the smallest values keep their precision.
    totals = np.pad(np.cumsum(variance[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
    totals = np.array([np.interp(edges, np.arange(known + 1), row) for row in totals])
    return np.maximum(-np.diff(totals) / np.diff(edges), variance.min())
