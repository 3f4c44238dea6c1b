"""The pattern of readings in time, and the lags that it can resolve.

Two stations are staggered if a lag has more pairs of their readings than its opposite, as when each
reads every third step at its own offset. Their correlation is then asymmetric without any delay.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._utils.typing import Array

# McNemar's statistic above which two counts of pairs differ: three standard deviations.
_STAGGER_CHI_SQUARED = 9


def sampling_intervals(
    observed: Array, edges: sparse.csr_array, n_lags: int
) -> tuple[Array, Array]:
    """Return the steps between readings, for each station and for each entry of ``edges.data``.

    `observed` is a mask of stations x steps. An edge that is not staggered has 0. A staggered
    station may read in bursts, so its interval is that between them.
    """
    intervals = [np.diff(np.flatnonzero(row)) for row in observed]
    by_station = np.array([_lower_quartile(row) for row in intervals])
    gaps = np.array([_lower_quartile(row[row > 1]) for row in intervals]).clip(max=n_lags)
    ends = np.array([(entries := edges.tocoo()).row, entries.col])
    by_edge = gaps[ends].min(axis=0)
    for edge, (i, j, gap) in enumerate(zip(*ends, by_edge, strict=True)):
        if gap > 1 and _are_staggered(observed[i], observed[j], gap):
            by_station[[i, j]] = gaps[[i, j]]
        else:
            by_edge[edge] = 0
    return by_station, by_edge


def _lower_quartile(intervals: Array) -> int:
    """Return the lower quartile, which missed readings hardly affect; 1 if there are none."""
    return np.sort(intervals)[len(intervals) // 4] if len(intervals) else 1


def _are_staggered(first: Array, second: Array, n_lags: int) -> bool:
    """Test whether the two masks overlap more at some lag than at its opposite."""
    ahead, behind = (
        np.array([np.count_nonzero(a[lag:] & b[:-lag]) for lag in range(1, n_lags + 1)])
        for a, b in ((first, second), (second, first))
    )
    return bool(((ahead - behind) ** 2 > _STAGGER_CHI_SQUARED * (ahead + behind)).any())
