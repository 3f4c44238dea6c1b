"""Time-delay estimation by the generalised cross-correlation, pooled over the edges.

Frequencies are weighted by their coherence, as in Knapp and Carter (IEEE Transactions on Acoustics,
Speech, and Signal Processing 24, 1976).
"""

import numpy as np
from scipy import fft, ndimage, sparse

from .._utils.typing import Array
from ._lags import LagCorrelations

# A coherence or a peak is significant at this multiple of its level under noise (empirical).
_NOISE_MULTIPLE = 4
# The correlation is interpolated to this many points for each step, the resolution of a delay.
_OVERSAMPLING = 20
# Peaks of the correlation that are fewer steps apart than this merge into one (empirical).
_MIN_PEAK_DISTANCE = 1.25


def estimate_delay(lags: LagCorrelations) -> tuple[float, bool]:
    """Return the delay in steps, or NaN; and whether its sign is unambiguous."""
    if not lags.block_asymmetry.any():
        return np.nan, False
    compressed = np.arcsinh(lags.whitened)
    along, shared = _cross_spectra(lags, compressed)
    power = ndimage.gaussian_filter1d(np.abs(along) ** 2, len(along) / 32, mode="mirror")
    null_power = np.mean(compressed**2) ** 2 * compressed[:, 0].size * 3 * lags.n_lags
    null_power *= np.sum(lags.edges.data**2) / lags.edges.sum() ** 2
    # Smooth weights find the peak. Sharp weights, with the noise floor subtracted, locate a broad
    # peak better, but have side lobes, so they only refine it.
    smooth_weights = np.sqrt(ndimage.gaussian_filter1d(power, len(power) / 8, mode="mirror"))
    floor = max(np.median(power) - _NOISE_MULTIPLE / 2 * null_power, 1e-3 * null_power)
    sharp_weights = np.sqrt(np.maximum(power - _NOISE_MULTIPLE * null_power, 0) + floor)
    noise = 2 * np.sqrt(null_power * smooth_weights @ smooth_weights)
    start, is_unique = _asymmetric_peak(_correlation(smooth_weights * along) / noise)
    delay, corrected = (
        _local_maximum(_correlation(sharp_weights * x), start) for x in (along, along - shared)
    )
    # A delay of about one step merges with the common signal's peak at 0, so that is subtracted.
    is_merged = abs(delay) < abs(corrected) < _MIN_PEAK_DISTANCE and delay * corrected >= 0
    return corrected if is_merged else delay, is_unique


def _correlation(spectrum: Array) -> Array:
    """Return the oversampled cross-correlation of a cross-spectrum, with negative lags last."""
    return fft.irfft(spectrum, _OVERSAMPLING * (2 * len(spectrum) - 1), norm="forward")


def _max_index(curve: Array) -> int:
    """Return the index of the longest lag searched. The curve extends twice as far each way."""
    return (len(curve) - _OVERSAMPLING) // 4


def _asymmetric_peak(curve: Array, tie: float = 0.7, ambiguity: float = 0.5) -> tuple[int, bool]:
    """Return the i that maximises ``curve[i] - curve[-i]``, and whether its sign is unambiguous.

    The curve is in units of the noise. A significant peak of `tie` times the highest counts as
    equal to it, and one of the opposite sign above `ambiguity` times the highest makes the sign
    ambiguous. Both fractions are empirical.
    """
    indices = np.arange(-_max_index(curve), _max_index(curve) + 1)
    asymmetry = curve[indices] - curve[-indices]
    # A periodic signal has tied peaks on both sides. The shortest delay among them is taken.
    highest = asymmetry.max()
    tied = indices[asymmetry >= min(highest, max(tie * highest, _NOISE_MULTIPLE))]
    index = indices[asymmetry.argmax()] if tied[0] * tied[-1] > 0 else tied[np.abs(tied).argmin()]
    opposite = asymmetry[indices * index < 0]
    return index, not (opposite > max(ambiguity * highest, _NOISE_MULTIPLE)).any()


def _local_maximum(curve: Array, index: int) -> float:
    """Ascend from `index` to a local maximum of the curve, and return its lag in steps.

    The peak of the asymmetry is biased away from 0 if it is broad, which this corrects.
    """
    while max(curve[index - 1], curve[index + 1]) > curve[index]:
        if abs(index) == _max_index(curve):
            break
        index += 1 if curve[index + 1] > curve[index - 1] else -1
    return float(index / _OVERSAMPLING)


def _cross_spectra(lags: LagCorrelations, records: Array) -> Array:
    """Return the mean cross-spectrum over the edges, and that over the non-adjacent pairs.

    The second estimates the signal that is common to all stations. Both are smoothed by a
    trapezoidal lag window, which is flat up to the longest lag.
    """
    length = fft.next_fast_len(lags.whitened.shape[2] + 2 * lags.n_lags + 1)
    adjacent = sparse.csr_array((lags.edges + lags.edges.T) != 0, dtype=float)
    spectra = np.zeros((2, length // 2 + 1), complex)
    for series in records:
        transforms = fft.rfft(series, length)
        spectra[0] += (
            np.sum(transforms * (lags.edges @ transforms).conj(), axis=0) / lags.edges.sum()
        )
        others = transforms.sum(axis=0) - transforms - adjacent @ transforms
        n_pairs = max(1, len(transforms) * (len(transforms) - 1) - adjacent.nnz)
        spectra[1] += np.sum(transforms * others.conj(), axis=0) / n_pairs
    window = fft.ifftshift(np.arange(-2 * lags.n_lags, 2 * lags.n_lags + 1))
    taper = np.interp(np.abs(window), (lags.n_lags, 2 * lags.n_lags + 1), (1, 0))
    return fft.rfft(fft.irfft(spectra, length)[:, window % length] * taper)
