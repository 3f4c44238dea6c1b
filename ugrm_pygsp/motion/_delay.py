"""The delay for each edge: the peak of the cross-correlation along the edges."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage, sparse

from .._utils.typing import Array
from ._lags import Lags

# A coherence or a peak is clear if it is so many times what chance gives.
_CLEAR = 4
# A delay is read to this part of a step. Peaks that are less than so many steps apart merge.
_FINE, _MERGED = 20, 1.25
# A clear peak of the first share of the highest is its rival, and one of the second ties with it.
_RIVAL, _TIED = 0.5, 0.7


def find_delay(lags: Lags) -> tuple[float, bool]:
    """Return it in steps, or NaN; and whether no delay of the other sign fits nearly as well."""
    if not lags.by_block.any():
        return np.nan, False
    damped = np.arcsinh(lags.white)
    along, shared = _cross_spectra(lags, damped)
    power = ndimage.gaussian_filter1d(np.abs(along) ** 2, len(along) / 32, mode="mirror")
    by_chance = np.mean(damped**2) ** 2 * damped[:, 0].size * 3 * lags.n_lags
    by_chance *= np.sum(lags.edges.data**2) / lags.edges.sum() ** 2
    # Frequencies count by their coherence, as in Knapp and Carter (IEEE TASSP 24, 1976).
    # Without what chance gives, a broad peak is clearer, but its side lobes could mislead.
    mild = np.sqrt(ndimage.gaussian_filter1d(power, len(power) / 8, mode="mirror"))
    everywhere = max(np.median(power) - _CLEAR / 2 * by_chance, 1e-3 * by_chance)
    sharp = np.sqrt(np.maximum(power - _CLEAR * by_chance, 0) + everywhere)
    noise = 2 * np.sqrt(by_chance * mild @ mild)
    start, is_unique = _leaning_peak(_curve(mild * along) / noise)
    delay, apart = (_climb(_curve(sharp * x), start) for x in (along, along - shared))
    # Within one step, the peak merges with that of what all stations share.
    is_merged = abs(delay) < abs(apart) < _MERGED and delay * apart >= 0
    return apart if is_merged else delay, is_unique


def _curve(spectrum: Array) -> Array:
    return fft.irfft(spectrum, _FINE * (2 * len(spectrum) - 1), norm="forward")


def _longest(curve: Array) -> int:
    """The place of the longest lag. The curve goes twice as far each way."""
    return (len(curve) - _FINE) // 4


def _leaning_peak(curve: Array) -> tuple[int, bool]:
    """Where it most exceeds its mirror image. Its unit is what chance makes of that."""
    places = np.arange(-_longest(curve), _longest(curve) + 1)
    leaning = curve[places] - curve[-places]
    # A few tones have many peaks, on both sides. Of those that tie, the nearest wins.
    highest = leaning.max()
    tied = places[leaning >= min(highest, max(_TIED * highest, _CLEAR))]
    place = places[leaning.argmax()] if tied[0] * tied[-1] > 0 else tied[np.abs(tied).argmin()]
    return place, not (leaning[places * place < 0] > max(_RIVAL * highest, _CLEAR)).any()


def _climb(curve: Array, place: int) -> float:
    """The mirror image pushes a broad peak outwards, so the curve itself has the last word."""
    while max(curve[place - 1], curve[place + 1]) > curve[place]:
        if abs(place) == _longest(curve):
            break
        place += 1 if curve[place + 1] > curve[place - 1] else -1
    return float(place / _FINE)


def _cross_spectra(lags: Lags, records: Array) -> Array:
    """The means along the edges, and of stations that no edge joins, which share the weather.

    They are smoothed by cutting the correlations off softly, beyond the longest lag.
    """
    length = fft.next_fast_len(lags.white.shape[2] + 2 * lags.n_lags + 1)
    joined = sparse.csr_array((lags.edges + lags.edges.T) != 0, dtype=float)
    spectra = np.zeros((2, length // 2 + 1), complex)
    for series in records:
        waves = fft.rfft(series, length)
        spectra[0] += np.sum(waves * (lags.edges @ waves).conj(), axis=0) / lags.edges.sum()
        others = waves.sum(axis=0) - waves - joined @ waves
        n_pairs = max(1, len(waves) * (len(waves) - 1) - joined.nnz)
        spectra[1] += np.sum(waves * others.conj(), axis=0) / n_pairs
    near = fft.ifftshift(np.arange(-2 * lags.n_lags, 2 * lags.n_lags + 1))
    taper = np.interp(np.abs(near), (lags.n_lags, 2 * lags.n_lags + 1), (1, 0))
    return fft.rfft(fft.irfft(spectra, length)[:, near % length] * taper)
