"""Whether readings come later at the far ends of the edges, and by how many steps.

Every operation on a record is the same forwards and backwards in time. So none can make a lag, and
if nothing travels, the evidence of each block of steps is as likely to have either sign.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, sparse

from .._support.series import interpolate
from .._support.typing import Array

_FLIPS, _BLOCKS, _LEAST_BLOCK = 9999, 32, 4
# Lags go up to a quarter of a short record, and then to this share of a longer one.
_LAGS, _LAG_SHARE, _MOST_LAGS = 24, 1 / 40, 200
# Spectra are smoothed over this share of the frequencies, and lifted by this share of their mean.
_BAND, _FLOOR = 1 / 40, 1e-4
# A delay may be sharp, or spread over about so many steps.
_WIDTHS = (0.01, 1, 2, 4, 8)
# A coherence or a peak is clear if it is so many times what chance gives.
_CLEAR = 4
# A delay is read to this part of a step. Peaks that are less than so many steps apart merge.
_FINE, _MERGED = 20, 1.25
# A clear peak of the first share of the highest is its rival, and one of the second ties with it.
_RIVAL, _TIED = 0.5, 0.7
# The filter rings at a record's ends, at all stations alike. So this share fades out at each.
_FADE = 0.08


class Travel(NamedTuple):
    p_value: float
    #: In steps; NaN if there is no sign of any.
    delay: float
    #: Whether no delay of the other sign fits nearly as well.
    is_unique: bool


@dataclass(frozen=True, eq=False)
class Lags:
    #: Batch x stations x steps: white, of a size near 1, and 0 in the gaps.
    white: Array
    #: ``edges[j, i]`` is how much it counts that j follows i.
    edges: sparse.csr_array

    @classmethod
    def of(cls, record: Array, links: sparse.csr_array) -> Lags:
        """`record` is stations x steps x batch, with NaN. ``links[j, i]`` leads from i to j."""
        both, net = abs(links) + abs(links.T), abs(links) - abs(links.T)
        # Weights may span decades, and the heaviest edge must not decide alone.
        both.data = 1 / (both.data + both.data.sum() / max(1, both.nnz))
        edges = sparse.csr_array(net * (net * both > 1e-9) * both)
        series = np.moveaxis(record, 2, 0)
        return cls(_whiten(series.reshape(-1, record.shape[1])).reshape(series.shape), edges)

    @property
    def n_lags(self) -> int:
        n_steps = self.white.shape[2]
        return min(max(1, n_steps // 4), int(np.clip(_LAG_SHARE * n_steps, _LAGS, _MOST_LAGS)))

    def test(self) -> Travel:
        """The statistic averages the likelihood ratios of all delays, with a prior of 1 / delay.

        It is compared with those of random signs for the blocks: Fisher's randomisation test.
        """
        lags = np.arange(1, self.n_lags + 1)
        offsets = np.subtract.outer(lags, lags)
        shapes = np.vstack([np.exp(-((offsets / width) ** 2) / 2) for width in _WIDTHS])
        if not (evidence := self._by_block() @ shapes.T).any():
            return Travel(1.0, np.nan, False)
        # One flood must not decide. Damping the readings would bend it differently at each station.
        sizes = np.linalg.norm(evidence, axis=1, keepdims=True)
        evidence /= sizes + np.median(sizes[sizes > 0])
        evidence /= np.linalg.norm(evidence, axis=0).clip(min=1e-6 * np.abs(evidence).max())
        signs = 2.0 * np.random.default_rng(0).integers(2, size=(1 + _FLIPS, len(evidence))) - 1
        signs[0], priors = 1, 1 / np.tile(lags, len(_WIDTHS))
        statistics = np.concatenate(
            [np.exp((part @ evidence) ** 2 / 2) @ priors for part in np.split(signs, 50)]
        )
        return Travel(float(np.mean(statistics >= (1 - 1e-9) * statistics[0])), *self._delay())

    def _by_block(self) -> Array:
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

    def _delay(self) -> tuple[float, bool]:
        """The peak of the cross-correlation along the edges, and whether it has no rival."""
        damped = np.arcsinh(self.white)
        along, shared = self._cross_spectra(damped)
        power = ndimage.gaussian_filter1d(np.abs(along) ** 2, len(along) / 32, mode="mirror")
        by_chance = np.mean(damped**2) ** 2 * damped[:, 0].size * 3 * self.n_lags
        by_chance *= np.sum(self.edges.data**2) / self.edges.sum() ** 2
        # Frequencies count by their coherence, as in Knapp and Carter (IEEE TASSP 24, 1976).
        # Without what chance gives, a broad peak is clearer, but its side lobes could mislead.
        mild = np.sqrt(ndimage.gaussian_filter1d(power, len(power) / 8, mode="mirror"))
        everywhere = max(np.median(power) - _CLEAR / 2 * by_chance, 1e-3 * by_chance)
        sharp = np.sqrt(np.maximum(power - _CLEAR * by_chance, 0) + everywhere)
        noise = 2 * np.sqrt(by_chance * mild @ mild)
        start, is_unique = self._leaning_peak(self._curve(mild * along) / noise)
        delay, apart = (self._climb(self._curve(sharp * x), start) for x in (along, along - shared))
        # Within one step, the peak merges with that of what all stations share.
        is_merged = abs(delay) < abs(apart) < _MERGED and delay * apart >= 0
        return apart if is_merged else delay, is_unique

    def _curve(self, spectrum: Array) -> Array:
        return fft.irfft(spectrum, _FINE * (4 * self.n_lags + 1), norm="forward")

    def _leaning_peak(self, curve: Array) -> tuple[int, bool]:
        """Where it most exceeds its mirror image. Its unit is what chance makes of that."""
        places = np.arange(-_FINE * self.n_lags, _FINE * self.n_lags + 1)
        leaning = curve[places] - curve[-places]
        # A few tones have many peaks, on both sides. Of those that tie, the nearest wins.
        highest = leaning.max()
        tied = places[leaning >= min(highest, max(_TIED * highest, _CLEAR))]
        place = places[leaning.argmax()] if tied[0] * tied[-1] > 0 else tied[np.abs(tied).argmin()]
        return place, not (leaning[places * place < 0] > max(_RIVAL * highest, _CLEAR)).any()

    def _climb(self, curve: Array, place: int) -> float:
        """The mirror image pushes a broad peak outwards, so the curve itself has the last word."""
        while max(curve[place - 1], curve[place + 1]) > curve[place]:
            if abs(place) == _FINE * self.n_lags:
                break
            place += 1 if curve[place + 1] > curve[place - 1] else -1
        return float(place / _FINE)

    def _cross_spectra(self, records: Array) -> Array:
        """The means along the edges, and of stations that no edge joins, which share the weather.

        They are smoothed by cutting the correlations off softly, beyond the longest lag.
        """
        length = fft.next_fast_len(self.white.shape[2] + 2 * self.n_lags + 1)
        joined = sparse.csr_array((self.edges + self.edges.T) != 0, dtype=float)
        spectra = np.zeros((2, length // 2 + 1), complex)
        for series in records:
            waves = fft.rfft(series, length)
            spectra[0] += np.sum(waves * (self.edges @ waves).conj(), axis=0) / self.edges.sum()
            others = waves.sum(axis=0) - waves - joined @ waves
            n_pairs = max(1, len(waves) * (len(waves) - 1) - joined.nnz)
            spectra[1] += np.sum(waves * others.conj(), axis=0) / n_pairs
        lags = fft.ifftshift(np.arange(-2 * self.n_lags, 2 * self.n_lags + 1))
        taper = np.interp(np.abs(lags), (self.n_lags, 2 * self.n_lags + 1), (1, 0))
        return fft.rfft(fft.irfft(spectra, length)[:, lags % length] * taper)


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
    white = fft.idct(
        spectra * slopes / np.sqrt(power + _FLOOR * power.mean() + 1e-300), norm="ortho"
    )
    white *= (
        ~np.isnan(series) * np.minimum(1, (1 - np.abs(steps) + 1 / len(steps)) / (2 * _FADE)) ** 2
    )
    return white / _sizes(white)


def _sizes(rows: Array) -> Array:
    """Infinite for a row that holds only rounding."""
    sizes = np.abs(rows).mean(axis=1, keepdims=True)
    return np.where(sizes > 1e-14, sizes, np.inf)
