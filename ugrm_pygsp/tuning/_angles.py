"""One-dimensional global search over the angle: a non-uniform grid, then DIRECT-style bisection."""

import numpy as np

from .._linalg.operator import CLASSICAL, angle_of
from .._utils.typing import Array

# The distribution of the grid: its CDF at some angles, in degrees (empirical). It is densest around
# the Laplacian, where the smallest singular values cross fastest and the peaks are narrowest.
_SCAN_KNOTS = np.array([-90, -60, -30, 0, 90])
_SCAN_CDF = np.array([0, 0.16, 0.64, 0.8, 1])


def scan_angles(count: int, min_angle: float = -90) -> Array:
    """Return a grid of `count` angles from `min_angle` (-90, or 0 for a uniform grid) to 90."""
    if min_angle == 0:
        return 90 * (np.arange(count) + 0.5) / max(1, count)
    # The order of the modes reverses at 0, so the limit from below is a separate candidate.
    ends = np.array([-0.01, -90.0])
    n_inner = max(0, count - len(ends))
    quantiles = (np.arange(n_inner) + 0.5) / max(1, n_inner)
    return np.concatenate([ends, np.interp(quantiles, _SCAN_CDF, _SCAN_KNOTS)])[:count]


def classical_and_scan_angles(count: int) -> list[float]:
    """Return the classical operators' angles, in their order, and then a scan of `count`."""
    classical = [angle_of(*parameters) for parameters in CLASSICAL.values()]
    return classical + scan_angles(count).tolist()


def split_promising(angles: Array, losses: Array, max_count: int, xtol: float = 1e-3) -> Array:
    """Return the midpoints of up to `max_count` intervals between tried angles, the best first.

    As in the DIRECT algorithm, an interval is promising if no wider one has a lower loss at an
    end. That refines the best peak and explores at every scale, and assumes no smoothness.
    Intervals of at most `xtol` degrees are not split.
    """
    angles, first = np.unique(angles, return_index=True)
    losses, widths = np.where(np.isnan(losses[first]), np.inf, losses[first]), np.diff(angles)
    # Widths are compared by their mass under the grid's distribution, rounded so that ties hold.
    masses = np.diff(np.interp(angles, _SCAN_KNOTS, _SCAN_CDF))
    scales = np.round(np.log2(masses.clip(min=1e-12)), 1)
    ranked = np.lexsort((-scales, np.minimum(losses[:-1], losses[1:])))
    ranked = ranked[widths[ranked] > xtol]
    chosen = ranked[scales[ranked] == np.maximum.accumulate(scales[ranked])]
    # Of a run of equally wide intervals, two suffice: those beside its best trial.
    is_third = np.zeros(len(chosen), bool)
    is_third[2:] = scales[chosen[2:]] == scales[chosen[:-2]]
    chosen = chosen[~is_third][:max_count]
    return angles[chosen] + widths[chosen] / 2
