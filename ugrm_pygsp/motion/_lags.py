"""A sign-flip randomisation test for a time lag along the edges, from prewhitened signals.

All preprocessing is symmetric under time reversal, so it cannot create a lag. Under the null
hypothesis that nothing travels, the asymmetry of the cross-correlation in each block of steps is
therefore equally likely to have either sign.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage, sparse

from .._utils.series import interpolate
from .._utils.typing import Array
from ._sampling import sampling_intervals

# The random sign patterns. With the observed one they make 10,000, so the least p-value is 1e-4.
_N_RANDOMISATIONS = 9999
# The widths, in steps, of the Gaussian peaks that the test looks for: from sharp to dispersed.
_TEMPLATE_WIDTHS = (0.01, 1, 2, 4, 8)
# The bandwidth of the power spectrum's smoothing, as a fraction of all frequencies (empirical).
_SMOOTHING_FRACTION = 1 / 40
# The fraction of the record that is tapered at each end (empirical). The whitening filter rings
# there, at all stations alike.
_TAPER_FRACTION = 0.08


@dataclass(frozen=True, eq=False)
class LagCorrelations:
    """A prewhitened record, and the weights that pool its cross-correlations over the edges."""

    #: Batch x stations x steps, with a mean magnitude of 1, and 0 in the gaps.
    whitened: Array
    #: ``edges[i, j]``, from 0 to 1, is the weight of the net direction j -> i.
    edges: sparse.csr_array
    #: The longest lag: 1/40 of the record, clipped to [24, 200], but at most 1/4 of it.
    n_lags: int
    #: The steps between each station's readings.
    intervals: Array
    #: The same for each entry of ``edges.data`` whose stations are staggered; 0 for the others.
    staggered_intervals: Array

    @classmethod
    def of(cls, record: Array, A: sparse.csr_array) -> LagCorrelations:
        """Prewhiten `record`, stations x steps x batch with NaN. ``A[i, j]`` is the edge j -> i."""
        both, net = abs(A) + abs(A.T), abs(A) - abs(A.T)
        # Weights saturate above their mean, so that the heaviest edge does not dominate.
        both.data = 1 / (both.data + both.data.sum() / max(1, both.nnz))
        edges = sparse.csr_array(net * (net * both > 1e-9) * both)
        edges.sum_duplicates()  # fixes the order of its entries
        series, n_steps = np.moveaxis(record, 2, 0), record.shape[1]
        whitened = _whiten(series.reshape(-1, n_steps)).reshape(series.shape)
        n_lags = min(max(1, n_steps // 4), int(np.clip(n_steps / 40, 24, 200)))
        observed = np.count_nonzero(~np.isnan(series), axis=0) > 0
        return cls(whitened, edges, n_lags, *sampling_intervals(observed, edges, n_lags))

    def resolving(self, delay: float) -> LagCorrelations:
        """Give no weight to the edges whose staggered readings could be mistaken for `delay`.

        Without a delay, the correlation is highest at the nearest lag that has pairs of readings,
        which is up to half an interval from 0.
        """
        is_unresolved = (self.staggered_intervals > 0) & (
            self.staggered_intervals >= 2 * abs(delay)
        )
        if not is_unresolved.any():
            return self
        edges = self.edges.copy()
        edges.data[is_unresolved] = 0
        return replace(self, edges=edges)

    def p_value(self) -> float:
        """Return the p-value of Fisher's randomisation test, with a random sign for each block.

        The statistic sums the likelihood ratios exp(z^2 / 2) of Gaussian peaks at all delays, with
        a prior of 1 / delay.
        """
        if not (terms := self._block_z_terms).any():
            return 1.0
        lags = np.arange(1, self.n_lags + 1)
        signs = (
            2.0 * np.random.default_rng(0).integers(2, size=(1 + _N_RANDOMISATIONS, len(terms))) - 1
        )
        signs[0], priors = 1, 1 / np.tile(lags, len(_TEMPLATE_WIDTHS))
        statistics = np.concatenate(
            [np.exp((part @ terms) ** 2 / 2) @ priors for part in np.split(signs, 50)]
        )
        return float(np.mean(statistics >= (1 - 1e-9) * statistics[0]))

    def z_scores(self) -> Array:
        """Return the test's largest z-score at each lag from 1, over the widths of a peak."""
        return np.abs(self._block_z_terms.sum(axis=0)).reshape(-1, self.n_lags).max(axis=0)

    @cached_property
    def _block_z_terms(self) -> Array:
        """Each block's term in the z-score of a Gaussian peak: blocks x (widths x lags)."""
        offsets = np.subtract.outer(*2 * [np.arange(self.n_lags)])
        templates = np.vstack([np.exp(-((offsets / width) ** 2) / 2) for width in _TEMPLATE_WIDTHS])
        if not (terms := self.block_asymmetry @ templates.T).any():
            return terms
        # Limit the influence of any one block. Compressing the signals instead would distort a
        # large event differently at each station.
        sizes = np.linalg.norm(terms, axis=1, keepdims=True)
        terms /= sizes + np.median(sizes[sizes > 0])
        return terms / np.linalg.norm(terms, axis=0).clip(min=1e-6 * np.abs(terms).max())

    @cached_property
    def block_asymmetry(self) -> Array:
        """Blocks x lags: ``x_j(t) x_i(t + lag) - x_i(t) x_j(t + lag)``, summed over edges j -> i.

        There are up to 32 blocks, of at least 4 steps. Sums that are rounding error are set to 0.
        """
        size, n_steps = self.whitened.shape[1:]
        neighbour_sums = np.stack(
            [(self.edges - self.edges.T) @ series for series in self.whitened]
        )
        n_blocks = int(np.clip(n_steps // 4, 1, 32))
        sums = np.zeros((n_blocks, self.n_lags))
        for lag in range(1, min(self.n_lags + 1, n_steps)):
            products = np.einsum("bst,bst->t", self.whitened[..., lag:], neighbour_sums[..., :-lag])
            middles = np.arange(len(products)) + lag // 2
            sums[:, lag - 1] = np.bincount(middles * n_blocks // n_steps, products, n_blocks)
        return sums * (np.abs(sums) > 1e-9 * self.edges.sum() * self.whitened.size / size)


def _whiten(series: Array) -> Array:
    """Detrend and standardise each row, and flatten their mean spectrum by one zero-phase filter.

    The filter uses the DCT, which unlike the FFT has no discontinuity between a row's ends.
    """
    filled = interpolate(series / (np.nanmax(np.abs(series)) or 1))
    steps = np.linspace(-1, 1, series.shape[1])
    filled -= filled.mean(axis=1, keepdims=True) + np.outer(filled @ steps / (steps @ steps), steps)
    spectra = fft.dct(filled / _mean_magnitudes(np.diff(filled, axis=1)), norm="ortho")
    # Smooth the spectrum of first differences, which is flatter than that of the values.
    difference_gains = 2 * np.sin(np.pi * np.arange(series.shape[1]) / (2 * series.shape[1]))
    power = np.mean((spectra * difference_gains) ** 2, axis=0)
    power = ndimage.gaussian_filter1d(power, max(1, _SMOOTHING_FRACTION * len(power) / 2))
    # The floor, 40 dB below the mean power, bounds the gain at frequencies without any power.
    gains = difference_gains / np.sqrt(power + 1e-4 * power.mean() + 1e-300)
    taper = np.minimum(1, (1 - np.abs(steps) + 1 / len(steps)) / (2 * _TAPER_FRACTION)) ** 2
    whitened = np.where(np.isnan(series), 0, taper * fft.idct(gains * spectra, norm="ortho"))
    return whitened / _mean_magnitudes(whitened)


def _mean_magnitudes(rows: Array) -> Array:
    """Return each row's mean magnitude; ``inf`` for rounding error, so that dividing gives 0."""
    sizes = np.abs(rows).mean(axis=1, keepdims=True)
    return np.where(sizes > 1e-14, sizes, np.inf)
