"""Which angles to try: a first scan, then the midpoints of promising intervals."""

import numpy as np

from .._linalg.operator import CLASSICAL, angle_of
from .._utils.typing import Array

# The scan is densest around the Laplacian. There the smallest singular values cross each other
# fastest, so the objective has its narrowest peaks.
_REGION_EDGES = np.array([-90, -60, -30, 0, 90])
_SHARE_BELOW = np.array([0, 0.16, 0.64, 0.8, 1])
# The order of the modes flips at 0, so the limit from below is a candidate of its own.
_JUST_BELOW_ZERO = -0.01
_FINEST_INTERVAL = 1e-3


def scan_angles(count: int, lowest: float = -90) -> Array:
    """Return `count` angles from `lowest` (-90 or 0), none of them classical but by chance."""
    if lowest == 0:
        return 90 * (np.arange(count) + 0.5) / max(1, count)
    ends = np.array([_JUST_BELOW_ZERO, -90.0])
    inner = max(0, count - len(ends))
    quantiles = (np.arange(inner) + 0.5) / max(1, inner)
    spread = np.interp(quantiles, _SHARE_BELOW, _REGION_EDGES)
    return np.concatenate([ends, spread])[:count]


def classical_and_scan_angles(count: int) -> list[float]:
    """Return the classical operators' angles, in their order, and then a scan of `count`."""
    classical = [angle_of(*parameters) for parameters in CLASSICAL.values()]
    return classical + scan_angles(count).tolist()


def split_promising(angles: Array, losses: Array, most: int) -> Array:
    """Return the midpoints of up to `most` intervals between tried angles, the best first.

    As in the DIRECT algorithm, an interval is promising if no wider one has a better end. That
    polishes the best peak and explores at every scale, and assumes no smoothness.
    """
    angles, first = np.unique(angles, return_index=True)
    losses, widths = np.where(np.isnan(losses[first]), np.inf, losses[first]), np.diff(angles)
    # Widths count as the scan counts them, and rounding must not decide between equal ones.
    shares = np.diff(np.interp(angles, _REGION_EDGES, _SHARE_BELOW))
    scales = np.round(np.log2(shares.clip(min=1e-12)), 1)
    by_merit = np.lexsort((-scales, np.minimum(losses[:-1], losses[1:])))
    by_merit = by_merit[widths[by_merit] > _FINEST_INTERVAL]
    chosen = by_merit[scales[by_merit] == np.maximum.accumulate(scales[by_merit])]
    # Of a run of equally wide intervals, two suffice: those beside its best trial.
    is_third = np.zeros(len(chosen), bool)
    is_third[2:] = scales[chosen[2:]] == scales[chosen[:-2]]
    chosen = chosen[~is_third][:most]
    return angles[chosen] + widths[chosen] / 2
