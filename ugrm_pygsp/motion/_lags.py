"""Whether readings come later at the far ends of the edges.

Every operation on a record is the same forwards and backwards in time. So none can make a lag, and
if nothing travels, the evidence of each block of steps is as likely to have either sign.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage, sparse

from .._utils.series import interpolate
from .._utils.typing import Array

_FLIPS, _BLOCKS, _LEAST_BLOCK = 9999, 32, 4
# Lags go up to a quarter of a short record, and then to this share of a longer one.
_LAGS, _LAG_SHARE, _MOST_LAGS = 24, 1 / 40, 200
# Spectra are smoothed over this share of the frequencies, and lifted by this share of their mean.
_BAND, _FLOOR = 1 / 40, 1e-4
# A delay may be sharp, or spread over about so many steps.
_WIDTHS = (0.01, 1, 2, 4, 8)
# The filter rings at a record's ends, at all stations alike. So this share fades out at each.
_FADE = 0.08


@dataclass(frozen=True, eq=False)
class Lags:
    #: Batch x stations x steps: white, of a size near 1, and 0 in the gaps.
    white: Array
    #: ``edges[j, i]`` is how much it counts that j follows i.
    edges: sparse.csr_array

    @classmethod
    def of(cls, record: Array, A: sparse.csr_array) -> Lags:
        """`record` is stations x steps x batch, with NaN. ``A[j, i]`` leads from i to j."""
        both, net = abs(A) + abs(A.T), abs(A) - abs(A.T)
        # Weights may span decades, and the heaviest edge must not decide alone.
        both.data = 1 / (both.data + both.data.sum() / max(1, both.nnz))
        edges = sparse.csr_array(net * (net * both > 1e-9) * both)
        series = np.moveaxis(record, 2, 0)
        return cls(_whiten(series.reshape(-1, record.shape[1])).reshape(series.shape), edges)

    @property
    def n_lags(self) -> int:
        n_steps = self.white.shape[2]
        return min(max(1, n_steps // 4), int(np.clip(_LAG_SHARE * n_steps, _LAGS, _MOST_LAGS)))

    def p_value(self) -> float:
        """The statistic averages the likelihood ratios of all delays, with a prior of 1 / delay.

        It is compared with those of random signs for the blocks: Fisher's randomisation test.
        """
        lags = np.arange(1, self.n_lags + 1)
        offsets = np.subtract.outer(lags, lags)
        shapes = np.vstack([np.exp(-((offsets / width) ** 2) / 2) for width in _WIDTHS])
        if not (evidence := self.by_block @ shapes.T).any():
            return 1.0
        # One flood must not decide. Damping the readings would bend it differently at each station.
        sizes = np.linalg.norm(evidence, axis=1, keepdims=True)
        evidence /= sizes + np.median(sizes[sizes > 0])
        evidence /= np.linalg.norm(evidence, axis=0).clip(min=1e-6 * np.abs(evidence).max())
        signs = 2.0 * np.random.default_rng(0).integers(2, size=(1 + _FLIPS, len(evidence))) - 1
        signs[0], priors = 1, 1 / np.tile(lags, len(_WIDTHS))
        statistics = np.concatenate(
            [np.exp((part @ evidence) ** 2 / 2) @ priors for part in np.split(signs, 50)]
        )
        return float(np.mean(statistics >= (1 - 1e-9) * statistics[0]))

    @cached_property
    def by_block(self) -> Array:
        """Blocks x lags: the products of earlier senders and later receivers, less the reverse."""
        size, n_steps = self.white.shape[1:]
        pulled = np.stack([(self.edges - self.edges.T) @ series for series in self.white])
        n_blocks = int(np.clip(n_steps // _LEAST_BLOCK, 1, _BLOCKS))
        sums = np.zeros((n_blocks, self.n_lags))
        for lag in range(1, min(self.n_lags + 1, n_steps)):
            products = np.einsum("bst,bst->t", self.white[..., lag:], pulled[..., :-lag])
            middles = np.arange(len(products)) + lag // 2
            sums[:, lag - 1] = np.bincount(middles * n_blocks // n_steps, products, n_blocks)
        return sums * (np.abs(sums) > 1e-9 * self.edges.sum() * self.white.size / size)


def _whiten(series: Array) -> Array:
    """By one filter for all rows. The cosine transform sees no jump between a row's ends."""
    filled = interpolate(series / (np.nanmax(np.abs(series)) or 1))
    steps = np.linspace(-1, 1, series.shape[1])
    filled -= filled.mean(axis=1, keepdims=True) + np.outer(filled @ steps / (steps @ steps), steps)
    spectra = fft.dct(filled / _sizes(np.diff(filled, axis=1)), norm="ortho")
    # The spectrum of changes is flat enough to be smoothed, where that of the values may not be.
    slopes = 2 * np.sin(np.pi * np.arange(series.shape[1]) / (2 * series.shape[1]))
    power = np.mean((spectra * slopes) ** 2, axis=0)
    power = ndimage.gaussian_filter1d(power, max(1, _BAND * len(power) / 2))
    gains = slopes / np.sqrt(power + _FLOOR * power.mean() + 1e-300)
    fading = np.minimum(1, (1 - np.abs(steps) + 1 / len(steps)) / (2 * _FADE)) ** 2
    white = np.where(np.isnan(series), 0, fading * fft.idct(gains * spectra, norm="ortho"))
    return white / _sizes(white)


def _sizes(rows: Array) -> Array:
    """Infinite for a row that holds only rounding."""
    sizes = np.abs(rows).mean(axis=1, keepdims=True)
    return np.where(sizes > 1e-14, sizes, np.inf)
