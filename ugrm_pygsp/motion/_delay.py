"""Time-delay estimation by the generalised cross-correlation, pooled over the edges.

Frequencies are weighted by their coherence, as in Knapp and Carter (IEEE Transactions on Acoustics,
Speech, and Signal Processing 24, 1976).
"""

import numpy as np
from scipy import fft, ndimage, signal, sparse

from .._utils.typing import Array
from ._lags import LagCorrelations

# A coherence or a peak is significant at this multiple of its level under noise (empirical).
_NOISE_MULTIPLE = 4
# The standard deviations by which each further check must confirm a significant peak.
_MIN_Z_SCORE = 3
# The correlation is interpolated to this many points for each step, the resolution of a delay.
_OVERSAMPLING = 20
# Peaks of the correlation that are fewer steps apart than this merge into one (empirical).
_MIN_PEAK_DISTANCE = 1.25


def estimate_delay(lags: LagCorrelations) -> tuple[float, bool]:
    """Return the delay in steps, or NaN; and whether its sign is unambiguous."""
    if not lags.block_asymmetry.any():
        return np.nan, False
    compressed = np.arcsinh(lags.whitened)
    correlations = _cross_correlations(lags, compressed)
    # The trapezoidal lag window is flat up to the longest lag, and smooths the spectra.
    distances = np.abs(fft.ifftshift(np.arange(-2 * lags.n_lags, 2 * lags.n_lags + 1)))
    taper = np.interp(distances, (lags.n_lags, 2 * lags.n_lags + 1), (1, 0))
    along, shared = fft.rfft(correlations * taper)
    power = ndimage.gaussian_filter1d(np.abs(along) ** 2, len(along) / 32, mode="mirror")
    null_power = np.mean(compressed**2) ** 2 * compressed[:, 0].size * 3 * lags.n_lags
    null_power *= np.sum(lags.edges.data**2) / lags.edges.sum() ** 2
    # Smooth weights find the peak. Sharp weights, with the noise floor subtracted, locate a broad
    # peak better, but have side lobes, so they only refine it.
    smooth_weights = np.sqrt(ndimage.gaussian_filter1d(power, len(power) / 8, mode="mirror"))
    floor = max(np.median(power) - _NOISE_MULTIPLE / 2 * null_power, 1e-3 * null_power)
    sharp_weights = np.sqrt(np.maximum(power - _NOISE_MULTIPLE * null_power, 0) + floor)
    curve = _correlation(smooth_weights * along)
    noise = _asymmetry_noise(_correlation(smooth_weights * fft.rfft(correlations[0])), distances)
    peak, is_unique = _asymmetric_peak(curve, noise, lags.z_scores())
    delay = _local_maximum(_correlation(sharp_weights * along), peak)
    if curve[round(delay * _OVERSAMPLING)] < curve[peak] / 2:
        delay = _local_maximum(curve, peak)  # the refinement has left the peak
    # A delay of about one step merges with the common signal's peak at 0, so that is subtracted.
    indices = np.arange(-_max_index(curve), _max_index(curve) + 1)
    start = indices[np.argmax(curve[indices] - curve[-indices])]
    corrected = _local_maximum(_correlation(sharp_weights * (along - shared)), start)
    is_merged = abs(delay) < abs(corrected) < _MIN_PEAK_DISTANCE and delay * corrected >= 0
    return corrected if is_merged else delay, is_unique


def _correlation(spectrum: Array) -> Array:
    """Return the oversampled cross-correlation of a cross-spectrum, with negative lags last."""
    return fft.irfft(spectrum, _OVERSAMPLING * (2 * len(spectrum) - 1), norm="forward")


def _max_index(curve: Array) -> int:
    """Return the index of the longest lag searched. The curve extends twice as far each way."""
    return (len(curve) - _OVERSAMPLING) // 4


def _asymmetry_noise(untapered: Array, distances: Array) -> float:
    """Return the standard deviation of a correlation's asymmetry, apart from its peaks.

    It is the larger of two estimates. The median within the lags searched covers a long tail. The
    root mean square beyond them covers a periodic signal, which whitening removes only nearby.
    """
    heights = untapered[::_OVERSAMPLING]
    sizes, is_far = np.abs(heights - np.roll(heights[::-1], 1)), distances > distances.max() / 2
    return max(1.48 * np.median(sizes[~is_far]), np.sqrt(np.mean(sizes[is_far] ** 2)))


