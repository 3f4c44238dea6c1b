"""Leave-one-out residuals of a stationary Gaussian signal, and their scale on real records.

Real stations differ in their noise, and real records have calm and volatile spells. Both scales are
shrunk towards 1 as far as the data allow, so that the residuals of a stationary signal keep theirs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._utils.storage import stored
from .._utils.typing import Array
from ._joint_transform import JointTransform

# The standard deviation of a normal variable, as a multiple of its mean absolute value.
_STD_PER_MEAN = np.sqrt(np.pi / 2)
# The local scale is that of this many steps to each side: enough for a relative error of 15%.
_REACH = 12
# A Gaussian residual exceeds this many standard deviations about once in 500 million.
_OUTLIER_SCORE = 6


@stored
@dataclass(frozen=True, eq=False)
class ResidualScale:
    """scale = by_station (1 - local_weight + local_weight * the mean size of nearby residuals)."""

    by_station: Array | float = 1.0
    local_weight: float = 0.0

    @classmethod
    def fit(cls, residuals: Array) -> ResidualScale:
        """Fit to the residuals of a record, whose variance is 1 if it is stationary."""
        sizes, count = _STD_PER_MEAN * np.abs(residuals), residuals[0].size
        if count < _REACH or not sizes.any():
            return cls()
        # James-Stein shrinkage. The log of a mean of n absolute normals has the variance 0.57 / n.
        logs = np.log(sizes.mean(axis=(1, 2), keepdims=True).clip(min=1e-3))
        by_station = np.exp(logs * max(0, 1 - 0.57 / count / max(np.mean(logs**2), 1e-300)))
        sizes /= by_station
        # The Laplace likelihood is that of mean absolute values, and few outliers do not sway it.
        nearby, weights = _nearby_mean(sizes), np.linspace(0, 0.9, 10)
        scales = (1 + weight * (nearby - 1) for weight in weights)
        losses = [np.mean(np.log(scale) + sizes / scale) for scale in scales]
        return cls(by_station, float(weights[np.argmin(losses)]))

    def standardise(self, residuals: Array) -> Array:
        scaled = residuals / self.by_station
        return scaled / (1 + self.local_weight * (_nearby_mean(_STD_PER_MEAN * np.abs(scaled)) - 1))


def leave_one_out(
    transform: JointTransform, precision: Array, record: Array, scale: ResidualScale | None = None
) -> Array:
    """Return Q x / sqrt(diag(Q)), where Q is the filter with the gains `precision`.

    An outlier also spoils the predictions of its neighbours. So with a `scale`, each reading whose
    score is an extreme local maximum is replaced by its prediction when the others are predicted.
    """
    root = np.sqrt(transform.filter_diagonal(precision, record.shape[1]))[..., np.newaxis]
    removed = np.zeros(record.shape)
    for rounds_left in (2, 1, 0):
        residuals = next(transform.filter(record - removed, [precision])) / root
        if scale is None or not rounds_left:
            break
        sizes = np.abs(residuals)
        is_peak = sizes == maximum_filter1d(sizes, 5, axis=1)
        sizes *= is_peak & (np.abs(scale.standardise(residuals)) > _OUTLIER_SCORE)
        # Smaller peaks at the same step may be caused by the largest, and wait for the next round.
        if not (is_outlier := sizes > 0.7 * sizes.max(axis=0)).any():
            break
        removed += is_outlier * residuals / root
    return residuals + removed * root


def _nearby_mean(sizes: Array) -> Array:
    """Return the mean over the nearby steps, without the step itself; or with too few steps, 1.

    The largest is capped at ten times the others' mean, or at 10, so that it hides no outlier.
    """
    if sizes.shape[1] <= _REACH:
        return np.ones_like(sizes)
    padded = np.pad(sizes, ((0, 0), (_REACH, _REACH), (0, 0)), constant_values=1)
    total, largest = np.zeros(sizes.shape), np.zeros(sizes.shape)
    for offset in set(range(2 * _REACH + 1)) - {_REACH}:
        other = padded[:, offset : offset + sizes.shape[1]]
        total += np.minimum(other, largest)
        np.maximum(other, largest, out=largest)
    cap = 10 * np.maximum(1, total / (2 * _REACH - 1))
    return (total + np.minimum(largest, cap)) / (2 * _REACH)