def _asymmetric_peak(
    curve: Array, noise: float, z_scores: Array, tie: float = 0.7, ambiguity: float = 0.5
) -> tuple[int, bool]:
    """Return the index of the best one-sided peak, or else the highest; and if its sign is clear.

    A peak is one-sided if its asymmetry ``curve[i] - curve[-i]`` is significant, falls towards
    both of its bases, and recurs through the record, as the `z_scores` of the lags show. That
    excludes the peaks of a common signal, noise on the tail that a slower response adds, and the
    chance coincidence of two large events.

    A peak of `tie` times the best counts as equal to it, and one of the opposite sign above
    `ambiguity` times the best makes the sign ambiguous. Both fractions are empirical.
    """
    # Only whole lags are compared, because the interpolation between them has side lobes.
    heights = fft.fftshift(curve[::_OVERSAMPLING])
    heights = np.pad(heights, 1, constant_values=heights.min())  # so that an end can be a peak
    peaks, shapes = signal.find_peaks(heights, prominence=0)
    asymmetry = heights - heights[::-1]
    rise = asymmetry[peaks] - asymmetry[[shapes["left_bases"], shapes["right_bases"]]].max(axis=0)
    is_one_sided = (asymmetry[peaks] > _NOISE_MULTIPLE * noise) & (rise > _MIN_Z_SCORE * noise)
    lags = np.clip(peaks - len(heights) // 2, -len(z_scores), len(z_scores))
    is_one_sided &= z_scores[np.abs(lags) - 1] > _MIN_Z_SCORE
    if is_one_sided.any():
        # A trough at the opposite lag adds to the asymmetry, but makes the peak no higher.
        scores = np.where(is_one_sided, np.minimum(heights, asymmetry)[peaks], -np.inf)
    else:
        scores = np.minimum(heights[peaks], shapes["prominences"])
    indices = _OVERSAMPLING * lags
    # A periodic signal has tied peaks on both sides. The shortest delay among them is taken.
    best = scores.max()
    tied = indices[scores >= min(best, tie * best)]
    index = indices[scores.argmax()] if tied[0] * tied[-1] > 0 else tied[np.abs(tied).argmin()]
    return index, not (scores[indices * index < 0] > ambiguity * best).any()


def _local_maximum(curve: Array, index: int) -> float:
    """Ascend from `index` to a local maximum of the curve, and return its lag in steps."""
    while max(curve[index - 1], curve[index + 1]) > curve[index]:
        if abs(index) == _max_index(curve):
            break
        index += 1 if curve[index + 1] > curve[index - 1] else -1
    return float(index / _OVERSAMPLING)


def _cross_correlations(lags: LagCorrelations, records: Array) -> Array:
    """Return the mean cross-correlation over the edges, and that over the non-adjacent pairs.

    The second estimates the signal that is common to all stations. Both extend to twice the longest
    lag, with negative lags last.
    """
    length = fft.next_fast_len(lags.whitened.shape[2] + 2 * lags.n_lags + 1)
    adjacent = sparse.csr_array((lags.edges + lags.edges.T) != 0, dtype=float)
    spectra = np.zeros((2, length // 2 + 1), complex)
    # A station that reads every m steps is smoothed by a Gaussian of deviation 0.4 m. That
    # interpolates the correlation between the lags that have readings, with a ripple under 1%.
    widths = 0.4 * lags.intervals * (lags.intervals > 1)
    low_pass = np.exp(-2 * (np.pi * np.outer(widths, fft.rfftfreq(length))) ** 2)
    for series in records:
        transforms = low_pass * fft.rfft(series, length)
        spectra[0] += (
            np.sum(transforms * (lags.edges @ transforms).conj(), axis=0) / lags.edges.sum()
        )
        others = transforms.sum(axis=0) - transforms - adjacent @ transforms
        n_pairs = max(1, len(transforms) * (len(transforms) - 1) - adjacent.nnz)
        spectra[1] += np.sum(transforms * others.conj(), axis=0) / n_pairs
    window = fft.ifftshift(np.arange(-2 * lags.n_lags, 2 * lags.n_lags + 1))
    return fft.irfft(spectra, length)[:, window % length]
